"""Hands pending events to their measures, once their EEG has arrived, and stores the epochs."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import Epoch
from analytics.scores.measure import Backlog, DueEvents, Measure
from participants import consent
from participants.models import Purpose
from sessions import raw
from sessions.models import Attendance, Block, Event, Recording, Session
from sessions.streams import buffer
from sessions.streams.buffer import Reach, Span

EVENTS_PER_PASS = 3000
# A bridge holds unsent EEG for ten minutes, so after that the samples will never come.
GIVE_UP_AFTER_S = 660.0
_CLOCKS_DIFFER_S = 0.2
_FEWEST_EVENTS_EACH = 20
# Those that decide what is scored and kept. Each costs a query in every pass.
_PURPOSES = (Purpose.LIVE, Purpose.KEEP_RAW, Purpose.RESEARCH)

# One person's events in order of time, each with the window of EEG that it needs.
Windows = dict[Event, Span]


def score(
    session: Session, recordings: Sequence[Recording], measures: Sequence[Measure]
) -> Backlog:
    """Score the pending events whose samples have arrived, or never will.

    Each person's events are taken in order of time, so one that must wait holds up the later ones.
    """
    queues: dict[UUID, list[Event]] = defaultdict(list)
    for event in _pending(session):
        queues[event.recording_id].append(event)
    recordings = [recording for recording in recordings if recording.pk in queues]
    reaches = buffer.reaches(recordings)
    most_each = max(_FEWEST_EVENTS_EACH, EVENTS_PER_PASS // max(1, len(recordings)))
    measure_of = {block.value: measure for measure in measures for block in measure.blocks}

    due: dict[Recording, Windows] = {}
    cues, has_more = [], False
    for recording in recordings:
        queue, end_s = queues[recording.pk], _end_s(session, reaches[recording.pk])
        if windows := _due(queue[:most_each], end_s, measure_of):
            due[recording] = windows
        if len(windows) < len(queue):
            has_more |= len(windows) == most_each
            if (following := queue[len(windows)]).block == Block.CALIBRATE:
                cues.append(following)
    if due:
        _store(session, due, measures)
    return Backlog(cues, has_more)


def _pending(session: Session) -> QuerySet[Event]:
    """Return the pending events that may be due.

    Skip those that are too recent to have their EEG, and those that wait for a calibration's fit.
    """
    pending = session.events.filter(is_pending=True)
    if session.is_open:
        pending = pending.filter(onset_s__lt=time.time() - buffer.EPOCH_ENDS_S + _CLOCKS_DIFFER_S)
    if cues := dict(pending.filter(block=Block.CALIBRATE).values_list("recording", "onset_s")):
        pending = pending.exclude(recording__in=list(cues), onset_s__gt=max(cues.values()))
    return pending.order_by("onset_s")


def _end_s(session: Session, reach: Reach) -> float:
    """Return how far the samples reach, or infinity if it is no use to wait for more."""
    may_come = session.is_open and time.time() - reach.seen_s < GIVE_UP_AFTER_S
    return reach.end_s if may_come else math.inf


def _due(queue: Sequence[Event], end_s: float, measure_of: Mapping[str, Measure]) -> Windows:
    windows = {}
    for event in queue:
        window_s = measure_of[event.block].window_s(event)
        if window_s is None or window_s[1] > end_s:
            break
        windows[event] = window_s
    return windows


def _store(session: Session, due: dict[Recording, Windows], measures: Sequence[Measure]) -> None:
    purposes = _purposes(session, due)
    stretches = raw.stretches(
        {r: _span(windows) for r, windows in due.items() if Purpose.LIVE in purposes[r]}
    )
    rows: list[Epoch] = []
    for measure in measures:
        if own := [
            DueEvents(recording, events, stretch, purposes[recording])
            for recording, stretch in stretches.items()
            if (events := [event for event in due[recording] if event.block in measure.blocks])
        ]:
            rows += measure.epochs(own)
    with transaction.atomic():
        # Someone erased since the pass began has no events left, and gets no epochs.
        done = Event.objects.filter(pk__in=[e.pk for events in due.values() for e in events])
        remaining = set(done.select_for_update().values_list("pk", flat=True))
        Epoch.objects.bulk_create([r for r in rows if r.pk in remaining], ignore_conflicts=True)
        done.update(is_pending=False)


def _span(windows: Windows) -> Span:
    starts_s, ends_s = zip(*windows.values(), strict=True)
    return min(starts_s), max(ends_s)


def _purposes(session: Session, recordings: Iterable[Recording]) -> dict[Recording, set[Purpose]]:
    purposes = {recording: set(_PURPOSES) for recording in recordings}
    for purpose in _PURPOSES:
        if attendance_ids := {
            a.pk for a in Attendance.objects.raw(*_refusing(session.pk, purpose))
        }:
            for recording in purposes:
                if recording.attendance_id in attendance_ids:
                    purposes[recording].remove(purpose)
    return purposes


@lru_cache(maxsize=256)
def _refusing(session_id: UUID, purpose: Purpose) -> tuple[str, tuple[Any, ...]]:
    """Cache the SQL and not its answer. Building it takes ten times as long as running it."""
    attendances = Attendance.objects.filter(session=session_id).only("pk")
    return attendances.exclude(participant__in=consent.consenting(purpose)).query.sql_with_params()
