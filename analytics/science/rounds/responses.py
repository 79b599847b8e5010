"""From the raw windows around a stimulus and its answer to what confidence is read from.

As with the P300 epochs, there is no filter state: a trial depends on its two windows alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.p300.epochs import ARTIFACT_UV, bridge_holes
from analytics.science.p300.quality import drift_and_mains, is_stuck

# Each is a 1.5 s epoch with 0.4 s on either side for the filter.
STIMULUS_WINDOW_S = (-0.4, 1.9)
RESPONSE_WINDOW_S = (-1.4, 0.9)
EPOCH_SAMPLES = 24
_MARGIN_S = 0.4
_STUCK_CHECK_HZ = 128
_EEG_RATE_HZ, _EEG_CUTOFF_HZ = 16, 6.5
_EYE_RATE_HZ, _EYE_CUTOFF_HZ = 100, 20.0


@dataclass(frozen=True, eq=False)
class Responses:
    """One person's trials. An input they never had is None; one that a trial lacks is NaN.

    `stimulus_uv` and `response_uv` are (trials, channels, 24), `eyes` is (trials, 4), and
    `measures` is (trials, any number) of ready-made EEG features, such as a table's.
    """

    response_time_s: Floats
    stimulus_uv: Floats | None = None
    response_uv: Floats | None = None
    eyes: Floats | None = None
    measures: Floats | None = None

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values is not None and len(values) != len(self):
                raise ValueError(f"{name} has {len(values)} trials, not {len(self)}")

    def __len__(self) -> int:
        return len(self.response_time_s)

    def take(self, which: ArrayLike | slice) -> Self:
        """The trials picked by a mask, a slice or a list of positions."""
        rows = which if isinstance(which, slice) else np.asarray(which)
        return type(self)(**{k: v[rows] for k, v in vars(self).items() if v is not None})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The trials of all `parts`, with NaN where one lacks an input that another has."""
        joined = {}
        for name in vars(parts[0]):
            values = [getattr(part, name) for part in parts]
            if shape := next((v.shape for v in values if v is not None), None):
                joined[name] = np.concatenate(
                    [
                        np.full((len(part), *shape[1:]), np.nan) if v is None else v
                        for part, v in zip(parts, values, strict=True)
                    ]
                )
        return cls(**joined)


@dataclass(frozen=True, eq=False)
class Voter:
    """One person's trials, in order of time, and whether each answer was right."""

    responses: Responses
    correct: Flags

    @property
    def answered(self) -> Flags:
        return self.responses.response_time_s > 0


def window_samples(window_s: tuple[float, float], rate_hz: float) -> tuple[int, int]:
    """How many samples a window holds before its event, and from the event on."""
    return round(-window_s[0] * rate_hz), round(window_s[1] * rate_hz)


def cut_responses(
    response_time_s: ArrayLike,
    stimulus_windows_uv: ArrayLike,
    response_windows_uv: ArrayLike,
    rate_hz: float,
    eye_row: int | None = None,
) -> Responses:
    """Trials from raw windows of shape (trials, channels, before + after), NaN where lost.

    `eye_row` is the vertical eye or EOG channel, if there is one. All other rows are EEG.
    """
    stimulus = _mended(stimulus_windows_uv, STIMULUS_WINDOW_S, rate_hz)
    response = _mended(response_windows_uv, RESPONSE_WINDOW_S, rate_hz)
    eyes = None
    if eye_row is not None:
        eyes = _eye_features(stimulus[:, [eye_row]], response[:, [eye_row]], rate_hz)
        stimulus, response = np.delete(stimulus, eye_row, 1), np.delete(response, eye_row, 1)
    return Responses(
        np.asarray(response_time_s, dtype=np.float64),
        _eeg_epochs(stimulus, STIMULUS_WINDOW_S, rate_hz),
        _eeg_epochs(response, RESPONSE_WINDOW_S, rate_hz),
        eyes,
    )


