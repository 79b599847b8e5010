"""What pages report of a round."""

from collections.abc import Sequence

from pydantic import BaseModel, Field, TypeAdapter

from devices.blocks import Block
from devices.protocol import Message
from sessions.models import Round
from sessions.models.round import ON_PLAN_S
from sessions.models.round_plan import Stimulus

# Nobody sees and answers this quickly, so such a key was on its way already.
QUICKEST_ANSWER_S = 0.1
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


def planned(round_: Round, seen: Seen) -> Stimulus | None:
    """Return the stimulus that was seen, unless the report does not fit the round's plan."""
    if round_.started_s is None or seen.number >= len(round_.plan.stimuli):
        return None
    stimulus, reply = round_.plan.stimuli[seen.number], seen.reply
    is_on_time = abs(seen.onset_s - round_.started_s - stimulus.offset_s) < ON_PLAN_S
    is_answered = reply and QUICKEST_ANSWER_S <= reply.response_time_s <= stimulus.duration_s
    return stimulus if is_on_time and (is_answered or not round_.is_decision) else None


def block_of(round_: Round, stimulus: Stimulus) -> Block:
    return _BLOCKS[round_.is_decision, stimulus.is_practice]
