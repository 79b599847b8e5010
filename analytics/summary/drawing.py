"""A chart as the coordinates of an SVG, for a report that may run no script."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analytics.science.hindsight import Stretch
from analytics.summary.chart import Chart, Dot

_WIDTH, _HEIGHT = 680, 200
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
_MOST_TICKS = 8


@dataclass(frozen=True)
class Drawing:
    """Draws in a plot of `_WIDTH` by `_HEIGHT`. A gap in the figures stays a gap."""

    chart: Chart
    marked: Sequence[Stretch] = ()

    def stretches(self) -> list[dict[str, str]]:
        return [
            {
                "line": self._path([run[0], *run], "share"),  # A lone point still shows.
                "band": f"{self._path(run, 'high')} {self._path(run[::-1], 'low')}",
            }
            for run in self._runs()
            if run
        ]

    def dots(self) -> list[dict[str, str]]:
        """Return each point's place and range, for attention checks, which no line may join."""
        return [
            {"x": self._x(dot.at_s), **{name: _y(dot, name) for name in ("share", "low", "high")}}
            for dot in self.chart.dots
            if dot.share is not None
        ]

    def truth(self) -> str:
        return self._path([d for d in self.chart.dots if d.true_share is not None], "true_share")

    def hearing_only(self) -> str:
        """Return the y of the line for hearing but not listening, if the chart has one."""
        return _y(self.chart, "hearing_only") if self.chart.hearing_only else ""

    def gaps(self) -> list[tuple[str, str]]:
        """Return the left edge and the width of each gap."""
        return [(self._x(gap.from_s), self._x(gap.to_s - gap.from_s)) for gap in self.chart.gaps]

    def spans(self) -> list[tuple[str, str]]:
        """Return the same for each stretch that is to stand out."""
        return [(self._x(own.from_s), self._x(own.to_s - own.from_s)) for own in self.marked]

    def marks(self) -> list[str]:
        return [self._x(mark.at_s) for mark in self.chart.marks]

    def ticks(self) -> list[tuple[str, int]]:
        length_s = self.chart.to_s
        fitting = (step for step in _TICK_STEPS_S if length_s / step <= _MOST_TICKS)
        step_s = next(fitting, int(length_s / _MOST_TICKS))
        return [(self._x(at_s), at_s) for at_s in range(0, int(length_s) + 1, step_s)]

    def levels(self) -> list[tuple[int, str]]:
        return list(zip((_HEIGHT, _HEIGHT // 2, 0), self.chart.ticks, strict=True))

    def _runs(self) -> Iterator[list[Dot]]:
        run: list[Dot] = []
        for dot in self.chart.dots:
            is_cut = run and any(run[-1].at_s < gap.middle_s < dot.at_s for gap in self.chart.gaps)
            if dot.share is None or is_cut:
                yield run
                run = []
            if dot.share is not None:
                run.append(dot)
        yield run

    def _x(self, at_s: float) -> str:
        return f"{_WIDTH * at_s / max(1.0, self.chart.to_s):.1f}"

    def _path(self, dots: Sequence[Dot], name: str) -> str:
        return " ".join(f"{self._x(dot.at_s)},{_y(dot, name)}" for dot in dots)


def _y(drawn: Dot | Chart, name: str) -> str:
    return f"{_HEIGHT * (1 - getattr(drawn, name)):.1f}"
