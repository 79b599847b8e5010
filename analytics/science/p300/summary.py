"""All that the model needs from one calibration or one meeting: means and noise, but no epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from analytics.science.array_types import Floats, Ints
from analytics.science.folds import contiguous_folds
from analytics.science.p300.background import Background
from analytics.science.p300.detector import Kind, standardise, typical_size_uv
from analytics.science.p300.noise import Noise
from analytics.science.p300.response import SCORED
from analytics.science.p300.scalp import site

FORMAT = 2
FOLDS = 8
# The model reads this many of a person's latest summaries, so older ones need not be loaded.
MOST_HISTORY = 12
# Far finer than the noise, and it makes the JSON a third as long.
_DECIMALS = 5


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean epoch of each `Kind`, for several stretches of time so that any can be held out.

    `means` is (FOLDS, kinds, channels, scored points), in units of `scale_uv` (channels,). `counts`
    (FOLDS, kinds) says how many typical epochs each is worth. In a meeting nobody knows which
    targets were attended, so they are all kept as `Kind.ATTENDED`. `was_counted` says that the
    person had shown a response by some time in that meeting.
    """

    channels: tuple[str, ...]
    is_meeting: bool
    targets: int
    ignored_targets: int
    scale_uv: Floats
    counts: Floats
    means: Floats
    noise: Noise | None
    was_counted: bool = False

    @classmethod
    def of(
        cls, samples_uv: Floats, kinds: Ints, channels: Sequence[str], is_meeting: bool = False
    ) -> Self:
        """Summarise epochs (epochs, channels, len(TIMES_S)) in order of time, NaN where lost."""
        scale_uv = typical_size_uv(samples_uv).clip(1e-3)
        epochs = np.nan_to_num(standardise(samples_uv, scale_uv)[..., SCORED])
        of_kind = kinds == np.arange(len(Kind))[:, None]

        # Cleaning must not see the labels, or it would carry them from one fold into the others.
        precision = np.ones(len(epochs))
        for _ in range(2):
            residuals = epochs - _means(epochs, precision)
            background = Background.fit(residuals, precision)
            precision = background.precision(residuals)
        epochs += background.damp(residuals) - residuals

        scaled = np.sqrt(precision)[:, None, None]
        around_all = (epochs - _means(epochs, precision)) * scaled
        around_kind = (epochs - _means(epochs, of_kind * precision)[kinds]) * scaled
        in_fold = contiguous_folds(kinds, FOLDS) == np.arange(FOLDS)[:, None]
        weights = in_fold[:, None] * of_kind * precision
        summary = cls(
            channels=tuple(channels),
            is_meeting=is_meeting,
            targets=int(of_kind[Kind.ATTENDED].sum()),
            ignored_targets=int(of_kind[Kind.IGNORED].sum()),
            scale_uv=scale_uv,
            counts=weights.sum(axis=-1),
            means=_means(epochs, weights),
            noise=Noise.measure(around_all, around_kind, len(set(kinds)), background),
        )
        return summary._rounded()

    @classmethod
    def pool(cls, parts: Sequence[Self]) -> Self:
        """Return one summary for several of the same kind, which have the first's channels."""
        parts = [part.on(parts[0].channels) for part in parts]
        counts = np.array([part.counts for part in parts])
        shares = counts / counts.sum(axis=0).clip(1e-12)
        log_scales = np.log([part.scale_uv for part in parts])
        noises = [part.noise for part in parts if part.noise]
        summary = replace(
            parts[0],
            targets=sum(part.targets for part in parts),
            ignored_targets=sum(part.ignored_targets for part in parts),
            scale_uv=np.exp(np.average(log_scales, 0, counts.sum(axis=(1, 2)))),
            counts=counts.sum(axis=0),
            means=np.einsum("sfk,sfkcp->fkcp", shares, [part.means for part in parts]),
            noise=Noise.pool(noises) if noises else None,
            was_counted=any(part.was_counted for part in parts),
        )
        return summary._rounded()

    def on(self, channels: Sequence[str]) -> Self:
        """Return it on these channels. One that it lacks has NaN means, and the noise is lost."""
        rows = rows_of(channels, self.channels)
        known = [row for row in rows if row is not None]
        has = np.array([row is not None for row in rows])
        means = np.full((*self.counts.shape, len(rows), self.means.shape[-1]), np.nan)
        means[:, :, has] = self.means[:, :, known]
        scale_uv = np.full(len(rows), np.median(self.scale_uv))
        scale_uv[has] = self.scale_uv[known]
        noise = self.noise.on(known) if self.noise and has.all() else None
        return replace(self, channels=tuple(channels), scale_uv=scale_uv, means=means, noise=noise)

    def to_dict(self) -> dict[str, Any]:
        """Return plain JSON, from which `from_dict` rebuilds exactly the same numbers."""
        noise = self.noise and _plain(vars(self.noise))
        return {"format": FORMAT, **_plain(vars(self)), "noise": noise}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Read what `to_dict` gave. Raise ValueError for another format."""
        fields = _arrays(data)
        if (found := fields.pop("format", None)) not in (1, FORMAT):
            raise ValueError(f"This version reads summary formats 1 and {FORMAT}, not {found}")
        noise = data["noise"] and Noise(**_arrays(data["noise"]))
        return cls(**{**fields, "channels": tuple(data["channels"]), "noise": noise})

    def _rounded(self) -> Self:
        noise = self.noise and replace(
            self.noise, lags=_round(self.noise.lags), blind_lags=_round(self.noise.blind_lags)
        )
        return replace(self, means=_round(self.means), noise=noise)


def rows_of(wanted: Sequence[str], channels: Sequence[str]) -> list[int | None]:
    """Find each wanted channel among `channels`, however it is spelled. None if it is not there."""
    names, sites = list(channels), [site(name) or name.casefold() for name in channels]

    def find(name: str) -> int | None:
        if name in names:
            return names.index(name)
        key = site(name) or name.casefold()
        return sites.index(key) if key in sites else None

    return [find(name) for name in wanted]


def _means(epochs: Floats, weights: Floats) -> Floats:
    return np.tensordot(weights / weights.sum(axis=-1, keepdims=True).clip(1e-12), epochs, axes=1)


def _round(values: Floats) -> Floats:
    # Adding zero turns -0.0, which a database may not keep, into 0.0.
    return np.ascontiguousarray(values.round(_DECIMALS) + 0.0)


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value
        for name, value in fields.items()
    }


def _arrays(data: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(v) if isinstance(v, list) else v for name, v in data.items()}
