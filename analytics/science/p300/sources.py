"""A person's calibration, history and meeting, and their cohort, brought into the same units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.p300.background import Background
from analytics.science.p300.detector import Kind
from analytics.science.p300.noise import Covariance, Noise
from analytics.science.p300.response import Lead
from analytics.science.p300.summary import FOLDS, Summary

# Sensors sit differently each day, so an earlier day is worth at most this many of today's epochs.
_EPOCHS_IN_A_DAY = 100.0
# For the noise, all earlier days together, and the cohort, are each worth this many.
_LENT_NOISE_EPOCHS = 60.0


@dataclass(frozen=True, eq=False)
class Borrowed:
    """What a cohort lends to one person, on that person's channels.

    `pitch` is the flat response to an ignored target, and is worth `pitch_epochs` of their own.
    `lags` is as in `Noise`. If the cohort lacks a channel, the waves are NaN there, and there are
    no `lags`.
    """

    lead: Lead
    pitch: Floats
    pitch_epochs: float
    lags: Floats | None


@dataclass(frozen=True, eq=False)
class Sources:
    """Summaries stacked on a first axis, in units of today's `scale_uv` (channels,).

    `means` is (sources, FOLDS, kinds, values), with flat epochs, and `counts` is (sources, FOLDS,
    kinds). `drift` (sources,) is how far each may differ from today, as a multiple of the noise's
    covariance.
    """

    channels: tuple[str, ...]
    scale_uv: Floats
    background: Background
    noise: Covariance
    counts: Floats
    means: Floats
    drift: Floats
    is_meeting: Flags
    borrowed: Borrowed | None

    @classmethod
    def gather(
        cls,
        channels: Sequence[str],
        today: Sequence[Summary],
        history: Sequence[Summary] = (),
        borrowed: Borrowed | None = None,
    ) -> Self | None:
        """Return None if no summary knows the noise of these channels. History is oldest first."""
        today, history = ([s.on(channels) for s in part] for part in (today, history))
        heard = [(s, s.noise) for s in today if s.noise]
        earlier = [(s, s.noise) for s in history if s.noise]
        if not heard and not earlier:
            return None
        # Sensors sit differently each day, so today's EEG sets the sizes as soon as there is any.
        latest = heard or earlier[-2:]
        log_scales = np.log([summary.scale_uv for summary, _ in latest])
        scale_uv = np.exp(np.average(log_scales, 0, [noise.epochs for _, noise in latest]))
        lags = [(noise.lags, noise.blind_lags, noise.epochs) for _, noise in heard]
        if earlier:
            pooled = Noise.pool([noise for _, noise in earlier])
            lags.append((pooled.lags, pooled.blind_lags, min(pooled.epochs, _LENT_NOISE_EPOCHS)))
        if borrowed and borrowed.lags is not None:
            lags.append((borrowed.lags, borrowed.lags, _LENT_NOISE_EPOCHS))
        *both, weights = zip(*lags, strict=True)

        summaries = [*today, *history]
        ratios = np.array([summary.scale_uv for summary in summaries]) / scale_uv
        means = np.array([summary.means for summary in summaries]) * ratios[:, None, None, :, None]
        loudness = np.mean(ratios**2, axis=1)
        counts = np.array([summary.counts for summary in summaries]) / loudness[:, None, None]
        counts[np.isnan(means).all(axis=(1, 2, 3, 4))] = 0.0
        background = Noise.pool([noise for _, noise in latest]).background()

        def filled(waves: Floats) -> Floats:
            """Predict a channel that a source lacks from the others, as for a lost one."""
            if not np.isnan(waves).any():
                return waves
            return background.fill(waves.reshape(-1, *means.shape[-2:])).reshape(waves.shape)

        if borrowed:
            lead = replace(borrowed.lead, wave=filled(borrowed.lead.wave))
            borrowed = replace(borrowed, lead=lead, pitch=filled(borrowed.pitch))
        return cls(
            channels=tuple(channels),
            scale_uv=scale_uv,
            background=background,
            noise=Covariance.from_lags(*(np.average(values, 0, weights) for values in both)),
            counts=counts,
            means=filled(means).reshape(len(summaries), FOLDS, len(Kind), -1),
            drift=np.repeat([0.0, 1 / _EPOCHS_IN_A_DAY], [len(today), len(history)]),
            is_meeting=np.array([summary.is_meeting for summary in summaries]),
            borrowed=borrowed,
        )

    @property
    def is_newcomer(self) -> bool:
        """Whether they rest on a cohort, with no labelled targets of their own."""
        return bool(self.borrowed) and not self.worth(Kind.ATTENDED)[~self.is_meeting].any()

    def without(self, fold: int) -> Self:
        """Return the same sources with one fold of each left out."""
        return replace(self, counts=self.counts * (np.arange(FOLDS) != fold)[:, None])

    def averages(self) -> Floats:
        """Return each source's mean epoch of each kind, as (sources, kinds, values)."""
        shares = self.counts / self.counts.sum(axis=1, keepdims=True).clip(1e-12)
        return np.asarray(np.einsum("sfk,sfkv->skv", shares, self.means))

    def worth(self, kind: Kind) -> Floats:
        """Return the precision (sources,) of each source's difference between a kind and standards.

        Its unit is one epoch of today's. It is 0 where either kind is missing.
        """
        counts = self.counts.sum(axis=1)
        own, standards = counts[:, kind], counts[:, Kind.STANDARD]
        epochs = own * standards / (own + standards).clip(1e-12)
        return np.asarray(epochs / (1 + epochs * self.drift))

    def standards_worth(self) -> Floats:
        """Return the precision (sources,) of each source's mean standard."""
        epochs = self.counts[..., Kind.STANDARD].sum(axis=1)
        return np.asarray(epochs / (1 + epochs * self.drift))
