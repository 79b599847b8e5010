"""One person's P300 detector: a linear discriminant that allows for jitter and for artifacts."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.p300.background import Background
from analytics.science.p300.response import SCORED

_CLIP_SD = 4.0
_SD_PER_MEDIAN = 1.4826


class Kind(IntEnum):
    STANDARD = 0
    ATTENDED = 1
    IGNORED = 2


@dataclass(frozen=True, eq=False)
class Detector:
    """Takes epochs of shape (epochs, channels, len(TIMES_S)) in µV, with NaN for lost channels.

    `centre` and `response` are (channels, scored points), in units of `scale_uv`. `weights` and
    `offsets` hold one discriminant for each latency the response may have.
    """

    scale_uv: Floats
    background: Background
    centre: Floats
    response: Floats
    weights: Floats
    offsets: Floats

    def read(self, samples_uv: Floats) -> tuple[Floats, Floats]:
        """Each epoch's output, in standard deviations of the noise, and its relative precision."""
        centred = standardise(samples_uv, self.scale_uv)[..., SCORED] - self.centre
        cleaned = self.background.damp(self.background.fill(centred))
        by_latency = (cleaned[:, None] * self.weights).sum(axis=(2, 3)) + self.offsets
        output = np.logaddexp.reduce(by_latency, axis=1) / self.size
        return output, self.background.precision(centred)

    def waves(self, samples_uv: Floats) -> Floats:
        """Whole epochs in units of each channel's noise, with lost channels filled in."""
        return self.background.fill(standardise(samples_uv, self.scale_uv))

    def centred_on(self, output: float) -> Self:
        """The detector that reads 0 where this one reads `output`.

        The centre moves too, which keeps that zero between the classes when a channel is lost and
        part of the response with it.
        """
        move = self.response * output / self.size
        offsets = self.offsets + (self.weights * move).sum(axis=(1, 2)) - output * self.size
        return replace(self, centre=self.centre + move, offsets=offsets)

    def to_dict(self) -> dict[str, Any]:
        def plain(part: Any) -> Any:
            if isinstance(part, np.ndarray | np.generic):
                return part.tolist()
            return {name: plain(value) for name, value in vars(part).items()}

        return dict(plain(self))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        arrays = {name: np.array(value) for name, value in data.items() if name != "background"}
        background = {name: np.array(value) for name, value in data["background"].items()}
        return cls(background=Background(**background), **arrays)

    @property
    def size(self) -> Floats:
        """The d-prime that `response` would give, if it were exactly the true one."""
        matched = (self.weights[..., 0, :, :] * self.response).sum(axis=(-2, -1))
        return np.asarray(np.sqrt(matched.clip(1e-12)))


def typical_size_uv(samples_uv: Floats) -> Floats:
    """Each channel's standard deviation, unmoved by artifacts. 0 for a channel with no data."""
    rows = (row[~np.isnan(row)] for row in np.abs(samples_uv).swapaxes(0, 1))
    return np.array([_SD_PER_MEDIAN * np.median(row) if row.size else 0.0 for row in rows])


def standardise(samples_uv: Floats, scale_uv: Floats) -> Floats:
    """Return epochs in units of each channel's size, with the extremes cut off."""
    return (samples_uv / scale_uv[..., None]).clip(-_CLIP_SD, _CLIP_SD)
