"""Read a device's sample counter, which may wrap, skip, restart or be noise."""

from dataclasses import dataclass

import numpy as np

from devices.formats.losses import Floats, Integers


@dataclass(frozen=True)
class Count:
    """`steps[i]` samples pass from row i to the next, or 0 where the counter restarts.

    `cycle` is the number of samples after which it wraps, or 0.
    """

    steps: Integers
    cycle: int


def read_counter(counter: Floats) -> Count | None:
    """None if the column does not count samples one by one."""
    known = np.isfinite(counter) & (np.abs(counter) < 2**53)
    if known.mean() < 0.8 or np.any(counter[known] % 1):
        return None
    rows = np.flatnonzero(known)
    values = _one_for_each_sample(counter[known].astype(np.int64))
    changes = np.diff(values)
    stride = int(np.median(changes))  # A Cyton with a Daisy counts in twos.
    if stride < 1 or np.mean(changes == stride) < 0.8 or np.mean(changes == 0) > 0.005:
        return None
    if modulus := _modulus(values, stride):
        changes %= modulus
    steps = np.ones(len(counter) - 1, dtype=np.int64)
    steps[rows[1:] - 1] = np.maximum(changes // stride - (np.diff(rows) - 1), 0)
    return Count(steps, modulus // stride)


def _one_for_each_sample(values: Integers) -> Integers:
    """Number the samples of a device that numbers its packets. A Ganglion's hold two each."""
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
    lengths = np.diff(starts, append=len(values))
    size = int(np.median(lengths))
    if not 1 < size <= 32 or np.mean(lengths == size) < 0.8 or len(starts) < 10:
        return values
    within = np.arange(len(values)) - np.repeat(starts, lengths)
    within[: lengths[0]] += max(0, size - lengths[0]) * (values[0] != 0)
    # A Ganglion begins each cycle with packet 0, which holds one sample, and goes on at 1 or 101.
    zeros = lengths[values[starts] == 0]
    if len(zeros) and np.all(zeros == 1):
        return np.where(values == 0, 0, (values - values[values != 0].min()) * size + within + 1)
    numbers: Integers = (values - values.min()) * size + within
    return numbers


def _modulus(values: Integers, stride: int) -> int:
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls) == 0:
        return 0
    lengths, counts = np.unique(values[falls] - values[falls + 1] + stride, return_counts=True)
    if counts.max() > 1:
        return int(lengths[counts.argmax()])
    top = int(values.max())
    return next((2**bits for bits in (7, 8, 16, 32) if 0 < 2**bits - top <= 32), 0)
