"""Hands pending events to their measures, once their EEG has arrived, and stores the epochs.

Each person has a queue. When there is no time for them all, those who are up to date go first, so
that the gauge stays current on them. The others are scored with whatever time is left, or later.
"""

import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import Epoch
from analytics.scores.measure import Backlog, DueEvents, Measure
from participants import consent
from participants.models import Purpose
from participants.prepared import insert, prepared
from sessions import raw
from sessions.models import Block, Event, Recording, Session
from sessions.streams import buffer, events
from sessions.streams.buffer import EPOCH_ENDS_S, Span

# A bridge holds unsent EEG for ten minutes, so after that the samples will never come.
GIVE_UP_AFTER_S = 660.0
# A person is behind once this much of their EEG has arrived after an event that is not scored.
BEHIND_AFTER_S = 4.0
# A pass begins no new batch after this long. It gives less to a backlog, which nobody waits for.
BUDGET_S, BACKLOG_BUDGET_S = 0.4, 0.15
EVENTS_PER_BATCH = 250
_BACKLOG_EVENTS_EACH = 100
_CLOCKS_DIFFER_S = 0.2

# One person's events in order of time, each with the window of EEG that it needs.
Windows = list[tuple[Event, Span]]


@dataclass(frozen=True, slots=True)
class _Queue:
    """One person's pending events. `end_s` is how far their EEG reaches, or will ever reach."""

    recording: Recording
    first_s: float
    end_s: float
    lag_s: float

    @property
    def is_behind(self) -> bool:
        return self.lag_s > BEHIND_AFTER_S


def score(
    session: Session, recordings: Sequence[Recording], measures: Sequence[Measure]
) -> Backlog:
    """Score the pending events whose samples have arrived, or never will, for about `BUDGET_S`.

    Each person's events are taken in order of time, so one that must wait holds up the later ones.
    """
    began = time.monotonic()
    queues, cues = _queues(session, recordings)
    scoring, is_cut_short = _Scoring(session, measures), False
    for taken, (queue, pending) in enumerate(_with_events(queues)):
        budget_s = BACKLOG_BUDGET_S if queue.is_behind else BUDGET_S
        if scoring.is_between_batches and time.monotonic() - began > budget_s:
            return Backlog(cues, True, sum(queue.is_behind for queue in queues[taken:]))
        due = scoring.add(queue, pending)
        is_cut_short |= due == len(pending) >= _BACKLOG_EVENTS_EACH
        cues += [event for event in pending[due : due + 1] if event.block == Block.CALIBRATE]
    scoring.store()
    return Backlog(cues, is_cut_short)


def _queues(session: Session, recordings: Sequence[Recording]) -> tuple[list[_Queue], list[Event]]:
    """Return the queues that may have work, in the order to serve them, and the cues that wait."""
    by_id, now_s = {recording.pk: recording for recording in recordings}, time.time()
    ripe_s = now_s - EPOCH_ENDS_S + _CLOCKS_DIFFER_S if session.is_open else math.inf
    heads = [head for head in events.next_pending(by_id) if head[1] < ripe_s]
    first_s = {pk: onset_s for pk, onset_s, block in heads if block != Block.CALIBRATE}
    queues = []
    for pk, reach in buffer.reaches([by_id[pk] for pk in first_s]).items():
        may_come = session.is_open and now_s - reach.seen_s < GIVE_UP_AFTER_S
        end_s = reach.end_s if may_come else math.inf
        if first_s[pk] + EPOCH_ENDS_S <= end_s:
            queues.append(_Queue(by_id[pk], first_s[pk], end_s, min(end_s, now_s) - first_s[pk]))
    if session.is_open and not session.is_assembled:
        queues.sort(key=lambda queue: queue.lag_s)
    else:
        queues.sort(key=lambda queue: queue.first_s)  # Its figures wait for everyone.

    cued_s = {pk: onset_s for pk, onset_s, block in heads if block == Block.CALIBRATE}
    cues = (
        [cue for cue in _cues(cued_s) if cue.onset_s == cued_s[cue.recording_id]] if cued_s else []
    )
    return queues, cues


