"""The mean waveforms, at each probe, of the people who agree to research.

They are made from the stored traces when they are first needed. When someone stops agreeing, they
are made again.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import Max, Min, Q, QuerySet

from analytics import research
from analytics.models import EpochFile, Estimate
from analytics.science import arrays
from analytics.science.array_types import Floats
from analytics.scores import epoch_files, keeping
from analytics.scores.group_size import Contributor, MinimumGroup
from participants import consent
from participants.models import Cohort, Purpose
from sessions.models import Attendance, Session

_TARGETS_AT_ONCE = 12_000
_NO_WAVEFORMS = dict.fromkeys(("target_trace", "standard_trace", "waveform_size"))
_HEADS = {kind: Contributor(0.0, is_ready=False, is_simulated=kind) for kind in (False, True)}

# One probe's traces, by whether they are of its target, and by attendance.
_Traces = Mapping[bool, Mapping[UUID, list[bytes]]]


def between(session: Session, first: int, last: int) -> list[Floats]:
    """Return the target and standard waveform, (2, times), of each probe that may show them.

    Consent is asked here too, since the task that takes someone out may come late.
    """
    take_out(session.attendances.all(), epoch_files.with_probes(first, last))
    estimates = session.estimates.filter(probe__range=(first, last))
    make(session, estimates)
    least = session.cohort.min_group_size
    enough = Q(waveform_size__gte=least) | Q(waveform_size=None, people__gte=least)
    shown = estimates.filter(enough, needs_waveforms=False).order_by("probe")
    pairs = shown.values_list("target_trace", "standard_trace")
    return [np.array([arrays.unpack(t), arrays.unpack(s)], float) for t, s in pairs if t and s]


def take_out(attendances: QuerySet[Attendance], *which: Q) -> None:
    """Delete the traces of those who do not agree to research, and every mean that holds one."""
    files = unmake(
        attendances.exclude(participant__in=consent.consenting(Purpose.RESEARCH)), *which
    )
    keeping.drop_traces(files)


def unmake(attendances: QuerySet[Attendance], *which: Q) -> QuerySet[EpochFile]:
    """Delete every mean that may hold these people. Return the files of their traces."""
    files = EpochFile.objects.filter(*which, has_traces=True, recording__attendance__in=attendances)
    by_session = files.values_list("recording__attendance__session")
    for session_id, *probes in by_session.annotate(Min("first_probe"), Max("last_probe")):
        held = Estimate.objects.filter(session=session_id, probe__range=probes)
        held.update(needs_waveforms=True, **_NO_WAVEFORMS)
    return files


def bring_up_to_date(cohort: Cohort) -> None:
    """Take out whoever is overdue, and make the waveforms that are waiting."""
    take_out(Attendance.objects.filter(session__cohort=cohort))
    waiting = Estimate.objects.filter(session__cohort=cohort, needs_waveforms=True)
    for session in Session.objects.filter(pk__in=waiting.values("session"), settled=True):
        make(session, session.estimates.all())


def make(session: Session, estimates: QuerySet[Estimate]) -> None:
    """Make the missing waveforms of these estimates, as far as their traces are stored."""
    waiting = estimates.filter(needs_waveforms=True).order_by("probe")
    probes = list(waiting.values_list("probe", flat=True))
    if not probes:
        return
    unstored = Session.objects.values_list("unstored_probe", flat=True).get(pk=session.pk)
    probes = [probe for probe in probes if unstored is None or probe < unstored]
    minimum, size = MinimumGroup(session), 1 + _TARGETS_AT_ONCE // (1 + session.attendances.count())
    for at in range(0, len(probes), size):
        while not _try_to_make(session, probes[at : at + size], minimum):
            pass


def _try_to_make(session: Session, probes: Sequence[int], minimum: MinimumGroup) -> bool:
    """Return False if someone stopped agreeing meanwhile."""
    agreeing = research.recordings(session)
    owners = {row[0]: row[1:] for row in agreeing.values_list("pk", "attendance", "is_simulated")}
    wanted = epoch_files.with_probes(probes[0], probes[-1])
    files = EpochFile.objects.filter(wanted, has_traces=True, recording__in=list(owners))
    traces: dict[int | None, _Traces] = {
        probe: {True: defaultdict(list), False: defaultdict(list)} for probe in probes
    }
    for pk, epochs in epoch_files.read_each(files, with_waves=True):
        for epoch in epochs:
            if epoch.trace and epoch.probe in traces:
                traces[epoch.probe][epoch.is_target][owners[pk][0]].append(epoch.trace)
    heads = {attendance_id: _HEADS[is_simulated] for attendance_id, is_simulated in owners.values()}
    made = {probe: _fields(own, heads, minimum) for probe, own in traces.items()}
    with transaction.atomic():
        # The lock makes whoever takes someone out wait, and then delete these means again.
        rows = session.estimates.filter(probe__in=probes, needs_waveforms=True)
        locked = list(rows.select_for_update().values_list("pk", "probe"))
        if not owners.keys() <= set(agreeing.values_list("pk", flat=True)):
            return False
        for row_id, probe in locked:
            Estimate.objects.filter(pk=row_id).update(needs_waveforms=False, **made[probe])
    return True


def _fields(
    traces: _Traces, heads: Mapping[UUID, Contributor], minimum: MinimumGroup
) -> dict[str, object]:
    means, sizes = {}, []
    for is_target, own in traces.items():
        people = minimum.counted({pk: heads[pk] for pk in own}, by_heads=True)
        # A waveform outlives the epochs that it is made from, so it too must be a group's.
        if (size := minimum.size({pk: heads[pk] for pk in people}, by_heads=True)) >= minimum.least:
            name = "target_trace" if is_target else "standard_trace"
            means[name] = _across_people([own[pk] for pk in sorted(people)])
            sizes.append(int(size))
    return {**_NO_WAVEFORMS, **means, "waveform_size": min(sizes, default=None)}


def _across_people(traces: Sequence[list[bytes]]) -> bytes:
    """Average the traces so that each person counts the same, however many they have."""
    rows = arrays.stack([trace for own in traces for trace in own])
    weights = [1 / len(own) for own in traces for _ in own]
    return arrays.pack(np.average(rows, axis=0, weights=weights))
