"""How well a detector works on data that it has not seen, worked out from summaries alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.p3a import p3a_waves
from analytics.science.p300.sources import Sources

# Many people have no P3a and some have 3 µV. This much is taken in the shape that misleads most.
_UNMEASURED_P3A_UV = 1.0
# Three points a side that stand for a standard normal distribution (Gauss-Hermite quadrature).
_POINTS = np.array(list(product((-(3**0.5), 0.0, 3**0.5), repeat=3)))
_CHANCES = np.prod(list(product((1 / 6, 2 / 3, 1 / 6), repeat=3)), axis=1)


@dataclass(frozen=True)
class Contrast:
    """A difference between two kinds of epoch, in standard deviations, and its standard error."""

    observed: float
    error: float


@dataclass(frozen=True)
class Validation:
    """What detectors read on the folds that they were not fitted to.

    `attention` compares attended targets with ignored ones, or with standards if none was ignored,
    and `over_standards` always with standards. Both are None without labelled targets. `unattended`
    is the mean output for an ignored target, and `sd` the standard deviation of an output.
    `unattended_share` is the part of the error of `attention` that comes from `unattended`.
    `pitch` is how far `unattended` lies above the mean output for a standard.
    """

    attention: Contrast | None
    over_standards: Contrast | None
    unattended: float
    unattended_share: float
    sd: float
    pitch: float


def validate(
    sources: Sources, detectors: Sequence[Detector], *, on_meetings: bool = False
) -> Validation:
    """Read each fold of the sources with its own detector.

    The targets are those of the calibrations, or with `on_meetings` those of the meetings. Not all
    of the latter were attended, so they show the least that the response can be.
    """
    folds = [_read_fold(sources, fold, detector) for fold, detector in enumerate(detectors)]
    outputs, lent_pitches, sds = (np.array(column) for column in zip(*folds, strict=True))
    sd = max(float(sds.mean()), 1e-6)
    counts = sources.counts.sum(axis=1).clip(1e-12)
    levels = np.einsum("sfk,fsk->sk", sources.counts, outputs) / counts
    standards = sources.standards_worth()
    standard = standards @ levels[:, Kind.STANDARD] / standards.sum()
    rises = levels - levels[:, Kind.STANDARD, None]

    ignored = sources.worth(Kind.IGNORED)
    lent = sources.borrowed.pitch_epochs if sources.borrowed else 0.0
    pitch_variance = 1 / (ignored.sum() + lent) if ignored.sum() + lent else 0.0
    pitch = (ignored @ rises[:, Kind.IGNORED] + lent * lent_pitches.mean()) * pitch_variance
    if sources.is_newcomer and not lent:
        pitch = np.mean([_unmeasured_p3a(sources, detector) for detector in detectors])
    attended = sources.worth(Kind.ATTENDED) * (sources.is_meeting == on_meetings)
    if not attended.any():
        return Validation(None, None, float(standard + pitch), 0.0, sd, float(pitch))

    variance = 1 / attended.sum()
    rise = attended @ rises[:, Kind.ATTENDED] * variance
    # Both differences hold the error of the same standards, which cancels between them.
    common = (attended * ignored / counts[:, Kind.STANDARD]).sum() * variance * pitch_variance
    total = variance + pitch_variance - 2 * common
    return Validation(
        attention=Contrast(float((rise - pitch) / sd), float(np.sqrt(total))),
        over_standards=Contrast(float(rise / sd), float(np.sqrt(variance))),
        unattended=float(standard + pitch),
        unattended_share=float((pitch_variance - common or 1 / standards.sum()) / total),
        sd=sd,
        pitch=float(pitch),
    )


def area_under_curve(positives: Floats, negatives: Floats) -> float:
    """The chance that a positive outscores a negative, with ties counting half."""
    ordered = np.sort(negatives)
    below = ordered.searchsorted(positives, "left") + ordered.searchsorted(positives, "right")
    return float(below.mean() / (2 * len(ordered)))


def _unmeasured_p3a(sources: Sources, detector: Detector) -> float:
    """Return what to allow for a P3a in the output, when the cohort had no ignore block."""
    rises = p3a_waves(sources.channels, sources.scale_uv) @ detector.weights[0].ravel()
    return float(_UNMEASURED_P3A_UV * rises.max(initial=0.0) / detector.size)


def _read_fold(sources: Sources, fold: int, detector: Detector) -> tuple[Floats, float, float]:
    """Return the mean outputs (sources, kinds), what the cohort's pitch adds, and an output's SD.

    The detector is not quite linear, so each mean epoch is read with the noise around it put back.
    """
    weights, centre = detector.weights.reshape(len(detector.weights), -1), detector.centre.ravel()
    powers, axes = np.linalg.eigh(weights @ sources.noise.measured @ weights.T)
    noise = _POINTS @ (axes * np.sqrt(powers.clip(0))).T

    def outputs(means: Floats, spread: Floats) -> Floats:
        by_latency = ((means - centre) @ weights.T + detector.offsets)[..., None, :]
        noisy = by_latency + spread[..., None, None] * noise
        return np.asarray(np.logaddexp.reduce(noisy, axis=-1) / detector.size)

    # A mean of n epochs still holds 1/n of their variance.
    spread = np.sqrt(1 - 1 / sources.counts[:, fold].clip(1))
    lent = sources.borrowed.pitch if sources.borrowed else 0 * centre
    below, unattended, attended = outputs(
        centre + np.array([-lent, 0 * centre, detector.response.ravel()]), np.ones(3)
    )
    variance = np.mean([_CHANCES @ (out - _CHANCES @ out) ** 2 for out in (unattended, attended)])
    means = outputs(sources.means[:, fold], spread) @ _CHANCES
    return means, float(_CHANCES @ (unattended - below)), float(np.sqrt(variance))
