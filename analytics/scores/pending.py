"""From pending events to scored epochs. Each person's events are taken in order of time."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Any
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from analytics import arrays
from analytics.models import Epoch
from analytics.rounds.epoch_rows import RoundRows, window_s
from analytics.science.group.evidence import carry
from analytics.science.p300.epochs import Epochs, Rejection, cut_epochs, window_samples
from analytics.scores.batches import ScoredEpoch, Tone, read_together
from participants import consent
from participants.models import Purpose
from sessions import raw
from sessions.models import Attendance, Block, Event, Recording, Session
from sessions.streams import buffer
from sessions.streams.buffer import Reach

EVENTS_PER_PASS = 3000
# A bridge holds unsent EEG for ten minutes, so after that the samples will never come.
GIVE_UP_AFTER_S = 660.0
# A movement spoils an epoch or two, and the person stays in the count on what was known.
RIDE_OUT_S = 30.0
_CLOCKS_DIFFER_S = 0.2


@dataclass(frozen=True)
class Belief:
    """One person's log-odds of attending, as of their last usable target."""

    evidence: float
    onset_s: float


@dataclass(frozen=True)
class Pass:
    """`cues` are calibration cues whose blocks are fully cut. Later events wait for their fit."""

    cues: list[Event]
    is_complete: bool


