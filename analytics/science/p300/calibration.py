"""One person's calibration: a verdict, and the map from an epoch to evidence of attending."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Floats
from analytics.science.p300 import blinks
from analytics.science.p300.background import complete_channels
from analytics.science.p300.basis import Basis
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.p300.model import Model, fit_model
from analytics.science.p300.rates import held_out_rates, training_rate
from analytics.science.p300.response import SCORED
from analytics.science.p300.scorer import Scorer, Scores, mix
from analytics.science.p300.suitability import FEWEST_EPOCHS, UnusableError, require_enough, screen
from analytics.science.p300.summary import Summary, rows_of
from analytics.science.p300.verdict import Verdict as Verdict
from devices.formats.channels import eeg_rows

FORMAT = 3
# A calibration is fitted after this many attended targets, and can stop at the first `ready`.
CHECKPOINTS = (15, 22, 30, 40, 50, 60)
_TRACE_CHANNELS = {"cz", "pz"}
_P300_S = (0.25, 0.6)

_ADVICE = {
    Verdict.READY: "The response to the targets is clear.",
    Verdict.WEAK: (
        "The response to the targets is faint, so it counts for less. "
        "Sitting still through a longer calibration may help."
    ),
    Verdict.UNUSABLE: (
        "No response to the targets stood out. Check the headset and the sound or the screen, "
        "sit still, count the targets and try again."
    ),
}
_BORROWED_ADVICE = (
    "This rests on other people's response to the targets, so it counts for less. "
    "A calibration would make it surer."
)
_NO_RESPONSE_ADVICE = "No response to the targets has shown yet. A calibration would test for one."
BLINKING_ADVICE = "Blinks or movements came with the targets, and hid the response to them."
_NO_NOISE_ADVICE = "There is no clean EEG to start from yet."


@dataclass(frozen=True)
class Calibration:
    """`auc` and `balanced_rate` are out of fold; `training_rate` is on the fitted epochs.
    The rates are percentages, and all three are None unless epochs were fitted.

    Epochs to score must hold `channels`, in order. The detector reads the rows in `used_rows`.
    `separation` and `shared_error` are as in `Size`, and `pitch_llr` as in `Model`. `summary` holds
    the calibration's own epochs, without the history or the cohort.
    """

    verdict: Verdict
    advice: str
    channels: tuple[str, ...]
    has_ignore_block: bool = False
    auc: float | None = None
    balanced_rate: float | None = None
    training_rate: float | None = None
    used_rows: tuple[int, ...] = ()
    slope: float = 0.0
    trace_weights: tuple[float, ...] = ()
    detector: Detector | None = None
    separation: float = 0.0
    shared_error: float = 0.0
    basis: Basis = field(default_factory=Basis)
    summary: Summary | None = None
    pitch_llr: float = 0.0

    @property
    def has_shown_response(self) -> bool:
        """Whether it is usable on the evidence of the person's own targets."""
        return self.verdict is not Verdict.UNUSABLE and self.basis.own_targets > 0

    def scorer(self) -> Scorer | None:
        if self.detector is None:
            return None
        numbers = self.used_rows, self.slope, self.trace_weights, self.shared_error
        return Scorer(self.detector, *map(np.array, numbers))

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
        data["detector"] = self.detector and self.detector.to_dict()
        data["summary"] = self.summary and self.summary.to_dict()
        return {
            "format": FORMAT,
            **data,
            "verdict": self.verdict.value,
            "basis": asdict(self.basis),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {
            name: tuple(v) if isinstance(v, list) else v for name, v in data.items()
        }
        if (found := fields.pop("format", None)) != FORMAT:
            raise ValueError(f"This version reads calibration format {FORMAT}, not {found}")
        if fields["detector"]:
            fields["detector"] = Detector.from_dict(fields["detector"])
        if fields.get("summary"):
            fields["summary"] = Summary.from_dict(fields["summary"])
        basis = Basis(**fields.get("basis", {}))
        return cls(**{**fields, "verdict": Verdict(fields["verdict"]), "basis": basis})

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
    *,
    history: Sequence[Summary] = (),
    cohort: Cohort | None = None,
) -> Calibration:
    """Fit a detector to an attend block, in order of time. Bad data gives an `unusable` verdict.

    Evidence compares attended targets with ignored ones: `ignored_targets`, or those of the history
    or the cohort. Without any, standards stand in and `has_ignore_block` is False. `history` holds
    the person's earlier summaries with this headset and these tones, oldest first.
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
        require_enough(kinds[kept])
        names = [channels[row] for row in rows]
        kept[kept] = ~blinks.to_leave_out(samples_uv[kept], kinds[kept] == Kind.ATTENDED, names)
        if (
            min((kinds[kept] == kind).sum() for kind in (Kind.ATTENDED, Kind.STANDARD))
            < FEWEST_EPOCHS
        ):
            raise UnusableError(BLINKING_ADVICE)
        if (kinds[kept] == Kind.IGNORED).sum() < FEWEST_EPOCHS:
            kept &= kinds != Kind.IGNORED
        samples_uv, kinds = samples_uv[kept], kinds[kept]
    except UnusableError as error:
        return Calibration(Verdict.UNUSABLE, str(error), channels)

    summary = Summary.of(samples_uv, kinds, names)
    model = fit_model(summary.channels, [summary], history, cohort)
    assert model is not None
    auc, balanced_rate = held_out_rates(model.by_fold, samples_uv, kinds)
    fitted = _from_model(model, channels, rows)
    # With the epochs at hand, the size of a trace is measured and need not be predicted.
    spread = mix(model.detector.waves(samples_uv), np.array(fitted.trace_weights)).std()
    return replace(
        fitted,
        trace_weights=tuple(weight / max(float(spread), 1e-12) for weight in fitted.trace_weights),
        auc=auc,
        balanced_rate=balanced_rate,
        training_rate=training_rate(model.detector, samples_uv, kinds),
        summary=summary,
    )


def combine(
    channels: Sequence[str],
    *,
    history: Sequence[Summary] = (),
    cohort: Cohort | None = None,
    calibration: Calibration | None = None,
    meeting: Summary | None = None,
) -> Calibration:
    """Fit a detector from summaries alone: any of today's calibration and meeting, and the rest.

    `history` must not hold today's summaries too. With neither labelled targets of the person's own
    nor a proved cohort, the verdict is `unusable`.
    """
    channels = tuple(channels)
    today = [summary for summary in (calibration and calibration.summary, meeting) if summary]
    latest = next((summary for summary in (*history, *today)[::-1] if summary.noise), None)
    rows = [row for row in rows_of(latest.channels if latest else (), channels) if row is not None]
    model = fit_model([channels[row] for row in rows], today, history, cohort) if rows else None
    if model is None:
        return calibration or Calibration(Verdict.UNUSABLE, _NO_NOISE_ADVICE, channels)
    return _from_model(model, channels, rows)


def _from_model(model: Model, channels: tuple[str, ...], rows: list[int]) -> Calibration:
    advice = _ADVICE[model.verdict]
    if model.is_borrowed:
        advice = _BORROWED_ADVICE if model.slope else _NO_RESPONSE_ADVICE
    return Calibration(
        verdict=model.verdict,
        advice=advice + _left_out(channels, rows),
        channels=channels,
        has_ignore_block=model.knows_pitch,
        used_rows=tuple(rows),
        slope=model.slope,
        trace_weights=_trace_weights(model, [channels[row] for row in rows]),
        detector=model.detector,
        separation=model.size.separation,
        shared_error=model.size.shared_error,
        basis=model.basis,
        pitch_llr=model.pitch_llr,
    )


def _left_out(channels: tuple[str, ...], rows: list[int]) -> str:
    names = [channels[row] for row in eeg_rows(channels) if row not in rows]
    return f" Channels left out: {', '.join(names)}." if names else ""


def _trace_weights(model: Model, names: list[str]) -> tuple[float, ...]:
    """Cz and Pz; without them, each channel by the size and sign of its own P300."""
    weights = np.array([name.casefold() in _TRACE_CHANNELS for name in names], dtype=np.float64)
    if not weights.any():
        times_s = TIMES_S[SCORED]
        is_p300 = (times_s >= _P300_S[0]) & (times_s <= _P300_S[1])
        weights = model.detector.response[:, is_p300].mean(axis=1)
    return tuple((weights / max(model.noise.trace_sd(weights), 1e-12)).tolist())
