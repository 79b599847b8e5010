"""How far each person's targets in a check score above the targets that they would ignore.

Everything here is in standard deviations of one epoch's noise, which the standards show.
"""

from dataclasses import dataclass

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.group.filter_state import STRONGEST_LLR
from analytics.science.group.gain import KEPT
from analytics.science.group.shared_error import OFFSET_SD

# An LLR's noise is about this part of d-prime, because a calibration scales it down for doubt.
_USUAL_SCALE, _LEAST_SCALE = 0.85, 0.3
# What is expected of the noise counts as this many epochs.
_EXPECTED_EPOCHS = 100
# A calibration's zero is off by an amount that the group shares, and at least as much of its own.
_ZERO_SD = 0.15
# The error of a calibration's response to the pitch, and the least by which people's differ.
_PITCH_ERROR, _LEAST_PITCH_SD = 0.25, 0.05


@dataclass(frozen=True, eq=False)
class Rises:
    """`means` and their `variances` are (people,), and `shared_sd` is the error that all share.

    The other fields are as in `Gain`.
    """

    means: Floats
    variances: Floats
    shared_sd: float
    offset: float
    offset_sd: float
    scale: float
    unevenness: float


def measure(targets: Floats, standards: Floats, separation: Floats, pitch_llr: Floats) -> Rises:
    """The arguments are as in `check_share`. Everyone must have a target that is evidence."""
    rare_count, rare_mean, rare_squares = _sums(targets)
    count, mean, squares = _sums(standards)
    freedom, squares = (count - 1).clip(0), squares / separation**2
    pooled = max(_variance(squares.sum(), freedom.sum(), _USUAL_SCALE**2), _LEAST_SCALE**2)
    noise = separation * np.sqrt(
        (squares + _EXPECTED_EPOCHS * pooled) / (freedom + _EXPECTED_EPOCHS)
    )
    # A response differs from one target to the next, so targets scatter more than standards do.
    scatter = max(_variance((rare_squares / noise**2).sum(), (rare_count - 1).sum(), 1.0), 1.0)

    pitch, pitch_doubt = shrink(pitch_llr / noise, np.full(len(noise), _PITCH_ERROR**2))
    zero = -KEPT * separation / 2
    offsets = mean / noise + pitch - zero
    known = count > 0
    between = offsets[known].var() - np.mean(1 / count[known]) if known.any() else 0.0
    own = max(between, _ZERO_SD**2)
    trust = count / (count + 1 / own)
    precision = trust.sum() / own + _ZERO_SD**-2
    offset = trust @ offsets / own / precision
    return Rises(
        means=rare_mean / noise - zero - offset - trust * (offsets - offset),
        variances=scatter / rare_count + (1 - trust) * own + pitch_doubt + _LEAST_PITCH_SD**2,
        shared_sd=float(
            np.sqrt(1 / precision + OFFSET_SD**2 + (pitch_llr / noise).var() / len(noise))
        ),
        offset=float(offset),
        offset_sd=float(precision**-0.5),
        scale=float(np.sqrt(pooled)),
        unevenness=float(np.sqrt(own - _ZERO_SD**2)),
    )


def shrink(values: Floats, error_variances: Floats) -> tuple[Floats, Floats]:
    """Move noisy values towards their mean, by empirical Bayes. Also return the variances left."""
    between = max(float(values.var() - error_variances.mean()), 0.0)
    trust = between / (between + error_variances)
    return values.mean() + trust * (values - values.mean()), trust * error_variances


def _sums(llr: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each person's number of epochs, their mean, and the sum of squares about it."""
    llr = np.nan_to_num(llr).clip(-STRONGEST_LLR, STRONGEST_LLR)
    count = (llr != 0).sum(axis=0)
    mean = llr.sum(axis=0) / count.clip(1)
    return count, mean, ((llr - mean) ** 2).sum(axis=0, where=llr != 0)


def _variance(squares: float, freedom: float, expected: float) -> float:
    return float((squares + _EXPECTED_EPOCHS * expected) / (freedom + _EXPECTED_EPOCHS))
