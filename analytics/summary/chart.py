"""A timeline to draw, whether of shares or of levels. Pages and reports both start from it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from analytics.gauge.history import Label, Point
from analytics.gauge.speech_gauge import Level
from analytics.summary.gaps import Span

# As on the gauge, whose static/js/gauge/readings.js has the same scale.
HIGHEST_LEVEL = 2.0
SHARE_TICKS, LEVEL_TICKS = ("0%", "50%", "100%"), ("0", "1×", "2×")


@dataclass(frozen=True)
class Dot:
    """One reading, with heights from 0 to 1. They are None where it had no figure."""

    at_s: float
    share: float | None = None
    low: float | None = None
    high: float | None = None
    true_share: float | None = None


@dataclass(frozen=True)
class Chart:
    """With `are_apart`, no line may join the dots. `ticks` label the bottom, middle and top.

    `hearing_only` is the height at which a group that hears the voice and ignores it would lie.
    """

    dots: Sequence[Dot]
    ticks: tuple[str, str, str]
    to_s: float
    marks: Sequence[Label] = ()
    gaps: Sequence[Span] = ()
    are_apart: bool = False
    hearing_only: float | None = None

    @property
    def has_truth(self) -> bool:
        return any(dot.true_share is not None for dot in self.dots)

    def as_json(self) -> dict[str, Any]:
        """Return what `drawTrend` in static/js/gauge/trend.js takes."""
        return {
            "trend": [{k: v for k, v in vars(dot).items() if v is not None} for dot in self.dots],
            "marks": [label.model_dump() for label in self.marks],
            "gaps": [asdict(gap) for gap in self.gaps],
            "ticks": self.ticks,
            "areApart": self.are_apart,
            "hearingOnly": self.hearing_only,
            "fromS": 0,
            "toS": self.to_s,
        }


def height_of(level: float) -> float:
    """Return where a level lies on the scale from 0 to 1 that shares are drawn on."""
    return round(min(max(level / HIGHEST_LEVEL, 0.0), 1.0), 4)


def share_dots(points: Sequence[Point]) -> list[Dot]:
    return [Dot(p.at_s, p.share, p.low, p.high, p.true_share) for p in points]


def level_dots(points: Sequence[Level]) -> list[Dot]:
    return [
        Dot(
            p.at_s,
            *(None if value is None else height_of(value) for value in (p.level, p.low, p.high)),
        )
        for p in points
    ]
