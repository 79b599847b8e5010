"""Decides when each probe of a live session gets its estimate.

Nobody waits for the slowest, and a figure never changes once it is made: the difference between two
versions would be one person's evidence. An epoch that comes a little too late therefore counts at
the next probe, among everyone else's new evidence.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import BooleanField, Exists, ExpressionWrapper, OuterRef, Q, QuerySet

from analytics.models import Epoch, Estimate
from analytics.tones import share_track
from analytics.tones.check_epochs import has_standards_before
from analytics.tones.estimator import Estimator
from analytics.tones.share_track import ShareTrack
from participants.prepared import prepared
from sessions import keys
from sessions.connections import blocking
from sessions.models import Attendance, Event, Session, Status, Step

DEADLINE_S = 1.5
# A probe that is too old for the gauge can wait. After an outage, bridges come back within 10 s.
BACKLOG_WAIT_S = 12.0
STANDARDS_WAIT_S = 4.0
TRACK_KEPT_S = 600


class _Arrival(NamedTuple):
    """A scored target that is not yet in an estimate."""

    pk: int
    probe: int
    recording_id: UUID
    onset_s: float
    since_s: float


def fuse_due(
    session: Session, budget_s: float = math.inf, announce: Callable[[], None] | None = None
) -> bool:
    """Estimate the probes that are due, in order, and return whether there were any.

    What does not fit in `budget_s` waits for the next call. `announce` is called once, as soon as
    the last estimate of this call is stored.
    """
    if not (arrivals := _arrivals(session)):
        return False
    shares = dict(_shares_from(session.pk, min(arrivals)))
    final = {probe for probe, share in shares.items() if share is not None}
    late = [arrival for probe in final for arrival in arrivals.pop(probe, ())]
    due = _due(session, arrivals, retried=shares.keys() & arrivals.keys())
    checks = share_track.probes_of_checks(session) if due else []
    if due := list(takewhile(lambda p: not _lacks_standards(session, arrivals[p], checks), due)):
        estimator = Estimator(session, _saved_track(session), checks)
        stop_at = time.monotonic() + budget_s
        for probe in due:
            recent_s = arrivals[probe][0].onset_s - session.stale_after_s
            is_newest = probe > max(final, default=-1)
            carried = {a.pk for a in late if is_newest and a.onset_s >= recent_s}
            is_last = probe == due[-1] or time.monotonic() > stop_at
            if estimator.estimate(probe, carried, announce if is_last else None):
                final.add(probe)
                late = [arrival for arrival in late if arrival.pk not in carried]
            if is_last:
                break
        if estimator.newest:
            blocking().set(keys.track(session.pk), estimator.newest.to_bytes(), ex=TRACK_KEPT_S)
    _give_up(session, late)
    return bool(due)


def forget_track(session: Session) -> None:
    blocking().delete(keys.track(session.pk))


@prepared
def _shares_from(session_id: UUID, probe: int) -> QuerySet[Estimate, tuple[int, float | None]]:
    found = Estimate.objects.filter(session=session_id, probe__gte=probe)
    return found.values_list("probe", "share")


@prepared
def _any_estimate(session_id: UUID) -> QuerySet[Estimate, int]:
    return Estimate.objects.filter(session=session_id).values_list("pk", flat=True)[:1]


def _arrivals(session: Session) -> dict[int, list[_Arrival]]:
    arrivals = defaultdict(list)
    for *row, is_ours in _unfused(session.pk):
        if is_ours:
            arrival = _Arrival._make(row)
            arrivals[arrival.probe].append(arrival)
    return dict(arrivals)


@prepared
def _unfused(session_id: UUID) -> QuerySet[Epoch, tuple[Any, ...]]:
    # Filtering by session as well would tempt the database into reading all of its events.
    is_ours = ExpressionWrapper(Q(event__session=session_id), BooleanField())
    fields = "pk", "event__probe", "event__recording", "event__onset_s", "unfused_since_s"
    return Epoch.objects.filter(unfused_since_s__isnull=False).values_list(*fields, is_ours)


def _due(
    session: Session, arrivals: Mapping[int, Sequence[_Arrival]], retried: Set[int]
) -> list[int]:
    """Return the probes that everyone has delivered, or that have waited long enough.

    `retried` are those that had too few people at an earlier try.
    """
    if not (arrivals and session.is_open):
        return sorted(arrivals)
    delivered = {probe: {a.recording_id for a in own} for probe, own in arrivals.items()}
    if retried:
        scored = session.events.filter(probe__in=retried, is_target=True, is_pending=False)
        for probe, recording_id in scored.values_list("probe", "recording"):
            delivered[probe or 0].add(recording_id)

    live, backlog, now_s = {}, {}, time.time()
    for probe, own in arrivals.items():
        first_s, last_s = min(a.since_s for a in own), max(a.since_s for a in own)
        if session.is_assembled or first_s - own[0].onset_s > session.stale_after_s:
            backlog[probe] = now_s - last_s >= BACKLOG_WAIT_S
        else:
            live[probe] = now_s - first_s >= DEADLINE_S
    if live and backlog and not session.estimates.filter(share__isnull=False).exists():
        live = {}  # No gauge is running yet, so the first figures can wait for the earlier ones.
    due = []
    if live:
        due += _up_to_last_due(live, delivered, _ready(session, max(live)))
    if backlog:
        due += _up_to_last_due(backlog, delivered, _listening(session))
    return sorted(due)


def _up_to_last_due(
    is_overdue: Mapping[int, bool], delivered: Mapping[int, Set[UUID]], expected: Set[UUID]
) -> list[int]:
    """People deliver their probes in order, so one that is due makes the earlier ones due too."""
    due = [
        p for p, overdue in is_overdue.items() if overdue or (expected and expected <= delivered[p])
    ]
    last = max(due, default=-1)
    return [probe for probe in is_overdue if probe <= last]


def _lacks_standards(session: Session, own: Sequence[_Arrival], checks: Sequence[range]) -> bool:
    """Whether a check's targets must wait for the standards that a crowd's pass has put off."""
    probe, waited_s = own[0].probe, time.time() - min(arrival.since_s for arrival in own)
    if waited_s >= STANDARDS_WAIT_S or not has_standards_before(probe, checks):
        return False
    return not {a.recording_id for a in own}.isdisjoint(_pending_at(session.pk, probe - 1))


@prepared
def _pending_at(session_id: UUID, probe: int) -> QuerySet[Event, UUID]:
    pending = Event.objects.filter(session=session_id, probe=probe, is_pending=True)
    return pending.values_list("recording", flat=True)


def _ready(session: Session, probe: int) -> set[UUID]:
    """Return the recordings that a live probe waits for.

    A latecomer is ready a moment before they hear their first tone, and is not waited for yet.
    """
    if _any_estimate(session.pk):
        return set(_ready_and_hearing(session.pk, probe))
    return set(_ready_seats(session.pk))


def _ready_seats(session_id: UUID) -> QuerySet[Attendance, UUID]:
    ready = Attendance.objects.filter(session=session_id, status=Status.READY, step=Step.LISTENING)
    return ready.values_list("recording", flat=True)


@prepared
def _ready_and_hearing(session_id: UUID, probe: int) -> QuerySet[Attendance, UUID]:
    heard = Event.objects.filter(recording=OuterRef("recording"), is_target=True, probe__lte=probe)
    return _ready_seats(session_id).filter(Exists(heard))


def _listening(session: Session) -> set[UUID]:
    """Return the recordings that an old probe waits for, even those that have no signal now."""
    seats = session.attendances.filter(step=Step.LISTENING, recording_since_s__isnull=False)
    return set(seats.values_list("recording", flat=True))


def _give_up(session: Session, late: Sequence[_Arrival]) -> None:
    """Stop holding late epochs that no probe has come to take. They stay stored, for analysts."""
    oldest_s = time.time() - session.stale_after_s if session.is_open else math.inf
    if expired := [arrival.pk for arrival in late if arrival.since_s < oldest_s]:
        Epoch.objects.filter(pk__in=expired).update(unfused_since_s=None)


def _saved_track(session: Session) -> ShareTrack | None:
    """Return the track that the last pass left. Without one, the estimator makes it again."""
    saved = blocking().get(keys.track(session.pk))
    with suppress(ValueError):
        return ShareTrack.from_bytes(saved) if isinstance(saved, bytes) else None
    return None
