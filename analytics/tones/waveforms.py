"""The group's mean waveforms at one probe. They are stored after its figure."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models import QuerySet

from analytics import arrays
from analytics.models import Epoch, Estimate
from analytics.scores import lanes
from analytics.scores.group_size import Contributor, MinimumGroup
from participants.prepared import prepared, set_all
from sessions import keys
from sessions.connections import run_all
from sessions.models import Session

_OWED_FOR_S = 3600
_OWED_AT_ONCE = 1000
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
    found = Estimate.objects.filter(session=session_id, probe=probe)
    return found.filter(target_trace=None, standard_trace=None).values_list("pk", flat=True)


def _across_people(traces: Sequence[list[bytes]]) -> bytes:
    """Average the traces so that each person counts the same, however many they have."""
    rows = arrays.stack([trace for own in traces for trace in own])
    weights = [1 / len(own) for own in traces for _ in own]
    return arrays.pack(np.average(rows, axis=0, weights=weights))
