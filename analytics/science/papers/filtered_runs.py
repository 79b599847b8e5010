"""Filtering whole runs and cutting epochs from them, as the papers do. The live path does not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.report import StudyError
from analytics.science.experiments.sample import TARGET, Runs
from analytics.science.p300.background import complete_channels
from analytics.science.p300.epochs import ARTIFACT_UV, LONGEST_BRIDGE_S
from analytics.science.p300.suitability import FEWEST_EPOCHS
from devices.formats import FileRecording

_MARGIN_S = 3.0
_SHORTEST_STRETCH_S = 1.0


@dataclass(frozen=True, eq=False)
class Signal:
    """A filtered run: (channels, samples) in µV, NaN where lost. `eog_uv` may have no rows."""

    eeg_uv: Floats
    eog_uv: Floats
    rate_hz: float
    onsets: Ints
    is_target: Flags

    def windows(self, samples_uv: Floats, times_s: Floats) -> Floats:
        """Shape (events, channels, times), from the nearest samples. NaN past the run's ends."""
        index = self.onsets[:, None] + np.round(times_s * self.rate_hz).astype(int)
        inside = (index >= 0) & (index < samples_uv.shape[1])
        return np.where(inside, samples_uv.take(index, axis=1, mode="clip"), np.nan).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Labelled:
    """One person's epochs in order of time: (epochs, channels, points) in µV, NaN where lost."""

    samples_uv: Floats
    is_target: Flags
    channels: tuple[str, ...]

    def take(self, which: Flags) -> "Labelled":
        return replace(self, samples_uv=self.samples_uv[which], is_target=self.is_target[which])

    def usable(self) -> "Labelled":
        return self.take(~is_lost(self.samples_uv))

    @property
    def fewest(self) -> int:
        """The size of the rarer class."""
        return int(min(self.is_target.sum(), (~self.is_target).sum()))

    def clean(self) -> "Labelled":
        """The usable epochs, or StudyError if they are too few."""
        usable = self.usable()
        if usable.fewest < FEWEST_EPOCHS:
            raise StudyError(
                f"Too few clean epochs: {usable.is_target.sum()} targets and "
                f"{(~usable.is_target).sum()} standards, where each needs {FEWEST_EPOCHS}."
            )
        return usable


def filtered(
    runs: Runs, band_hz: tuple[float, float], eog_band_hz: tuple[float, float] | None = None
) -> list[Signal]:
    """Each run from just before its first event to just after its last."""
    return [_filtered(run, band_hz, eog_band_hz or band_hz) for run in runs if run.events]


def cut(signals: Sequence[Signal], times_s: Floats, channels: tuple[str, ...]) -> Labelled:
    """An epoch for every event. One with a gap, or too large to be EEG, is all NaN."""
    samples_uv = np.concatenate([signal.windows(signal.eeg_uv, times_s) for signal in signals])
    samples_uv[~(np.abs(samples_uv) <= ARTIFACT_UV).all(axis=(1, 2))] = np.nan
    return Labelled(samples_uv, np.concatenate([s.is_target for s in signals]), channels)


def baselined(samples_uv: Floats, times_s: Floats) -> Floats:
    """Less the mean before the onset. A lost channel becomes flat."""
    waves = np.asarray(samples_uv, dtype=np.float64)
    waves = waves - waves[..., times_s < 0].mean(axis=-1, keepdims=True)
    return np.where(np.isnan(waves), 0.0, waves)


def is_lost(samples_uv: Floats) -> Flags:
    """Which epochs have no complete channel."""
    return np.asarray(~complete_channels(samples_uv).any(axis=1))


def _filtered(
    run: FileRecording, band_hz: tuple[float, float], eog_band_hz: tuple[float, float]
) -> Signal:
    onsets, margin = np.array([e.sample for e in run.events]), round(_MARGIN_S * run.rate_hz)
    start, stop = max(onsets[0] - margin, 0), onsets[-1] + margin
    breaks = [sample - start for sample in run.breaks if start < sample < stop]
    eog_uv = run.samples_uv[:0] if run.eog_uv is None else run.eog_uv
    return Signal(
        _band_pass(run.samples_uv[:, start:stop], run.rate_hz, band_hz, breaks),
        _band_pass(eog_uv[:, start:stop], run.rate_hz, eog_band_hz, breaks),
        run.rate_hz,
        onsets - start,
        np.array([event.code == TARGET for event in run.events]),
    )


def _band_pass(
    samples_uv: np.ndarray, rate_hz: float, band_hz: tuple[float, float], breaks: list[int]
) -> Floats:
    """Butterworth of order 4, both ways. Short holes are bridged; it starts afresh after others."""
    band = band_hz[0], min(band_hz[1], 0.45 * rate_hz)
    sos = scipy.signal.butter(4, band, "bandpass", fs=rate_hz, output="sos")
    result = np.full(samples_uv.shape, np.nan)
    for row, out in zip(samples_uv, result, strict=True):
        known = np.flatnonzero(np.isfinite(row))
        holes = np.flatnonzero(np.diff(known) > 1 + LONGEST_BRIDGE_S * rate_hz) + 1
        for first, last in pairwise(sorted({0, *holes, *known.searchsorted(breaks), len(known)})):
            stretch = known[first:last]
            if len(stretch) >= _SHORTEST_STRETCH_S * rate_hz:
                span = np.arange(stretch[0], stretch[-1] + 1)
                # A mirror as long as the slowest wave keeps the filter's start-up outside the run.
                pad = min(len(span) - 1, round(rate_hz / band[0]))
                bridged = np.interp(span, stretch, row[stretch])
                out[span] = scipy.signal.sosfiltfilt(sos, bridged, padtype="even", padlen=pad)
    return result
