"""One person's calibration: a verdict, and the map from an epoch to evidence of attending."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats
from analytics.science.p300.background import complete_channels
from analytics.science.p300.detector import Detector, Kind, fit_detector
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.p300.response import SCORED
from analytics.science.p300.scorer import Scorer, Scores, mix
from analytics.science.p300.suitability import FEWEST_EPOCHS, UnusableError, require_enough, screen
from analytics.science.p300.validation import Validation, cross_validate
from devices.formats.channels import eeg_rows

FORMAT = 1
READY_RATE = 65.0
READY_Z = 2.7
READY_TARGETS = 15
_WEAK_Z = 1.0
_WEAK_SEPARATION = 0.15
_TRACE_CHANNELS = {"cz", "pz"}
_P300_S = (0.25, 0.6)


class Verdict(StrEnum):
    READY = "ready"
    WEAK = "weak"
    UNUSABLE = "unusable"


_ADVICE = {
    Verdict.READY: "The response to the rare tone is clear.",
    Verdict.WEAK: (
        "The response to the rare tone is faint or still uncertain, so it counts for less. "
        "Sitting still through a longer calibration may help."
    ),
    Verdict.UNUSABLE: (
        "No response to the rare tone stood out. Check the headset and the sound, sit still, "
        "count the rare tones and try again."
    ),
}


@dataclass(frozen=True)
class Calibration:
    """`auc` and `balanced_rate` are out of fold; `discrimination_rate` is Tanaka's, on the
    training epochs. The rates are percentages, and all three are None when nothing was fitted.

    Epochs to score must hold `channels`, in order. The detector reads the rows in `used_rows`.
    """

    verdict: Verdict
    advice: str
    channels: tuple[str, ...]
    has_ignore_block: bool = False
    auc: float | None = None
    balanced_rate: float | None = None
    discrimination_rate: float | None = None
    used_rows: tuple[int, ...] = ()
    slope: float = 0.0
    trace_weights: tuple[float, ...] = ()
    detector: Detector | None = None

    def scorer(self) -> Scorer | None:
        if self.detector is None:
            return None
        return Scorer(
            self.detector, *map(np.array, (self.used_rows, self.slope, self.trace_weights))
        )

    def score(self, epochs: Epochs) -> Scores:
        if (scorer := self.scorer()) is None:
            return Scores(np.zeros(len(epochs)), epochs.rejections)
        return scorer.score(self._own(epochs))

    def trace(self, epochs: Epochs) -> Floats:
        """Waveforms (epochs, len(TIMES_S)) in units of this person's noise, the P300 positive.

        A row is NaN where the epoch is rejected, and all are when nothing was fitted.
        """
        if (scorer := self.scorer()) is None:
            return np.full((len(epochs), len(TIMES_S)), np.nan)
        return scorer.trace(self._own(epochs))

    def to_dict(self) -> dict[str, Any]:
        data = {name: list(v) if isinstance(v, tuple) else v for name, v in vars(self).items()}
        if self.detector:
            data["detector"] = self.detector.to_dict()
        return {"format": FORMAT, **data, "verdict": self.verdict.value}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {
            name: tuple(v) if isinstance(v, list) else v for name, v in data.items()
        }
        if (found := fields.pop("format", None)) != FORMAT:
            raise ValueError(f"This version reads calibration format {FORMAT}, not {found}")
        if fields["detector"]:
            fields["detector"] = Detector.from_dict(fields["detector"])
        return cls(**{**fields, "verdict": Verdict(fields["verdict"])})

    def _own(self, epochs: Epochs) -> Epochs:
        if epochs.samples.shape[1] != len(self.channels):
            raise ValueError(
                f"epochs have {epochs.samples.shape[1]} channels, "
                f"but the calibration has {len(self.channels)}"
            )
        return epochs


def calibrate(
    attend: Epochs,
    is_target: ArrayLike,
    channels: tuple[str, ...],
    ignored_targets: Epochs | None = None,
) -> Calibration:
    """Fit a detector to an attend block, in order of time. Bad data gives an `unusable` verdict.

    Evidence compares attended targets with `ignored_targets`. Without enough of those, standards
    stand in and `has_ignore_block` is False.
    """
    epochs, channels = attend, tuple(channels)
    kinds = np.where(np.asarray(is_target, dtype=bool), Kind.ATTENDED, Kind.STANDARD)
    if ignored_targets:
        epochs = Epochs.join([attend, ignored_targets]) if attend else ignored_targets
        kinds = np.append(kinds, [Kind.IGNORED] * len(ignored_targets))
    try:
        rows = screen(epochs, kinds, channels)
        samples_uv = epochs.samples[:, rows].astype(np.float64)
        kept = epochs.kept & complete_channels(samples_uv).any(axis=1)
        if (kinds[kept] == Kind.IGNORED).sum() < FEWEST_EPOCHS:
            kept &= kinds != Kind.IGNORED
        samples_uv, kinds = samples_uv[kept], kinds[kept]
        require_enough(kinds)
    except UnusableError as error:
        return Calibration(Verdict.UNUSABLE, str(error), channels)

    validation = cross_validate(samples_uv, kinds)
    verdict = _judge(validation, targets=int((kinds == Kind.ATTENDED).sum()))
    detector = fit_detector(samples_uv, kinds)
    centred = detector.centred_on(validation.midpoint)
    return Calibration(
        verdict=verdict,
        advice=_ADVICE[verdict] + _left_out(channels, rows),
        channels=channels,
        has_ignore_block=Kind.IGNORED in kinds,
        auc=validation.auc,
        balanced_rate=validation.balanced_rate,
        discrimination_rate=_training_rate(detector, samples_uv, kinds),
        used_rows=tuple(rows),
        slope=0.0 if verdict is Verdict.UNUSABLE else validation.slope,
        trace_weights=_trace_weights(detector, samples_uv, [channels[row] for row in rows]),
        detector=centred,
    )


def _judge(validation: Validation, targets: int) -> Verdict:
    clear = validation.balanced_rate >= READY_RATE and validation.z >= READY_Z
    if clear and targets >= READY_TARGETS:
        return Verdict.READY
    if validation.z >= _WEAK_Z or validation.separation >= _WEAK_SEPARATION:
        return Verdict.WEAK
    return Verdict.UNUSABLE


def _left_out(channels: tuple[str, ...], rows: list[int]) -> str:
    names = [channels[row] for row in eeg_rows(channels) if row not in rows]
    return f" Channels left out: {', '.join(names)}." if names else ""


def _training_rate(detector: Detector, samples_uv: Floats, kinds: NDArray[np.int_]) -> float:
    """Percent of the attend block put with the nearer class mean by a detector fitted on it."""
    output = detector.read(samples_uv)[0]
    targets, standards = output[kinds == Kind.ATTENDED], output[kinds == Kind.STANDARD]
    boundary = (targets.mean() + standards.mean()) / 2
    return float(100 * np.append(targets > boundary, standards <= boundary).mean())


def _trace_weights(detector: Detector, samples_uv: Floats, names: list[str]) -> tuple[float, ...]:
    """Cz and Pz; without them, each channel by the size and sign of its own P300."""
    weights = np.array([name.casefold() in _TRACE_CHANNELS for name in names], dtype=np.float64)
    if not weights.any():
        times_s = TIMES_S[SCORED]
        weights = detector.response[:, (times_s >= _P300_S[0]) & (times_s <= _P300_S[1])].mean(1)
    spread = mix(detector.waves(samples_uv), weights).std()
    return tuple((weights / max(spread, 1e-12)).tolist())
