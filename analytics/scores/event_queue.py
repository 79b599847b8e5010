"""Hands pending events to their measures, once their EEG has arrived, and stores the epochs.

Each person has a queue. When there is no time for them all, those who are up to date go first, so
that the gauge stays current on them. The others are scored with whatever time is left, or later.
`lanes.py` says which events go first in a crowd.
"""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import Epoch
from analytics.scores import lanes, recordings
from analytics.scores.lanes import Lane
from analytics.scores.measure import Backlog, DueEvents, Measure
from analytics.scores.new_epoch import NewEpoch
from participants import consent
from participants.models import Purpose
from participants.prepared import insert, prepared, set_all
from sessions import raw, right_of_way
from sessions.models import Block, Event, Session
from sessions.models.event_rows import PendingEvent
from sessions.streams import buffer
from sessions.streams.buffer import EPOCH_ENDS_S, Span

# A bridge holds unsent EEG for ten minutes, so after that the samples will never come.
GIVE_UP_AFTER_S = 660.0
# A pass begins no new batch after this long. It gives less to a backlog, which nobody waits for.
BUDGET_S, BACKLOG_BUDGET_S = 0.4, 0.15
EVENTS_PER_BATCH = 250
_CLOCKS_DIFFER_S = 0.2

_CUE = Block.CALIBRATE.value


class _Queue(NamedTuple):
    """One person's pending events. `end_s` is how far their EEG reaches, or will ever reach."""

    recording_id: UUID
    first_s: float
    end_s: float
    lag_s: float
    is_behind: bool


class _Due(NamedTuple):
    """One person's events in order of time, by their measure, and the EEG that they need."""

    events: dict[Measure, list[PendingEvent]]
    span: Span


def score(session: Session, measures: Sequence[Measure]) -> Backlog:
    """Score the pending events whose samples have arrived, or never will, for about `BUDGET_S`.

    Each person's events are taken in order of time, so one that must wait holds up the later ones.
    """
    measure_of = {block.value: measure for measure in measures for block in measure.blocks}
    ripe_s = (
        time.time() - EPOCH_ENDS_S + _CLOCKS_DIFFER_S if session.is_open else sys.float_info.max
    )
    if not lanes.puts_off_standards(session):
        return _serve(session, measure_of, lanes.EVERYTHING, ripe_s, BUDGET_S)
    urgent = _serve(session, measure_of, lanes.URGENT, ripe_s, BUDGET_S)
    if urgent.has_more or right_of_way.is_figure_near(session.pk):
        return replace(urgent, gave_way=True)
    before_s = lanes.put_off_before_s(session)
    rest = _serve(session, measure_of, lanes.PUT_OFF, before_s, BACKLOG_BUDGET_S)
    return replace(urgent, has_more=rest.has_more)


def _serve(
    session: Session,
    measure_of: Mapping[str, Measure],
    lane: Lane,
    before_s: float,
    budget_s: float,
) -> Backlog:
    began, heads = time.monotonic(), lane.heads(session.pk, before_s)
    cues = [head for head in heads if head.block == _CUE]
    queues = _queues(session, lane, [e for e in heads if not measure_of[e.block].must_wait(e)])
    scoring, is_cut_short = _Scoring(measure_of), False
    for taken, (queue, pending) in enumerate(_with_events(lane, queues, before_s)):
        allowed_s = BACKLOG_BUDGET_S if queue.is_behind else budget_s
        if scoring.is_between_batches and time.monotonic() - began > allowed_s:
            return Backlog(cues, True, sum(queue.is_behind for queue in queues[taken:]))
        due = scoring.add(queue, pending)
        if due == len(pending):
            is_cut_short |= due >= lanes.MOST_EVENTS_EACH
        elif pending[due].block == _CUE:
            cues.append(pending[due])
    scoring.store()
    return Backlog(cues, is_cut_short)


