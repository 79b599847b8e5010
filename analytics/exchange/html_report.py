"""A session's report: one HTML file of group figures, with no script and nothing to fetch."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import groupby

from django.template.loader import render_to_string
from django.utils import timezone

from analytics.exchange import research_figures
from analytics.live import history
from analytics.live.history import Point
from analytics.summary import summarise
from sessions.models import Session

_WIDTH, _HEIGHT = 680, 200
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
_MOST_TICKS = 8


@dataclass(frozen=True)
class SvgChart:
    """Draws in an SVG whose plot is `_WIDTH` by `_HEIGHT`. A gap in the figures stays a gap."""

    points: Sequence[Point]
    length_s: float

    def x(self, at_s: float) -> str:
        return f"{_WIDTH * at_s / self.length_s:.1f}"

    def stretches(self) -> list[dict[str, str]]:
        groups = groupby(self.points, key=lambda point: point.share is not None)
        return [
            {
                "line": self._path([own[0], *own], "share"),  # A lone point still shows.
                "band": f"{self._path(own, 'high')} {self._path(own[::-1], 'low')}",
            }
            for own in (list(group) for has_figure, group in groups if has_figure)
        ]

    def dots(self) -> list[dict[str, str]]:
        """Return each point's place and range, for attention checks, which no line may join."""
        return [
            {"x": self.x(p.at_s), **{name: _y(p, name) for name in ("share", "low", "high")}}
            for p in self.points
            if p.share is not None
        ]

    def truth(self) -> str:
        return self._path([p for p in self.points if p.true_share is not None], "true_share")

    def ticks(self) -> list[tuple[str, int]]:
        fitting = (step for step in _TICK_STEPS_S if self.length_s / step <= _MOST_TICKS)
        step_s = next(fitting, int(self.length_s / _MOST_TICKS))
        return [(self.x(at_s), at_s) for at_s in range(0, int(self.length_s) + 1, step_s)]

    def levels(self) -> list[tuple[int, int]]:
        return [(_HEIGHT * (100 - percent) // 100, percent) for percent in range(0, 101, 25)]

    def _path(self, points: Sequence[Point], name: str) -> str:
        return " ".join(f"{self.x(p.at_s)},{_y(p, name)}" for p in points)


def _y(point: Point, name: str) -> str:
    return f"{_HEIGHT * (1 - getattr(point, name)):.1f}"


def render(session: Session) -> str:
    timeline = research_figures.timeline(session)
    summary = summarise(session, timeline.points)
    chart = SvgChart(summary.points, max(1.0, summary.whole.to_s))
    context = {
        "session": session,
        "summary": summary,
        "chart": chart,
        "marks": [(chart.x(label.at_s), label) for label in history.labels(session)],
        "is_recomputed": timeline.is_recomputed,
        "rounds": research_figures.rounds(session),
        "made_at": timezone.now(),
        "software_version": version("cbci-web"),
    }
    return render_to_string("analytics/exchange/report.html", context)
