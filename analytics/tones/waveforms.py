"""The mean waveforms, at one probe, of the people who agree to research.

They are stored after the probe's figure. When someone stops agreeing, they are made again.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from analytics import arrays
from analytics.models import Epoch, Estimate
from analytics.science.array_types import Floats
from analytics.scores import lanes
from analytics.scores.group_size import Contributor, MinimumGroup
from participants import consent
from participants.models import Cohort, Consent, Purpose
from participants.prepared import prepared, set_all
from sessions import keys
from sessions.connections import run_all
from sessions.models import Attendance, Session

_OWED_FOR_S = 3600
_OWED_AT_ONCE = 1000
_NO_WAVEFORMS = dict.fromkeys(("target_trace", "standard_trace", "waveform_size"))
_HEADS = {kind: Contributor(0.0, is_ready=False, is_simulated=kind) for kind in (False, True)}


def store(session: Session, probe: int, minimum: MinimumGroup) -> None:
    """Add them to the probe's estimate. If its standards are put off, `store_owed` does it."""
    if lanes.puts_off_standards(session):
        owed = keys.owed_waveforms(session.pk)
        run_all([("SADD", owed, probe), ("EXPIRE", owed, _OWED_FOR_S)])
    else:
        _store(session.pk, probe, minimum)


def store_owed(session: Session) -> None:
    """Call it once the standards before the newest figure are scored."""
    for probe in run_all([("SPOP", keys.owed_waveforms(session.pk), _OWED_AT_ONCE)])[0]:
        _store(session.pk, int(probe), MinimumGroup(session))


def between(session: Session, first: int, last: int) -> list[Floats]:
    """Return the target and standard waveform, (2, times), of each probe that may show them.

    Consent is asked here too, since the task that takes someone out may come late.
    """
    take_out(_lapsed(session.attendances.all()), Q(event__probe__range=(first, last)))
    estimates = session.estimates.filter(probe__range=(first, last))
    _make_again(estimates)
    least = session.cohort.min_group_size
    enough = Q(waveform_size__gte=least) | Q(waveform_size=None, people__gte=least)
    shown = estimates.filter(enough, needs_waveforms=False).order_by("probe")
    pairs = shown.values_list("target_trace", "standard_trace")
    return [np.array([arrays.unpack(t), arrays.unpack(s)], float) for t, s in pairs if t and s]


def take_out(attendances: QuerySet[Attendance], *which: Q) -> None:
    """Delete these people's own traces, and every mean that holds one of them."""
    for attendance in attendances.only("session"):
        own = Epoch.objects.filter(*which, event__recording__attendance=attendance)
        if not (own := own.exclude(trace=None)).exists():
            continue
        held = Estimate.objects.filter(
            session=attendance.session_id, probe__in=own.values("event__probe")
        )
        with transaction.atomic():
            held.update(needs_waveforms=True, **_NO_WAVEFORMS)
            own.update(trace=None)


def bring_up_to_date(cohort: Cohort) -> None:
    """Take out whoever is overdue, and make the waveforms that wait for it again."""
    take_out(_lapsed(Attendance.objects.filter(session__cohort=cohort)))
    _make_again(Estimate.objects.filter(session__cohort=cohort))


def _lapsed(attendances: QuerySet[Attendance]) -> QuerySet[Attendance]:
    """Return those who have agreed to research since they joined, and no longer do."""
    ended = Consent.objects.filter(
        participant=OuterRef("participant"), research=True, ended_at__gte=OuterRef("joined_at")
    )
    declining = attendances.exclude(participant__in=consent.consenting(Purpose.RESEARCH))
    return declining.filter(Exists(ended))


def _make_again(estimates: QuerySet[Estimate]) -> None:
    waiting = estimates.filter(needs_waveforms=True)
    for session in Session.objects.filter(pk__in=waiting.values("session")):
        minimum = MinimumGroup(session)
        for pk, probe in waiting.filter(session=session).values_list("pk", "probe"):
            with transaction.atomic():
                # The update locks the row, so someone who is taken out meanwhile marks it again.
                Estimate.objects.filter(pk=pk).update(needs_waveforms=False, **_NO_WAVEFORMS)
                _store(session.pk, probe, minimum)


def _store(session_id: UUID, probe: int, minimum: MinimumGroup) -> None:
    """An estimate that has a waveform already keeps it."""
    people = {}
    traces: dict[bool, dict[int, list[bytes]]] = defaultdict(lambda: defaultdict(list))
    for attendance_id, is_simulated, is_target, trace in _traces(session_id, probe):
        person = attendance_id.int  # It is much quicker to look up than a UUID.
        people[person] = attendance_id, _HEADS[is_simulated]
        traces[is_target][person].append(bytes(trace))
    means, sizes = {}, []
    for is_target, own in traces.items():
        heads = dict(people[person] for person in own)
        heads = {pk: heads[pk] for pk in minimum.counted(heads, by_heads=True)}
        # A waveform outlives the epochs that it is made from, so it too must be a group's.
        if (size := minimum.size(heads, by_heads=True)) >= minimum.least:
            name = "target_trace" if is_target else "standard_trace"
            means[name] = _across_people([own[pk.int] for pk in sorted(heads)])
            sizes.append(int(size))
    if means:
        set_all(Estimate, _without_waveforms(session_id, probe), waveform_size=min(sizes), **means)


@prepared
def _traces(session_id: UUID, probe: int) -> QuerySet[Epoch, tuple[Any, ...]]:
    found = Epoch.objects.filter(event__session=session_id, event__probe=probe, trace__isnull=False)
    owner = "event__recording__attendance", "event__recording__is_simulated"
    return found.values_list(*owner, "event__is_target", "trace")


@prepared
def _without_waveforms(session_id: UUID, probe: int) -> QuerySet[Estimate, int]:
    found = Estimate.objects.filter(session=session_id, probe=probe, needs_waveforms=False)
    return found.filter(target_trace=None, standard_trace=None).values_list("pk", flat=True)


def _across_people(traces: Sequence[list[bytes]]) -> bytes:
    """Average the traces so that each person counts the same, however many they have."""
    rows = arrays.stack([trace for own in traces for trace in own])
    weights = [1 / len(own) for own in traces for _ in own]
    return arrays.pack(np.average(rows, axis=0, weights=weights))
