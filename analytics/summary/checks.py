"""Each attention check of a session, with its verdict."""

from dataclasses import dataclass

from analytics.figures.history import Point
from analytics.science.group.stretch import MeanShare
from analytics.summary.periods import Summary
from sessions.segments import name_at

# The gauge gives its verdict from the same chance.
_SURE = 0.8


@dataclass(frozen=True)
class CheckResult:
    """One attention check. `label` names the agenda item in which it began."""

    point: Point
    label: str

    @property
    def figure(self) -> Point | None:
        return None if self.point.share is None else self.point

    @property
    def verdict(self) -> str:
        if (chance := self.point.p_majority) is None:
            return "–"
        if max(chance, 1 - chance) < _SURE:
            return "Too close to call"
        return "Most paid attention" if chance > 0.5 else "Half or fewer paid attention"


def check_results(summary: Summary[Point, MeanShare]) -> list[CheckResult]:
    """Return the points of a session whose tones came in attention checks."""
    return [CheckResult(point, name_at(summary.agenda, point.filed_s)) for point in summary.points]
