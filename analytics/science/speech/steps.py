"""The clock of speech following: steps of five seconds from time 0, and the data that each needs.

A step needs nothing that is later than its own end.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

LOUDNESS_RATE_HZ = 64
STEP_S = 5
EEG_WINDOW_S = 7
LOUDNESS_WINDOW_S = 20
# Filters are wrong at the very end of a window, so that part is left to the next step.
MARGIN_S = 0.25
MOST_SOURCES = 8

# Whatever the caller names a person by. Sums are made in the order of these names.
Key = TypeVar("Key", bound=int | str | UUID)
# The loudness of each source of sound, by the source's name.
Sound = Mapping[str, NDArray[np.floating]]


@dataclass(frozen=True, eq=False)
class EegWindow:
    """One person's raw EEG for a step. `samples_uv` is (channels, samples), NaN where lost."""

    channels: tuple[str, ...]
    rate_hz: float
    samples_uv: NDArray[np.floating]


def eeg_span(step: int, rate_hz: float) -> tuple[int, int]:
    """The first sample of the step's EEG and the one after its last. Sample 0 is at time 0."""
    stop = round((step + 1) * STEP_S * rate_hz)
    return stop - round(EEG_WINDOW_S * rate_hz), stop


def loudness_span(step: int) -> tuple[int, int]:
    """The first value of the step's loudness and the one after its last. Value k is at k / 64 s."""
    stop = (step + 1) * STEP_S * LOUDNESS_RATE_HZ
    return stop - LOUDNESS_WINDOW_S * LOUDNESS_RATE_HZ, stop


def cut(values: NDArray[np.floating], span: tuple[int, int]) -> NDArray[np.floating]:
    """`values[..., start:stop]`, with NaN for whatever lies before or after the array."""
    start, stop = span
    if start >= 0 and stop <= values.shape[-1]:
        return values[..., start:stop]
    window = np.full((*values.shape[:-1], stop - start), np.nan)
    first, last = max(start, 0), min(stop, values.shape[-1])
    if first < last:
        window[..., first - start : last - start] = values[..., first:last]
    return window


def steps_between(start_s: float, end_s: float) -> range:
    """The steps that end after `start_s` and no later than `end_s`."""
    return range(max(int(start_s / STEP_S + 1e-9), 0), int(end_s / STEP_S + 1e-9))
