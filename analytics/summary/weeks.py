"""A weekly series' figure, week by week."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from analytics.figures.series import Period
from analytics.figures.versions import Figures
from analytics.science.group.stretch import MeanShare
from analytics.summary.periods import summarise
from sessions.models import Session

MOST = 26


@dataclass(frozen=True)
class Week:
    """`whole` is None for a week that has not been held."""

    session: Session
    measure: str
    whole: Period[Any] | None = None
    people: int = 0

    @property
    def share(self) -> MeanShare | None:
        figure = self.whole and self.whole.figure
        return figure if isinstance(figure, MeanShare) else None


@dataclass(frozen=True)
class Trend:
    weeks: Sequence[Week]

    @property
    def has_levels(self) -> bool:
        return any(week.session.follows_speech and not week.share for week in self.weeks)

    @property
    def change(self) -> str:
        """Compare the newest share with the one before that measured the same, in a sentence."""
        held = [(week.measure, week.share) for week in self.weeks if week.share]
        shares = [share for measure, share in held if measure == held[-1][0]]
        if len(shares) < 2:
            return ""
        if shares[-1].low > shares[-2].high:
            return "The last meeting was higher than the one before it."
        if shares[-1].high < shares[-2].low:
            return "The last meeting was lower than the one before it."
        return "The ranges of the last two meetings overlap, so their difference may be chance."


def trend(sessions: Sequence[Figures]) -> Trend:
    """Return the figure of each session, which are in order. Shares go before levels."""
    return Trend([_week(shown) for shown in sessions])


def _week(shown: Figures) -> Week:
    session = shown.session
    if session.started_s is None:
        return Week(session, "")
    summaries = [(series, summarise(series)) for series in reversed(shown.series)]
    series, summary = next((own for own in summaries if own[1].whole.figure), summaries[-1])
    measure = "Attention checks" if series.are_apart else series.name
    return Week(session, measure, summary.whole, summary.most_people)
