"""The live gauge's figures for probes that are all at hand, as in a reanalysis or a study."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.group.filter_state import FilterState
from analytics.science.group.gain import Gain
from analytics.science.group.published import PublishedTracker
from analytics.science.group.tracker import DEFAULT_MEMORY_S, Figure, Tracker

DEFAULT_MIN_GROUP_SIZE = 8
_NOT_SHOWN = Figure(np.nan, np.nan, np.nan, np.nan, is_informative=False, shared_sd=np.nan)


@dataclass(frozen=True, eq=False)
class Track:
    """A `Figure` for every probe. Each array has the shape (probes,)."""

    share: Floats
    low: Floats
    high: Floats
    p_majority: Floats
    is_informative: Flags
    shared_sd: Floats

    @classmethod
    def of(cls, figures: Sequence[Figure]) -> Self:
        return cls(
            share=np.array([figure.share for figure in figures]),
            low=np.array([figure.low for figure in figures]),
            high=np.array([figure.high for figure in figures]),
            p_majority=np.array([figure.p_majority for figure in figures]),
            is_informative=np.array([figure.is_informative for figure in figures], dtype=bool),
            shared_sd=np.array([figure.shared_sd for figure in figures]),
        )


def track_share(
    llr: ArrayLike,
    onsets_s: ArrayLike,
    memory_s: float = DEFAULT_MEMORY_S,
    shared_error: ArrayLike | None = None,
    separation: ArrayLike | None = None,
    gains: Mapping[int, Gain] | None = None,
) -> Track:
    """Return the estimate at each probe, from nothing later than it. It is not spliced.

    `llr` (probes, people) holds each probe's own LLRs, with NaN where a person is out of the count.
    `onsets_s` (probes,) holds the times of the probes in seconds, in order. `shared_error` is as
    in `Tracker.update`, with the shape (people,) or that of `llr`.

    Without `gains`, the figures are those of a session that has no checks. `gains` maps the last
    probe of each check to the gain from `check_share`, and needs each person's `separation`.
    """
    ratios, times_s = _checked(llr, onsets_s)
    if gains and separation is None:
        raise ValueError("gains can be used only with each person's separation")
    tracker = Tracker(memory_s)
    errors = np.broadcast_to(0.0 if shared_error is None else shared_error, ratios.shape)
    figures = []
    for probe, onset_s in enumerate(times_s):
        figures.append(tracker.update(onset_s, ratios[probe], errors[probe], separation))
        if gains and probe in gains:
            tracker.take_gain(gains[probe])
    return Track.of(figures)


def published_share(
    llr: ArrayLike,
    onsets_s: ArrayLike,
    memory_s: float = DEFAULT_MEMORY_S,
    min_group_size: int = DEFAULT_MIN_GROUP_SIZE,
    checked: Container[int] = (),
) -> Track:
    """Return the figures that a host is shown, which hide whoever comes or goes.

    The arguments are as in `track_share`, and an LLR of exactly 0 is a rejected epoch. A figure is
    NaN if it is not informative, or if fewer than `min_group_size` people in it gave evidence.
    `checked` holds the probes of gain checks.
    """
    ratios, times_s = _checked(llr, onsets_s)
    tracker, figures = PublishedTracker(memory_s), []
    for probe, row in enumerate(ratios):
        figure, is_fresh = _NOT_SHOWN, np.nan_to_num(row) != 0
        if is_fresh.sum() >= min_group_size:
            figure = tracker.update(times_s[probe], row, in_check=probe in checked)
        is_shown = figure.is_informative and is_fresh[tracker.is_member].sum() >= min_group_size
        figures.append(figure if is_shown else _NOT_SHOWN)
    return Track.of(figures)


def _checked(llr: ArrayLike, onsets_s: ArrayLike) -> tuple[Floats, Floats]:
    ratios, times_s = np.asarray(llr, dtype=np.float64), np.asarray(onsets_s, dtype=np.float64)
    if ratios.ndim != 2:
        raise ValueError(f"llr must have shape (probes, people), but has {ratios.shape}")
    if times_s.shape != ratios.shape[:1]:
        raise ValueError(f"onsets_s must have shape {ratios.shape[:1]}, but has {times_s.shape}")
    return ratios, times_s


def track_groups(llr: Iterable[Floats], interval_s: float) -> Iterator[FilterState]:
    """Yield what a `Tracker` would know after each probe, for many groups at once.

    Each item of `llr` is one probe, of shape (groups, people). Everyone is in the count throughout.
    """
    state = None
    for probe in llr:
        groups, people = probe.shape
        state = (state or FilterState.blank(people, (groups,))).after(
            interval_s / DEFAULT_MEMORY_S, probe, np.ones(people)
        )
        yield state
