"""A timeline to draw, whether of shares or of levels. Pages and reports both start from it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from analytics.figures.history import Label
from analytics.figures.series import Series
from analytics.summary.gaps import Span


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


def of(
    series: Series[Any, Any], to_s: float, marks: Sequence[Label], gaps: Sequence[Span]
) -> Chart:
    def height_of(value: float | None) -> float | None:
        return None if value is None else series.height_of(value)

    dots = [
        Dot(
            p.at_s,
            height_of(p.value),
            height_of(p.low),
            height_of(p.high),
            getattr(p, "true_share", None),
        )
        for p in series.points
    ]
    hearing_only = height_of(series.hearing_only)
    return Chart(dots, series.ticks, to_s, marks, gaps, series.are_apart, hearing_only)
