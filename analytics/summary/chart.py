"""A timeline to draw, whether of shares or of levels. Pages and reports both start from it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from analytics.figures.history import Label, true_share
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
    `afterwards` is the curve that is made once the session has ended.
    """

    dots: Sequence[Dot]
    ticks: tuple[str, str, str]
    to_s: float
    marks: Sequence[Label] = ()
    gaps: Sequence[Span] = ()
    are_apart: bool = False
    hearing_only: float | None = None
    afterwards: Sequence[Dot] = ()

    @property
    def has_truth(self) -> bool:
        return any(dot.true_share is not None for dot in self.dots)

    def in_hindsight(self) -> "Chart":
        """Return it with the curve made afterwards as its own, if there is one."""
        if not self.afterwards:
            return self
        gaps = [
            gap
            for gap in self.gaps
            if not any(gap.from_s < d.at_s < gap.to_s for d in self.afterwards)
        ]
        return replace(self, dots=self.afterwards, gaps=gaps)

    def as_json(self) -> dict[str, Any]:
        """Return what `drawTrend` in static/js/gauge/trend.js takes."""
        return {
            "trend": [{k: v for k, v in vars(dot).items() if v is not None} for dot in self.dots],
            "afterwards": [{"at_s": dot.at_s, "share": dot.share} for dot in self.afterwards],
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
    script = series.session.true_shares if any(d.true_share is not None for d in dots) else None
    later = [
        Dot(
            at_s,
            height_of(value),
            height_of(low),
            height_of(high),
            true_share(script, at_s) if script else None,
        )
        for at_s, value, low, high in series.hindsight.tolist()
    ]
    return Chart(dots, series.ticks, to_s, marks, gaps, series.are_apart, hearing_only, later)