def _mended(windows_uv: ArrayLike, window_s: tuple[float, float], rate_hz: float) -> Floats:
    """The windows with short holes bridged, and NaN for a flat or railed channel."""
    windows = np.array(windows_uv, dtype=np.float64)
    length = sum(window_samples(window_s, rate_hz))
    if windows.ndim != 3 or windows.shape[2] != length:
        raise ValueError(
            f"windows from {window_s[0]} to {window_s[1]} s must have shape "
            f"(trials, channels, {length}) at {rate_hz:g} Hz, but have {windows.shape}"
        )
    stuck = is_stuck(windows[..., :: max(1, int(rate_hz // _STUCK_CHECK_HZ))])
    for trial, channel in np.argwhere(~np.isfinite(windows).all(axis=2)):
        row = windows[trial, channel]
        row[np.isinf(row)] = np.nan
        bridge_holes(row, rate_hz)
    windows[stuck] = np.nan
    return windows


def _eeg_epochs(windows: Floats, window_s: tuple[float, float], rate_hz: float) -> Floats | None:
    if windows.shape[1] == 0:
        return None
    epochs = windows @ _low_pass(window_s, rate_hz, _EEG_RATE_HZ, _EEG_CUTOFF_HZ)
    line = np.vander(np.arange(EPOCH_SAMPLES), 2)
    epochs -= epochs @ (line @ np.linalg.pinv(line))
    epochs[np.abs(epochs).max(axis=2) > ARTIFACT_UV] = np.nan
    return epochs


def _eye_features(stimulus: Floats, response: Floats, rate_hz: float) -> Floats:
    """Distance during the stimulus (250 ms); spread and mean velocity during stimulus and mask
    (500 ms); mean velocity in the 500 ms around the answer."""
    seen = (stimulus @ _low_pass(STIMULUS_WINDOW_S, rate_hz, _EYE_RATE_HZ, _EYE_CUTOFF_HZ))[:, 0]
    said = (response @ _low_pass(RESPONSE_WINDOW_S, rate_hz, _EYE_RATE_HZ, _EYE_CUTOFF_HZ))[:, 0]
    quarter, answer = _EYE_RATE_HZ // 4, _EYE_RATE_HZ
    return np.column_stack(
        [
            np.abs(np.diff(seen[:, : quarter + 1])).sum(axis=1),
            seen[:, : 2 * quarter + 1].std(axis=1),
            (seen[:, 2 * quarter] - seen[:, 0]) / 0.5,
            (said[:, answer + quarter] - said[:, answer - quarter]) / 0.5,
        ]
    )


@lru_cache(maxsize=32)
def _low_pass(
    window_s: tuple[float, float], rate_hz: float, new_rate_hz: int, cutoff_hz: float
) -> Floats:
    """The matrix that takes a window to its 1.5 s epoch at `new_rate_hz`, up to a constant."""
    before, after = window_samples(window_s, rate_hz)
    length = before + after
    times_s = (np.arange(length) + 0.5) / rate_hz
    wanted_s = times_s[before] + window_s[0] + _MARGIN_S
    wanted_s += np.arange(round(1.5 * new_rate_hz)) / new_rate_hz
    hz = np.arange(1, length) * rate_hz / (2 * length)
    hz = hz[hz < 2 * cutoff_hz, None]
    gain = 1 / np.sqrt(1 + (hz / cutoff_hz) ** 24)
    analysis = np.cos(2 * np.pi * hz * times_s) * 2 / length
    matrix = analysis.T @ (gain * np.cos(2 * np.pi * hz * wanted_s))
    # Hum goes first: mirrored by the cosines, it would have corners that leak into the band.
    nuisance = drift_and_mains(length, rate_hz)
    return np.asarray(matrix - np.linalg.pinv(nuisance)[:, 2:] @ (nuisance[2:] @ matrix))
