"""From everyone's evidence at a probe to the group's estimate. Nobody waits for the slowest."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import BooleanField, Exists, ExpressionWrapper, OuterRef, Q

from analytics import arrays
from analytics.models import Epoch, Estimate
from analytics.science.group.posterior import count_posterior, summarise
from sessions.models import Event, Session, Status

DEADLINE_S = 1.5


def fuse_due(session: Session, budget_s: float = math.inf) -> bool:
    """Fuse each probe that is complete or overdue, and revise those that got late data.

    The newest come first, and what does not fit in `budget_s` waits for the next call, so that
    a backlog never holds up the gauge.
    """
    # Filtering by session as well would tempt the database into reading all of its events.
    unfused = Epoch.objects.filter(unfused_since_s__isnull=False).annotate(
        is_ours=ExpressionWrapper(Q(event__session=session), BooleanField())
    )
    arrivals: dict[int, dict[int, float]] = defaultdict(dict)
    for pk, probe, since_s, is_ours in unfused.values_list(
        "pk", "event__probe", "unfused_since_s", "is_ours"
    ):
        if is_ours and probe is not None and since_s is not None:
            arrivals[probe][pk] = since_s
    if not arrivals:
        return False
    expected = _expected(session, max(arrivals))
    known = set(session.estimates.filter(probe__gte=min(arrivals)).values_list("probe", flat=True))
    overdue_s = time.time() - (DEADLINE_S if session.is_open else 0)
    due = {
        probe: epochs
        for probe, epochs in sorted(arrivals.items(), reverse=True)
        if probe in known or 0 < expected <= len(epochs) or min(epochs.values()) <= overdue_s
    }
    if not due:
        return False
    estimates, fused, stop_at = [], list[int](), time.monotonic() + budget_s
    for probe, epochs in due.items():
        estimates.append(_estimate(session, probe))
        fused += epochs
        if time.monotonic() > stop_at:
            break
    with transaction.atomic():
        _save(estimates)
        Epoch.objects.filter(pk__in=fused).update(unfused_since_s=None)
    return True


def fuse(session: Session, probes: Iterable[int]) -> None:
    """Fuse these probes from the epochs that are stored, without waiting for any others."""
    _save([_estimate(session, probe) for probe in probes])


def _save(estimates: Iterable[Estimate | None]) -> None:
    Estimate.objects.bulk_create(
        [estimate for estimate in estimates if estimate],
        update_conflicts=True,
        unique_fields=["session", "probe"],
        update_fields=[field.name for field in Estimate._meta.concrete_fields[3:]],
    )


def _expected(session: Session, probe: int) -> int:
    """How many to wait for. A latecomer is ready a moment before they hear their first tone."""
    ready = session.attendances.filter(status=Status.READY)
    if session.estimates.exists():
        heard = Event.objects.filter(
            recording=OuterRef("recording"), is_target=True, probe__lte=probe
        )
        ready = ready.filter(Exists(heard))
    return ready.count()


def _estimate(session: Session, probe: int) -> Estimate | None:
    rows = Epoch.objects.filter(event__session=session, event__probe=probe).values_list(
        "event__recording__attendance", "event__is_target", "event__onset_s", "evidence", "trace"
    )
    onsets_s, evidence = [], {}
    traces: dict[bool, dict[UUID, list[bytes]]] = {
        True: defaultdict(list),
        False: defaultdict(list),
    }
    for person, is_target, onset_s, own_evidence, trace in rows:
        if is_target:
            onsets_s.append(onset_s)
        if own_evidence is not None:
            evidence[person] = own_evidence
        if trace:
            traces[is_target][person].append(bytes(trace))
    if not onsets_s:
        return None
    estimate = Estimate(
        session=session,
        probe=probe,
        onset_s=median(onsets_s),
        fused_s=time.time(),
        **figures(list(evidence.values()), session.cohort.min_group_size),
    )
    # A waveform outlives an erasure, so it too must be a group's.
    if len(traces[True]) >= session.cohort.min_group_size:
        estimate.target_trace = _across_people(traces[True])
    if len(traces[False]) >= session.cohort.min_group_size:
        estimate.standard_trace = _across_people(traces[False])
    return estimate


def figures(evidence: Sequence[float], min_group_size: int) -> dict[str, Any]:
    """The fields of an estimate that follow from the contributors' log-odds."""
    if len(evidence) < min_group_size:
        return {"people": len(evidence)}
    posterior = count_posterior(sorted(evidence))  # Sorted, so that no rounding depends on order.
    group = summarise(posterior)
    return {
        "people": group.people,
        "share": group.share,
        "low": group.low,
        "high": group.high,
        "p_majority": group.p_majority,
        "is_informative": group.informative,
        "posterior": arrays.pack(posterior),
    }


def _across_people(traces: dict[UUID, list[bytes]]) -> bytes:
    """Each person counts the same, however many traces they have."""
    rows = [arrays.unpack(trace) for own in traces.values() for trace in own]
    weights = [1 / len(own) for own in traces.values() for _ in own]
    return arrays.pack(np.average(rows, axis=0, weights=weights))