def _with_events(queues: Sequence[_Queue]) -> Iterator[tuple[_Queue, list[Event]]]:
    """Read the queues' events as they are needed: short queues together, and long ones singly."""
    for start in range(0, len(queues), EVENTS_PER_BATCH):
        some, pending = queues[start : start + EVENTS_PER_BATCH], defaultdict(list)
        if short := {queue.recording.pk: queue.end_s for queue in some if not queue.is_behind}:
            for event in _pending(short, max(short.values()) - EPOCH_ENDS_S + _CLOCKS_DIFFER_S):
                pending[event.recording_id].append(event)
        for queue in some:
            pk = queue.recording.pk
            yield queue, _oldest_pending(pk) if queue.is_behind else pending[pk]


@prepared
def _pending(recording_ids: Collection[UUID], until_s: float) -> QuerySet[Event]:
    found = Event.objects.filter(recording__in=recording_ids, is_pending=True, onset_s__lt=until_s)
    return found.order_by("onset_s")


@prepared
def _oldest_pending(recording_id: UUID) -> QuerySet[Event]:
    found = Event.objects.filter(recording=recording_id, is_pending=True)
    return found.order_by("onset_s")[:_BACKLOG_EVENTS_EACH]


@prepared
def _cues(recording_ids: Collection[UUID]) -> QuerySet[Event]:
    return Event.objects.filter(recording__in=recording_ids, is_pending=True, block=Block.CALIBRATE)


class _Scoring:
    """Gathers the events that are due into batches, and scores and stores each batch."""

    def __init__(self, session: Session, measures: Sequence[Measure]) -> None:
        self._session = session
        self._measure_of = {block.value: m for m in measures for block in m.blocks}
        self._due: dict[Recording, Windows] = {}
        self._count, self._has_stored = 0, False

    @property
    def is_between_batches(self) -> bool:
        return self._has_stored and not self._due

    def add(self, queue: _Queue, pending: Sequence[Event]) -> int:
        """Take the events that are due from the front of a queue, and return their number."""
        windows: Windows = []
        for event in pending:
            window_s = self._measure_of[event.block].window_s(event)
            if window_s is None or window_s[1] > queue.end_s:
                break
            windows.append((event, window_s))
        if windows:
            self._due[queue.recording] = windows
            self._count += len(windows)
        if self._count >= EVENTS_PER_BATCH:
            self.store()
        return len(windows)

    def store(self) -> None:
        if not (due := self._due):
            return
        self._due, self._count, self._has_stored = {}, 0, True
        rows = self._epochs(due)
        with transaction.atomic():
            # Someone erased since the pass began has no events left, and gets no epochs.
            remaining = _locked([event.pk for windows in due.values() for event, _ in windows])
            Event.objects.filter(pk__in=remaining).update(is_pending=False)
            wanted = set(remaining)
            insert([row for row in rows if row.pk in wanted])

    def _epochs(self, due: Mapping[Recording, Windows]) -> list[Epoch]:
        agreed = consent.purposes_of([r.attendance.participant_id for r in due])
        purposes = {r: agreed.get(r.attendance.participant_id, frozenset()) for r in due}
        stretches = raw.stretches(
            {r: _span(windows) for r, windows in due.items() if Purpose.LIVE in purposes[r]}
        )
        own: dict[Measure, list[DueEvents]] = defaultdict(list)
        for recording, stretch in stretches.items():
            by_measure = defaultdict(list)
            for event, _ in due[recording]:
                by_measure[self._measure_of[event.block]].append(event)
            for measure, its_events in by_measure.items():
                own[measure].append(DueEvents(recording, its_events, stretch, purposes[recording]))
        return [row for measure, parts in own.items() for row in measure.epochs(parts)]


def _span(windows: Windows) -> Span:
    return min(span[0] for _, span in windows), max(span[1] for _, span in windows)


@prepared
def _locked(event_ids: Collection[int]) -> QuerySet[Event, int]:
    return Event.objects.filter(pk__in=event_ids).select_for_update().values_list("pk", flat=True)
