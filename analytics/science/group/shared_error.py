"""Errors that last, which no number of probes averages out.

An offset moves everyone's LLRs the same way. The gain is the size of the P300 in the meeting,
relative to its size in calibration. At a gain of g, a true share s reads as g × s.

Checks measure both (see `gain`). Until one has, the LLRs can show that the gain is full, because
then some people keep giving positive ones. They cannot prove that it is low: a group in which
everyone attends to half of the tones looks the same. So a low gain may widen the range, but it
does not move the share.

A `tally` (..., 2, 3) holds fading sums of 1, the LLR and its square. Its first row is for everyone.
Its second row is for the witnesses: people who were thought to attend before their LLR came.
"""

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats

TALLY_SHAPE = (2, 3)
# Without a check: a calibration that was too modest, a right one, and two that overrate the P300.
GAINS: Floats = np.array([1.2, 1.0, 0.7, 0.42])
GAINS.flags.writeable = False
BELIEVED = slice(2)

# Offsets, in standard deviations of an epoch's noise: one that is too small to detect, and that of
# a single calibration, which only other people's can average out.
OFFSET_SD = 0.03
_OWN_OFFSET_SD = 0.1
_GAIN_SD = 0.035
# People who rest on a cohort share an offset of this part of their relative error. After a check,
# these parts of that error are left in the offset and in the gain.
_BORROWED_OFFSET = 0.4
_CHECKED_OFFSET, _CHECKED_GAIN = 0.15, 0.3
# Faint responses pass their calibration partly by luck, and so they are all overrated. This moves
# the share by 0.1 when the LLRs have this variance, and by much more below it.
_FAINT_VARIANCE, _MOST_LUCK = 0.35, 0.25
# A range that is cut off at 0 or 1 can look narrow however poor the evidence is. So there is no
# figure if the lasting error would be over this at a share of one half.
_MOST_SD = 0.17
# The gain is taken to be full with this probability, whatever the witnesses show. The witnesses
# decide on the rest.
_TRUST = 0.55
# When the witnesses show a full gain, it is over 1 with this probability.
_MODEST = 0.12
_DOUBT_PRIOR = np.array([0.4, 0.2, 0.4])
# What the witnesses show at each gain. It is less than the gain, as some of them do not attend.
_SHOWN_GAINS = np.array([0.8, 0.63, 0.45])
_SHOWN_SD = 0.08
_WITNESS_POWER = 4
# Doubt sets in after about this many witnesses, or epochs in all. A small group's first figures are
# wide from noise alone, and doubt on top of that would leave the host with nothing for a while.
_FIRST_WITNESSES, _FIRST_EPOCHS = 5.0, 75.0
_LEVEL_SD = 0.04
# A tally fades in five memories, and faster once it is large. A crowd needs no old evidence, and
# keeping it would hide a P300 that shrinks during the meeting.
_TALLY_MEMORIES = 5.0
_LARGE_TALLY = 500.0
_TINY = 1e-9


def add_probe(
    tally: Floats, llr: Floats, person_weights: Floats, expected: Floats, memories: float
) -> Floats:
    """Return the tally with one more probe, which came `memories` after the last.

    `expected` (..., people) is each person's chance of attending, before `llr` is known.
    """
    heard = person_weights * (llr != 0)
    counts = np.stack([heard, heard * expected**_WITNESS_POWER], axis=-2)
    powers = np.stack([np.ones_like(llr), llr, llr**2], axis=-1)
    kept = np.exp(-memories / _TALLY_MEMORIES) / (1 + memories * tally[..., :1] / _LARGE_TALLY)
    return np.asarray(kept * tally + counts @ powers)


def small_error_sd(
    tally: Floats, share: Floats, people: float, borrowed_sd: float, offset_sd: float | None
) -> tuple[Floats, Flags]:
    """Return the SD (...) that offsets and small gains add to a share, and whether it is bearable.

    The same offset moves the share further when the detectors are weak. `borrowed_sd` is the
    relative error of people whose response is taken from a cohort. `offset_sd` is the error of the
    offset that checks have measured, or None without a check.
    """
    variance = _llr_variance(tally)
    offset = OFFSET_SD**2 + _OWN_OFFSET_SD**2 / people
    if offset_sd is None:
        luck = np.minimum(0.1 * (_FAINT_VARIANCE / variance) ** 2, _MOST_LUCK)
        fixed = (offset + (_BORROWED_OFFSET * borrowed_sd) ** 2) / variance + luck**2
        gain_sd = np.hypot(_GAIN_SD, borrowed_sd)
    else:
        fixed = (offset + offset_sd**2 + (_CHECKED_OFFSET * borrowed_sd) ** 2) / variance
        gain_sd = _CHECKED_GAIN * borrowed_sd
    return np.sqrt(fixed + (gain_sd * share) ** 2), fixed + (gain_sd / 2) ** 2 <= _MOST_SD**2


def gain_weights(tally: Floats) -> Floats:
    """Return how plausible each of GAINS is, as (..., gains)."""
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
    doubt /= doubt.sum(axis=-1, keepdims=True)
    heard = (count / _FIRST_WITNESSES) ** 2 + (tally[..., 0, 0] / _FIRST_EPOCHS) ** 4
    doubt *= (heard / (heard + 1))[..., None]
    modest, low = _MODEST * doubt[..., :1], (1 - _TRUST) * doubt[..., 1:]
    return np.concatenate([modest, 1 - modest - low.sum(axis=-1, keepdims=True), low], axis=-1)


def are_possible(gains: Floats, levels: Floats) -> Floats:
    """Return (gains, levels). A level well above a gain rules it out, as the share would pass 1."""
    possible = scipy.special.ndtr((gains[:, None] - levels) / _LEVEL_SD + 1)
    return np.where(gains[:, None] >= 1, 1.0, possible)


def _llr_variance(tally: Floats) -> Floats:
    """Calibrated LLRs of variance v have a mean square of v + v²/4, whoever attends."""
    mean_square = tally[..., 0, 2] / (tally[..., 0, 0] + _TINY)
    return np.asarray(np.maximum(2 * (np.sqrt(1 + mean_square) - 1), _TINY))
