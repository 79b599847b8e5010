"""The live gauge's figures for probes that are all at hand, as in a reanalysis or a study."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.group.gain import Gain
from analytics.science.group.knowledge import Knowledge
from analytics.science.group.tracker import DEFAULT_MEMORY_S, Tracker


@dataclass(frozen=True, eq=False)
class Track:
    """A `Figure` for every probe. Each array has the shape (probes,)."""

    share: Floats
    low: Floats
    high: Floats
    p_majority: Floats
    is_informative: Flags
    shared_sd: Floats


def track_share(
    llr: ArrayLike,
    onsets_s: ArrayLike,
    memory_s: float = DEFAULT_MEMORY_S,
    shared_error: ArrayLike | None = None,
    separation: ArrayLike | None = None,
    gains: Mapping[int, Gain] | None = None,
) -> Track:
    """Return the figures that the live gauge gives at each probe, from nothing later than it.

    `llr` (probes, people) holds each probe's own LLRs, with NaN where a person is out of the count.
    `onsets_s` (probes,) holds the times of the probes in seconds, in order. `shared_error` is as
    in `Tracker.update`, with the shape (people,) or that of `llr`.

    Without `gains`, the figures are those of a session that has no checks. `gains` maps the last
    probe of each check to the gain from `check_share`, and needs each person's `separation`.
    """
    ratios, times_s = np.asarray(llr, dtype=np.float64), np.asarray(onsets_s, dtype=np.float64)
    if ratios.ndim != 2:
        raise ValueError(f"llr must have shape (probes, people), but has {ratios.shape}")
    if times_s.shape != ratios.shape[:1]:
        raise ValueError(f"onsets_s must have shape {ratios.shape[:1]}, but has {times_s.shape}")
    if gains and separation is None:
        raise ValueError("gains can be used only with each person's separation")
    tracker = Tracker(memory_s)
    errors = np.broadcast_to(0.0 if shared_error is None else shared_error, ratios.shape)
    figures = []
    for probe, onset_s in enumerate(times_s):
        figures.append(tracker.update(onset_s, ratios[probe], errors[probe], separation))
        if gains and probe in gains:
            tracker.take_gain(gains[probe])
    return Track(
        share=np.array([figure.share for figure in figures]),
        low=np.array([figure.low for figure in figures]),
        high=np.array([figure.high for figure in figures]),
        p_majority=np.array([figure.p_majority for figure in figures]),
        is_informative=np.array([figure.is_informative for figure in figures], dtype=bool),
        shared_sd=np.array([figure.shared_sd for figure in figures]),
    )


def track_groups(llr: Iterable[Floats], interval_s: float) -> Iterator[Knowledge]:
    """Yield what a `Tracker` would know after each probe, for many groups at once.

    Each item of `llr` is one probe, of shape (groups, people). Everyone is in the count throughout.
    """
    knowledge = None
    for probe in llr:
        groups, people = probe.shape
        knowledge = (knowledge or Knowledge.blank(people, (groups,))).after(
            interval_s / DEFAULT_MEMORY_S, probe, np.ones(people)
        )
        yield knowledge
