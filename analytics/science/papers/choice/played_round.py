"""A finished round, and how often each way of reading it finds the cell that people wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.papers.combination.rules import Groups, combine
from analytics.science.papers.indicators import peaks
from analytics.science.rounds.board import cell_log_likelihood
from analytics.science.rounds.shared_choice import shared_choice

POSTERIOR = "Posterior"
INDICATOR_NAMES = tuple(f"{each.number}: {each.name}" for each in peaks.INDICATORS)
_SITES = ("pz", "fz", "cz")
_SIGNS = np.array([each.sign for each in peaks.INDICATORS])
_TO_PEAK_TIMES = np.array([np.interp(peaks.TIMES_S, TIMES_S, row) for row in np.eye(len(TIMES_S))])


@dataclass(frozen=True, eq=False)
class PlayedRound:
    """Everyone wanted `cell`. `lines` is (lines, cells), and `order` is (repetitions, lines).

    `llr` is (people, flashes), in the order of flashing. `waves_uv` holds each person's
    `site_waves` for the same flashes; without it there are no ERP indicators.
    """

    llr: Floats
    lines: NDArray[np.bool_]
    order: NDArray[np.int_]
    cell: int
    flash_interval_s: float
    waves_uv: Floats | None = None

    def __post_init__(self) -> None:
        if self.llr.ndim != 2 or self.llr.shape[1] != self.order.size:
            raise ValueError(f"llr must be (people, {self.order.size}), not {self.llr.shape}")
        if (np.sort(self.order) != np.arange(len(self.lines))).any():
            raise ValueError("each repetition in order must flash every line once")

    def by_line(self, values: Floats) -> Floats:
        """From (people, flashes, ...) to (people, repetitions, lines, ...)."""
        starts = len(self.lines) * np.arange(len(self.order))[:, None]
        return np.asarray(values[:, starts + np.argsort(self.order)])


@dataclass(frozen=True, eq=False)
class RoundHits:
    """Per repetition: each rule's and indicator's hit (0 to 1, as ties are shared), and whether
    the posterior was sure. An indicator whose site nobody has is NaN."""

    hits: dict[str, Floats]
    sure: NDArray[np.bool_]


def site_waves(epochs: Epochs, channels: Sequence[str]) -> Floats:
    """Baselined epochs at Pz, Fz and Cz. NaN for a site that is absent or passes ±100 µV."""
    names = [name.casefold() for name in channels]
    waves = np.full((len(epochs), len(_SITES), len(TIMES_S)), np.nan)
    for row, site in enumerate(_SITES):
        if site in names:
            waves[:, row] = epochs.samples[:, names.index(site)]
    waves -= waves[..., TIMES_S < 0].mean(axis=-1, keepdims=True)
    waves[np.abs(waves).max(axis=-1) > peaks.REJECT_UV] = np.nan
    return waves


def read_round(played: PlayedRound, people: NDArray[np.int_]) -> RoundHits:
    """What these people's evidence alone says after each repetition."""
    llr = np.nan_to_num(played.by_line(played.llr[people])).cumsum(axis=1)
    evidence = cell_log_likelihood(llr, played.lines)
    choices = [shared_choice(so_far) for so_far in evidence.swapaxes(0, 1)]
    hits = {POSTERIOR: _hit(np.array([choice.posterior for choice in choices]), played.cell)}

    # The published rules take scores from 0 to 1, averaged over repetitions.
    mean_llr = (llr / np.arange(1, llr.shape[1] + 1)[:, None]).reshape(len(people), -1).T
    is_target = np.tile(played.lines[:, played.cell], len(played.order))
    scores = combine(Groups(scipy.special.expit(mean_llr), mean_llr, is_target))
    if played.waves_uv is not None:
        scores |= _indicators(played.by_line(played.waves_uv[people]))
    # By rank, the best row and the best column decide whatever the scale of a rule.
    ranks = scipy.stats.rankdata(
        [own.reshape(played.order.shape) for own in scores.values()], axis=-1
    )
    hits |= dict(zip(scores, _hit(ranks @ played.lines, played.cell), strict=True))
    return RoundHits(hits, np.array([choice.sure for choice in choices]))


def _indicators(waves_uv: Floats) -> dict[str, Floats]:
    """Each line's average over people and the repetitions so far, signed so that largest wins."""
    counts = np.isfinite(waves_uv[..., :1]).sum(axis=0).cumsum(axis=0)
    averages = np.nansum(waves_uv, axis=0).cumsum(axis=0) / counts.clip(1)
    others = (averages.sum(axis=1, keepdims=True) - averages) / (averages.shape[1] - 1)
    averages[:, :, counts[-1].sum(axis=(0, 2)) == 0] = np.nan
    values = _SIGNS * peaks.indicators(averages @ _TO_PEAK_TIMES, others @ _TO_PEAK_TIMES)
    if not counts[-1, :, 0].any():
        values[..., [each.unit == "ms" for each in peaks.INDICATORS]] = np.nan
    return dict(zip(INDICATOR_NAMES, np.moveaxis(values, -1, 0), strict=True))


def _hit(cell_scores: Floats, cell: int) -> Floats:
    best = cell_scores.max(axis=-1, keepdims=True)
    is_best = cell_scores >= best - 1e-12
    return np.where(np.isnan(best[..., 0]), np.nan, is_best[..., cell] / is_best.sum(-1).clip(1))
