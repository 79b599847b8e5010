"""What pages report of a round, on its way through Redis to the database."""

from collections.abc import Iterator, Sequence
from typing import Any
from uuid import UUID

from pydantic import BaseModel, Field, TypeAdapter

from devices.protocol import Message
from participants.prepared import insert
from sessions import keys
from sessions.connections import blocking
from sessions.models import Answer, Block, Event, Round
from sessions.models.event_rows import NewEvent

# How far from its plan a stimulus may have been shown.
ON_PLAN_S = 1.0
# Nobody sees and answers this quickly, so such a key was on its way already.
QUICKEST_ANSWER_S = 0.1
UNCOLLECTED_FOR_S = 600
_BLOCKS = {
    (False, True): Block.SPELLING,
    (False, False): Block.CHOICE,
    (True, True): Block.TRAINING,
    (True, False): Block.DECISION,
}


class Reply(BaseModel):
    says_yes: bool
    response_time_s: float = Field(allow_inf_nan=False)


class Seen(Message):
    """A stimulus with its true onset. A trial is reported only with its reply."""

    number: int = Field(ge=0)
    onset_s: float
    reply: Reply | None = None


REPORT = TypeAdapter(Sequence[Seen])


def collect(round_: Round) -> None:
    """Store what fits the plan, from those who are still in. Doing so twice doubles nothing."""
    entries: Any = blocking().xrange(keys.round_reports(round_.pk))
    if not entries:
        return
    entrants = dict(round_.entrants.filter(is_in=True).values_list("pk", "recording"))
    rows = [
        row
        for _, entry in entries
        if (pk := int(entry[b"entrant"])) in entrants
        for seen in REPORT.validate_json(entry[b"seen"])
        for row in _rows(round_, pk, entrants[pk], seen)
    ]
    # Answers first, as the epoch of a trial is cut around its answer.
    Answer.objects.bulk_create([r for r in rows if isinstance(r, Answer)], ignore_conflicts=True)
    insert(Event, [r for r in rows if isinstance(r, NewEvent)])
    blocking().xdel(keys.round_reports(round_.pk), *(entry_id for entry_id, _ in entries))


def forget(round_: Round) -> None:
    blocking().delete(keys.round_reports(round_.pk))


def _rows(
    round_: Round, entrant_id: int, recording_id: UUID | None, seen: Seen
) -> Iterator[Answer | NewEvent]:
    plan, reply = round_.plan, seen.reply
    if round_.started_s is None or seen.number >= len(plan.stimuli):
        return
    stimulus = plan.stimuli[seen.number]
    if not abs(seen.onset_s - round_.started_s - stimulus.offset_s) < ON_PLAN_S:
        return
    shown: dict[str, Any] = {
        "entrant_id": entrant_id,
        "number": seen.number,
        "onset_s": seen.onset_s,
    }
    if round_.is_decision:
        if not (reply and QUICKEST_ANSWER_S <= reply.response_time_s <= stimulus.duration_s):
            return
        yield Answer(**shown, **reply.model_dump())
    if recording_id:
        yield NewEvent(
            session_id=round_.session_id,
            recording_id=recording_id,
            block=_BLOCKS[round_.is_decision, stimulus.is_practice].value,
            code="trial" if round_.is_decision else f"line {stimulus.line}",
            is_target=plan.is_target(stimulus),
            **shown,
        )
