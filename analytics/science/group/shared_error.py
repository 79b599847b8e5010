"""Errors that everyone shares, which no number of people averages out.

An offset moves everyone's LLRs the same way. The gain is the size of the P300 in the meeting,
relative to its size in calibration. At a gain of g, a true share s reads as g × s.

LLRs can show that the gain is full, because then some people keep giving positive ones. They cannot
prove that it is low: a group in which everyone attends to half of the tones looks the same. So a
low gain may widen the range, but it never becomes the likeliest case.

A `tally` (..., 2, 3) holds fading sums of 1, the LLR and its square. Its first row is for everyone.
Its second row is for the witnesses: people who were thought to attend before their LLR came.
"""

import numpy as np
import scipy

from analytics.science.array_types import Floats

TALLY_SHAPE = (2, 3)
GAINS: Floats = np.array([1.0, 0.7, 0.5])
GAINS.flags.writeable = False

# Changes too small to detect: of the offset, in standard deviations of an epoch's noise, and of the
# gain. They are chosen so that 500 good detectors still give a range under 0.2 wide.
_OFFSET_SD = 0.035
_GAIN_SD = 0.04
# The gain is taken to be full with this probability, whatever the witnesses show. It is over one
# half, so the median stays with the calibrated reading. The witnesses decide on the rest.
_TRUST = 0.55
_DOUBT_PRIOR = np.array([0.4, 0.2, 0.4])
# What the witnesses show at each gain. It is less than the gain, as some of them do not attend.
_SHOWN_GAINS = np.array([0.8, 0.63, 0.45])
_SHOWN_SD = 0.08
_WITNESS_POWER = 4
# Doubt sets in once about this many have been heard. A small group's first figures are wide from
# noise alone, and doubt on top of that would leave the host with nothing for several probes.
_FIRST_WITNESSES = 5.0
# A tally fades in five memories, and faster once it is large. A crowd needs no old evidence, and
# keeping it would hide a P300 that shrinks during the meeting.
_TALLY_MEMORIES = 5.0
_LARGE_TALLY = 500.0
_TINY = 1e-9


def add_probe(tally: Floats, llr: Floats, say: Floats, expected: Floats, memories: float) -> Floats:
    """Return the tally with one more probe, which came `memories` after the last.

    `expected` (..., people) is each person's chance of attending, before `llr` is known.
    """
    heard = say * (llr != 0)
    counts = np.stack([heard, heard * expected**_WITNESS_POWER], axis=-2)
    powers = np.stack([np.ones_like(llr), llr, llr**2], axis=-1)
    kept = np.exp(-memories / _TALLY_MEMORIES) / (1 + memories * tally[..., :1] / _LARGE_TALLY)
    return np.asarray(kept * tally + counts @ powers)


def small_error_sd(tally: Floats, share: Floats, borrowed_sd: float = 0.0) -> Floats:
    """Return the SD (...) that small offsets and gains add to a share.

    The same offset moves the share further when the detectors are weak. `borrowed_sd` is the
    doubt about the gain that comes from people whose response is taken from a cohort.
    """
    gain_sd = np.hypot(_GAIN_SD, borrowed_sd)
    return np.asarray(np.hypot(_OFFSET_SD / np.sqrt(_llr_variance(tally)), gain_sd * share))


def gain_weights(tally: Floats, levels: Floats) -> Floats:
    """Return how plausible each of GAINS is at each level, as (..., gains, levels)."""
    count, total, squares = np.moveaxis(tally[..., 1, :], -1, 0)
    count = count + _TINY
    mean = total / count
    variance = np.maximum(squares / count - mean**2, _llr_variance(tally))
    # At a gain of g, an attending person's LLRs have a mean of (g − ½) times their variance.
    excess = (0.5 + mean / variance)[..., None] - _SHOWN_GAINS
    excess[..., 0] = np.minimum(excess[..., 0], 0.0)
    error_variance = 1 / (count * variance) + _SHOWN_SD**2
    misfit = excess**2 / (2 * error_variance[..., None])
    doubt = _DOUBT_PRIOR * np.exp(misfit.min(axis=-1, keepdims=True) - misfit)
    doubted = (1 - _TRUST) * count**2 / (count**2 + _FIRST_WITNESSES**2)
    weights = doubted[..., None] * doubt / doubt.sum(axis=-1, keepdims=True)
    weights[..., 0] += 1 - doubted

    # A level well above a gain rules that gain out, since the share would be over 100%.
    possible = scipy.special.ndtr((GAINS[:, None] - levels) / _GAIN_SD + 1)
    possible[0] = 1.0
    return np.asarray(weights[..., None] * possible)


def _llr_variance(tally: Floats) -> Floats:
    """Calibrated LLRs of variance v have a mean square of v + v²/4, whoever attends."""
    mean_square = tally[..., 0, 2] / (tally[..., 0, 0] + _TINY)
    return np.asarray(np.maximum(2 * (np.sqrt(1 + mean_square) - 1), _TINY))