def _queues(session: Session, lane: Lane, heads: Sequence[PendingEvent]) -> list[_Queue]:
    """Return the queues whose first events have their EEG, in the order to serve them."""
    is_open, now_s = session.is_open, time.time()
    first_s = {head.recording_id: head.onset_s for head in heads}
    queues = []
    for pk, reach in buffer.reaches(list(first_s)).items():
        may_come = is_open and now_s - reach.seen_s < GIVE_UP_AFTER_S
        end_s, from_s = reach.end_s if may_come else math.inf, first_s[pk]
        if from_s + EPOCH_ENDS_S <= end_s:
            lag_s = min(end_s, now_s) - from_s
            queues.append(_Queue(pk, from_s, end_s, lag_s, lag_s > lane.behind_after_s))
    # The figures of a session that is not live wait for everyone.
    return sorted(queues, key=attrgetter("lag_s" if session.is_live else "first_s"))


def _with_events(
    lane: Lane, queues: Sequence[_Queue], before_s: float
) -> Iterator[tuple[_Queue, list[PendingEvent]]]:
    """Read the queues' events as they are needed: short queues together, and long ones singly."""
    for start in range(0, len(queues), EVENTS_PER_BATCH):
        some, pending = queues[start : start + EVENTS_PER_BATCH], defaultdict(list)
        if short := {queue.recording_id: queue.end_s for queue in some if not queue.is_behind}:
            until_s = max(short.values()) - EPOCH_ENDS_S + _CLOCKS_DIFFER_S
            for event in lane.before(short, min(until_s, before_s)):
                pending[event.recording_id].append(event)
        for queue in some:
            pk = queue.recording_id
            yield queue, lane.oldest(pk) if queue.is_behind else pending[pk]


class _Scoring:
    """Gathers the events that are due into batches, and scores and stores each batch."""

    def __init__(self, measure_of: Mapping[str, Measure]) -> None:
        self._measure_of = measure_of
        self._due: dict[UUID, _Due] = {}
        self._event_ids: list[int] = []
        self.is_between_batches = False

    def add(self, queue: _Queue, pending: Sequence[PendingEvent]) -> int:
        """Take the events that are due from the front of a queue, and return their number."""
        taken: dict[Measure, list[PendingEvent]] = {}
        count, from_s, to_s = 0, math.inf, -math.inf
        for event in pending:
            measure = self._measure_of[event.block]
            window_s = measure.window_s(event)
            if window_s is None or window_s[1] > queue.end_s:
                break
            taken.setdefault(measure, []).append(event)
            self._event_ids.append(event.pk)
            count, from_s, to_s = count + 1, min(from_s, window_s[0]), max(to_s, window_s[1])
        if taken:
            self._due[queue.recording_id] = _Due(taken, (from_s, to_s))
            self.is_between_batches = False
        if len(self._event_ids) >= EVENTS_PER_BATCH:
            self.store()
        return count

    def store(self) -> None:
        if not self._due:
            return
        rows = self._epochs()
        with transaction.atomic():
            # Someone erased since the pass began has no events left, and gets no epochs.
            remaining = set(_locked(self._event_ids))
            set_all(Event, remaining, is_pending=False)
            insert(Epoch, [row for row in rows if row.event_id in remaining])
        self._due, self._event_ids, self.is_between_batches = {}, [], True

    def _epochs(self) -> list[NewEpoch]:
        found = recordings.by_id(self._due)
        people = [recording.attendance.participant_id for recording in found.values()]
        agreed, live = consent.purposes_of(people), Purpose.LIVE
        scored = [
            (recording, self._due[pk], purposes)
            for (pk, recording), person in zip(found.items(), people, strict=True)
            if live in (purposes := agreed.get(person, frozenset()))
        ]
        stretches = raw.stretches([(recording, due.span) for recording, due, _ in scored])
        own: dict[Measure, list[DueEvents]] = defaultdict(list)
        refused_s = consent.raw_refused_until_s(people)
        for (recording, due, purposes), stretch in zip(scored, stretches, strict=True):
            if due.span[0] < refused_s.get(recording.attendance.participant_id, 0):
                purposes -= {Purpose.KEEP_RAW}
            for measure, its_events in due.events.items():
                own[measure].append(DueEvents(recording, its_events, stretch, purposes))
        return [row for measure, parts in own.items() for row in measure.epochs(parts)]


@prepared
def _locked(event_ids: Collection[int]) -> QuerySet[Event, int]:
    return Event.objects.filter(pk__in=event_ids).select_for_update().values_list("pk", flat=True)