def score_pending(session: Session, recordings: Sequence[Recording]) -> Pass:
    """Cut and score the pending events whose samples have arrived, or never will."""
    queues: dict[UUID, list[Event]] = defaultdict(list)
    for event in _pending(session):
        queues[event.recording_id].append(event)
    rounds = RoundRows([event for queue in queues.values() for event in queue])
    recordings = [recording for recording in recordings if recording.pk in queues]
    reaches = buffer.reaches(recordings)
    share = max(20, EVENTS_PER_PASS // max(1, len(recordings)))

    due: dict[Recording, list[Event]] = {}
    cues, is_complete = [], True
    for recording in recordings:
        queue = queues[recording.pk]
        events = _due(queue, reaches[recording.pk], session.is_open, rounds)
        is_complete &= len(events) <= share
        if events:
            due[recording] = events[:share]
        if len(events) < min(len(queue), share) and queue[len(events)].block == Block.CALIBRATE:
            cues.append(queue[len(events)])
    if due:
        _score(session, due, rounds)
    return Pass(cues, is_complete)


def _pending(session: Session) -> QuerySet[Event]:
    """Less those too recent to have their samples, and what piles up behind calibration cues."""
    pending = session.events.filter(is_pending=True)
    if session.is_open:
        pending = pending.filter(onset_s__lt=time.time() - buffer.EPOCH_ENDS_S + _CLOCKS_DIFFER_S)
    if cues := dict(pending.filter(block=Block.CALIBRATE).values_list("recording", "onset_s")):
        pending = pending.exclude(recording__in=list(cues), onset_s__gt=max(cues.values()))
    return pending.order_by("onset_s")


def _due(queue: list[Event], reach: Reach, is_open: bool, rounds: RoundRows) -> list[Event]:
    may_come = is_open and time.time() - reach.seen_s < GIVE_UP_AFTER_S
    end_s = reach.end_s if may_come else float("inf")

    def is_due(event: Event) -> bool:
        waits = event.block == Block.CALIBRATE or rounds.must_wait(event)
        return not waits and window_s(event)[1] <= end_s

    return list(takewhile(is_due, queue))


def _score(session: Session, due: dict[Recording, list[Event]], rounds: RoundRows) -> None:
    purposes = _purposes(session, due)
    allowed = {r: events for r, events in due.items() if Purpose.LIVE in purposes[r]}
    stretches = raw.stretches({r: _span(events) for r, events in allowed.items()})
    # Read after the events were, or a fit that ended in between would be missed.
    in_use = dict(session.attendances.values_list("recording", "calibration"))
    beliefs = _latest_beliefs(allowed)

    rows: list[Epoch] = []
    tones: list[Tone] = []
    for r, events in allowed.items():
        rows += rounds.rows(r, events, stretches[r], Purpose.KEEP_RAW in purposes[r])
        tones += [Tone(e, r, stretches[r], in_use.get(r.pk)) for e in events if not e.entrant_id]
    rows += epochs_of(tones, beliefs, purposes)
    with transaction.atomic():
        # Someone erased since the pass began has no events left, and gets no epochs.
        done = Event.objects.filter(pk__in=[e.pk for events in due.values() for e in events])
        remaining = set(done.select_for_update().values_list("pk", flat=True))
        Epoch.objects.bulk_create([r for r in rows if r.pk in remaining], ignore_conflicts=True)
        done.update(is_pending=False)


def _span(events: list[Event]) -> buffer.Span:
    starts_s, ends_s = zip(*map(window_s, events), strict=True)
    return min(starts_s), max(ends_s)


def _purposes(session: Session, recordings: Iterable[Recording]) -> dict[Recording, set[Purpose]]:
    purposes = {recording: set(Purpose) for recording in recordings}
    for purpose in Purpose:
        if attendance_ids := {
            a.pk for a in Attendance.objects.raw(*_refusing(session.pk, purpose))
        }:
            for recording in purposes:
                if recording.attendance_id in attendance_ids:
                    purposes[recording].remove(purpose)
    return purposes


@lru_cache(maxsize=256)
def _refusing(session_id: UUID, purpose: Purpose) -> tuple[str, tuple[Any, ...]]:
    """The SQL and not its answer is kept: building it takes ten times as long as running it."""
    attendances = Attendance.objects.filter(session=session_id).only("pk")
    return attendances.exclude(participant__in=consent.consenting(purpose)).query.sql_with_params()


def cut(stretch: raw.Stretch, rate_hz: float, onsets_s: Sequence[float]) -> Epochs:
    before, after = window_samples(rate_hz)
    return cut_epochs(np.stack([stretch.window(s, before, after) for s in onsets_s]), rate_hz)


def epochs_of(
    tones: Sequence[Tone], beliefs: dict[UUID, Belief], purposes: dict[Recording, set[Purpose]]
) -> list[Epoch]:
    """Unsaved rows that hold only what each person agreed to. Tones are in order of time."""
    readings = zip(tones, read_together(tones), strict=True)
    return [_row(tone, reading, beliefs, purposes[tone.recording]) for tone, reading in readings]


def _row(
    tone: Tone, reading: ScoredEpoch, beliefs: dict[UUID, Belief], purposes: set[Purpose]
) -> Epoch:
    """Moves the person's entry in `beliefs` on, if the tone is a target that counts."""
    event, person = tone.event, tone.recording.pk
    row = Epoch(event_id=event.pk, rejection=reading.rejection.name if reading.rejection else "")
    if Purpose.KEEP_RAW in purposes or event.block != Block.MEETING:
        row.samples = arrays.pack(reading.samples_uv)
    if event.block != Block.MEETING:
        return row
    row.calibration_id, row.llr = tone.calibration_id, reading.llr
    if reading.trace is not None and reading.rejection is None and Purpose.RESEARCH in purposes:
        row.trace = arrays.pack(reading.trace)
    if event.is_target:
        row.unfused_since_s = time.time()
    if event.is_target and reading.counts:
        row.evidence, belief = weigh(beliefs.get(person), event.onset_s, row.llr, reading.rejection)
        if belief:
            beliefs[person] = belief
    return row


def weigh(
    belief: Belief | None, onset_s: float, llr: float, rejection: Rejection | None
) -> tuple[float | None, Belief | None]:
    """A person's evidence at one target (None when they leave the count), and their new belief."""
    elapsed_s = onset_s - belief.onset_s if belief else float("inf")
    carried = float(carry(belief.evidence, elapsed_s)) if belief else 0.0
    if rejection is None:
        return carried + llr, Belief(carried + llr, onset_s)
    return carried if rejection == Rejection.ARTIFACT and elapsed_s <= RIDE_OUT_S else None, belief


def _latest_beliefs(recordings: Iterable[Recording]) -> dict[UUID, Belief]:
    # The first two conditions add nothing but the use of an index that holds only targets.
    targets = Event.objects.filter(recording=OuterRef("pk"), is_target=True, probe__isnull=False)
    usable = targets.filter(epoch__evidence__isnull=False, epoch__rejection="")
    latest = Recording.objects.filter(pk__in=[r.pk for r in recordings]).values(
        latest=Subquery(usable.order_by("-probe").values("pk")[:1])
    )
    found = Event.objects.filter(pk__in=latest).values_list(
        "recording", "epoch__evidence", "onset_s"
    )
    return {
        pk: Belief(evidence, onset_s) for pk, evidence, onset_s in found if evidence is not None
    }
