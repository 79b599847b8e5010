"""Scores many people's due events together."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from analytics.science import arrays
from analytics.science.shard import batches, trials
from analytics.science.shard.batches import Onset
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Entry, Model, Person, Target, window_s
from analytics.science.shard.reception import GIVE_UP_AFTER_S
from devices.blocks import TRIALS, Block

# One call scores about this many events, so that a long backlog holds nothing else up.
EVENTS_AT_ONCE, EVENTS_EACH = 500, 100
# A person is behind once this much of their EEG has come after their first due event.
BEHIND_AFTER_S = 4.0
_NO_MODEL = Model()


class Scoring(NamedTuple):
    """`behind` counts the people who got no turn, and are too late for the gauge."""

    targets: list[tuple[Person, Target]]
    has_more: bool
    behind: int


def score_due(people: Iterable[Person], now_s: float = math.inf) -> Scoring:
    """Score the events whose EEG has come, or never will. With no `now_s`, no more will come.

    Those who are up to date go first, so that under overload the gauge stays current on them.
    """
    queues = []
    for person in people:
        if person.pending:
            reception = person.reception
            may_come = now_s - reception.seen_s < GIVE_UP_AFTER_S
            if due := person.due(reception.end_s if may_come else math.inf, EVENTS_EACH):
                queues.append((min(reception.end_s, now_s) - due[0].onset_s, person, due))
    queues.sort(key=lambda queue: queue[0])
    served, count = [], 0
    for _, person, due in queues:
        if count >= EVENTS_AT_ONCE:
            break
        served.append((person, due))
        count += len(due)
    left = queues[len(served) :]
    has_more = bool(left) or any(len(due) == EVENTS_EACH for _, due in served)
    behind = sum(lag_s > BEHIND_AFTER_S for lag_s, _, _ in left)
    return Scoring(list(_score(served)), has_more, behind)


def _score(served: Sequence[tuple[Person, Sequence[Epoch]]]) -> Iterator[tuple[Person, Target]]:
    evoked, onsets = [], []
    for person, due in served:
        stretch = person.stretch((window_s(due[0])[0], window_s(due[-1])[1]))
        for event in due:
            model = _model_of(person, event)
            if event.block in TRIALS:
                trials.score(event, stretch, model)
            else:
                event.calibration_id = model.id
                evoked.append((person, event))
                onsets.append(Onset(stretch, event.onset_s, model.scorer))
            event.is_scored = True
        del person.pending[: len(due)]
        person.scored += due
    for (person, event), scored in zip(evoked, batches.score(onsets), strict=True):
        event.samples, event.llr = arrays.pack(scored.samples_uv), scored.llr
        event.rejection = scored.rejection.name if scored.rejection else ""
        if event.block == Block.MEETING:
            if scored.trace is not None and not scored.rejection:
                event.trace = arrays.pack(scored.trace)
            if target := person.conclude_tone(event):
                yield person, target


def _model_of(person: Person, event: Epoch) -> Model:
    if event.block == Block.MEETING:
        return person.seat.model
    if event.block in (Block.CHOICE, Block.DECISION):
        return person.seat.entries.get(event.entrant_id, Entry()).model
    return _NO_MODEL
