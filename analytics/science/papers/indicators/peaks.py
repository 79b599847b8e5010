"""The indicators of an averaged response, and the epochs that go into it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.sample import Runs, has, rows_of
from analytics.science.papers.filtered_runs import Labelled, baselined, cut, filtered

BAND_HZ = (0.53, 30.0)
EOG_BAND_HZ = (5.3, 100.0)
TIMES_S = np.arange(-125, 251) / 250
REJECT_UV = 100.0
P3B_S, N200_S, P3A_S = (0.25, 0.7), (0.1, 0.3), (0.18, 0.3)
_LIKE_PZ = ("Pz", "CPz", "POz", "P3", "P4", "Cz", "P7", "P8", "Oz", "O1", "O2", "TP10", "TP9")


class Indicator(NamedTuple):
    """`sign` is 1 if the target should have the largest value, and -1 if the smallest."""

    number: str
    name: str
    unit: str
    sign: int


INDICATORS = (
    Indicator("1", "P3b peak", "µV", 1),
    Indicator("2", "N200 trough", "µV", -1),
    Indicator("3", "N200 to P3b", "µV", 1),
    Indicator("4", "N200 to P3b, less the standard’s", "µV", 1),
    Indicator("5", "P3b latency", "ms", -1),
    Indicator("6 (large)", "Time from N200 to P3b", "ms", 1),
    Indicator("6 (small)", "Time from N200 to P3b", "ms", -1),
    Indicator("7", "P3a peak at Fz", "µV", 1),
    Indicator("8", "P3a peak at Cz", "µV", 1),
)


@dataclass(frozen=True, eq=False)
class SiteEpochs:
    """Clean, baselined epochs at (Pz, Fz, Cz). A site that the headset lacks is NaN.

    `parietal` is the channel that serves as Pz.
    """

    waves_uv: Floats
    is_target: np.ndarray
    parietal: str
    rejected: int
    has_eog: bool


def responses(runs: Runs) -> SiteEpochs:
    """An epoch goes if its EOG passes ±100 µV. Without EOG, the three sites are held to that."""
    channels, signals = runs[0].channels, filtered(runs, BAND_HZ, EOG_BAND_HZ)
    parietal = next((name for name in _LIKE_PZ if has(channels, [name])), channels[0])
    present = {i: name for i, name in enumerate([parietal, "Fz", "Cz"]) if has(channels, [name])}
    rows = rows_of(channels, present.values())
    epochs = cut(signals, TIMES_S, channels)
    waves = np.full((len(epochs.is_target), 3, len(TIMES_S)), np.nan)
    waves[:, list(present)] = watched = baselined(epochs.samples_uv[:, rows], TIMES_S)
    peak_uv = np.abs(watched).max(axis=(1, 2))
    if has_eog := all(np.isfinite(signal.eog_uv).any() for signal in signals):
        eyes = (np.nan_to_num(signal.windows(signal.eog_uv, TIMES_S)) for signal in signals)
        peak_uv = np.concatenate([np.abs(windows).max(axis=(1, 2)) for windows in eyes])
    waves[(peak_uv > REJECT_UV) | np.isnan(epochs.samples_uv[:, 0, 0])] = np.nan
    kept = Labelled(waves, epochs.is_target, ("Pz", "Fz", "Cz")).clean()
    rejected = len(waves) - len(kept.is_target)
    return SiteEpochs(kept.samples_uv, kept.is_target, parietal, rejected, has_eog)


def indicators(averages_uv: Floats, standards_uv: Floats) -> Floats:
    """From averages of shape (..., 3 sites, times) to (..., len(INDICATORS))."""
    pz, fz, cz = np.moveaxis(averages_uv, -2, 0)
    (p3b, p3b_ms), (depth, n200_ms) = _peak(pz, P3B_S), _peak(-pz, N200_S)
    standard = standards_uv[..., 0, :]
    usual = _peak(standard, P3B_S)[0] + _peak(-standard, N200_S)[0]
    span, gap_ms = p3b + depth, p3b_ms - n200_ms
    p3a = [_peak(site, P3A_S)[0] for site in (fz, cz)]
    return np.stack([p3b, -depth, span, span - usual, p3b_ms, gap_ms, gap_ms, *p3a], axis=-1)


def _peak(waves: Floats, window_s: Sequence[float]) -> tuple[Floats, Floats]:
    """The largest value in the window, and its time in ms."""
    inside = (window_s[0] <= TIMES_S) & (window_s[1] >= TIMES_S)
    return waves[..., inside].max(axis=-1), 1000 * TIMES_S[inside][waves[..., inside].argmax(-1)]
