"""What lies behind a stretch of the timeline: its waveform, its posterior and its scalp map."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict
from itertools import groupby
from operator import itemgetter
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models import QuerySet

from analytics import research
from analytics.browse.charts import listed
from analytics.figures.versions import Figures
from analytics.models import EpochFile
from analytics.models.live import BaseEstimate
from analytics.science import arrays
from analytics.science.array_types import Floats
from analytics.science.group.spread import share_spread
from analytics.science.p300 import erp, scalp
from analytics.science.p300.epochs import TIMES_S
from analytics.scores import epoch_files
from analytics.tones import waveforms
from devices.formats.channels import eeg_rows
from sessions.models import Session

# A map reads no more targets than this, so a long stretch takes probes evenly from all of it.
MOST_TARGETS_IN_MAP = 2000


def describe(session: Session, first: int, last: int) -> dict[str, Any]:
    """The probes from `first` to `last`. A part is None when too few people stand behind it.

    `has_raw` says that enough people agreed to research and kept their raw EEG.
    """
    least = session.cohort.min_group_size
    found = Figures.for_research(session).estimates.filter(probe__range=(first, last))
    estimates = [e for e in found.order_by("probe") if not e.is_below(least)]
    keeping = research.with_raw_eeg(session)
    return {
        "has_raw": keeping.values("attendance").distinct().count() >= least,
        "waveform": _waveform(waveforms.between(session, first, last)),
        "posterior": _posterior(estimates),
        "scalp": _scalp(session, [estimate.probe for estimate in estimates]),
    }


def _waveform(pairs: Sequence[Floats]) -> dict[str, Any] | None:
    if not pairs:
        return None
    target, standard = listed(np.mean(pairs, axis=0))
    return {
        "probes": len(pairs),
        "times_s": listed(TIMES_S),
        "target": target,
        "standard": standard,
    }


def _posterior(estimates: Sequence[BaseEstimate]) -> dict[str, Any] | None:
    """Return the mean over the probes, and not the product: neighbours share their evidence."""
    figures = [(e.share, e.low, e.high) for e in estimates if e.share is not None]
    if not figures:
        return None
    spreads = share_spread(*np.array(figures, dtype=np.float64).T)
    return {"probes": len(figures), "values": listed(spreads.mean(axis=0), 4)}


def _scalp(session: Session, probes: list[int]) -> dict[str, Any] | None:
    recordings = {recording.pk: recording for recording in research.recordings(session)}
    most = max(1, MOST_TARGETS_IN_MAP // max(1, len(recordings)))
    epochs: dict[UUID, dict[bool, list[Any]]] = defaultdict(lambda: {True: [], False: []})
    used: set[int] = set()
    for pk, stored in epoch_files.read_each(_files_to_read(recordings, probes), with_waves=True):
        held = sorted({epoch.probe or 0 for epoch in stored if epoch.is_probe_target} & set(probes))
        chosen = {held[i] for i in np.linspace(0, len(held) - 1, min(most, len(held)), dtype=int)}
        used |= chosen
        for epoch in stored:
            if epoch.probe in chosen and epoch.samples and epoch.is_usable:
                epochs[pk][epoch.is_target].append(arrays.unpack(epoch.samples))

    people: dict[UUID, dict[str, float]] = defaultdict(dict)
    for pk, own in epochs.items():
        if own[True] and own[False]:
            amplitudes_uv = _amplitudes_uv(own[True]) - _amplitudes_uv(own[False])
            recording = recordings[pk]
            people[recording.attendance_id].update(
                (recording.channels[row], float(amplitudes_uv[row]))
                for row in eeg_rows(recording.channels)
            )
    if len(people) < session.cohort.min_group_size:
        return None
    made = scalp.scalp_map(people.values())
    return {
        "probes": len(used),
        "people": len(people),
        "electrodes": [asdict(electrode) for electrode in made.electrodes],
        "unplaced": made.unplaced,
        "grid": listed(scalp.GRID),
        "surface": None if made.surface is None else listed(made.surface, 2),
        "outline": None if made.outline is None else listed(made.outline, 3),
    }


def _files_to_read(recordings: Collection[UUID], probes: Sequence[int]) -> QuerySet[EpochFile]:
    """Of a long stretch, each person gives some files. Together they cover all of it."""
    wanted = epoch_files.with_probes(min(probes, default=0), max(probes, default=-1))
    files = EpochFile.objects.filter(wanted, recording__in=recordings).exclude(samples_from_s=None)
    rows = list(files.order_by("recording", "from_s").values_list("recording", "pk", "targets"))
    if (step := sum(row[2] for row in rows) // (2 * MOST_TARGETS_IN_MAP)) <= 1:
        return files
    each = ([row[1] for row in own] for _, own in groupby(rows, key=itemgetter(0)))
    some = [pk for n, own in enumerate(each) for pk in own[n % min(step, len(own)) :: step]]
    return files.filter(pk__in=some)


def _amplitudes_uv(epochs: list[Any]) -> Floats:
    """Each channel's mean over the epochs in which it is clean, and NaN if none has."""
    waves_uv = erp.without_artifacts(np.array(epochs, dtype=np.float64))
    amplitudes = np.ma.masked_invalid(erp.mean_amplitude(waves_uv))
    return np.asarray(amplitudes.mean(axis=0).filled(np.nan))
