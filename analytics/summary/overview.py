"""All that a session's summary page and its report show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from analytics.figures.versions import Figures
from analytics.gauge import history
from analytics.gauge.history import Label
from analytics.rounds.stored_result import Result
from analytics.science.speech.levels import HEARING_ONLY_LEVEL
from analytics.summary import chart, gaps, speech, tones
from analytics.summary.chart import Chart
from analytics.summary.gaps import Span
from analytics.summary.periods import Period, Summary
from analytics.summary.tones import CheckResult
from sessions.models import Mode, Round, Session


@dataclass(frozen=True)
class Part:
    """One kind of figure, named by `measure`. Only attention checks have `checks`."""

    measure: str
    summary: Summary[Any, Any]
    chart: Chart
    checks: Sequence[CheckResult] = ()
    extreme_names: tuple[str, str] = ("Best moment", "Worst moment")

    @property
    def extremes(self) -> list[tuple[str, Period[Any]]]:
        moments = zip(self.extreme_names, (self.summary.highest, self.summary.lowest), strict=True)
        return [(name, moment) for name, moment in moments if moment]

    @property
    def gaps(self) -> dict[str, list[Span]]:
        return gaps.by_reason(self.chart.gaps)


@dataclass(frozen=True)
class RoundResult:
    """`at_s` is None for a round that was asked before the session started."""

    number: int
    at_s: float | None
    round: Round
    result: Result


@dataclass(frozen=True)
class Overview:
    """`main` is the gauge's running figure, from speech or continuous tones, if it had one."""

    main: Part | None
    checks: Part | None
    rounds: Sequence[RoundResult] = ()

    @property
    def first(self) -> Part:
        first = self.main or self.checks
        assert first is not None
        return first

    @property
    def most_people(self) -> int:
        return max(part.summary.most_people for part in (self.main, self.checks) if part)


def of(shown: Figures) -> Overview:
    session, numbered = shown.session, rounds_of(shown)
    marks = history.labels(session) + [
        Label(at_s=own.at_s, kind="round", label=f"Round {own.number}")
        for own in numbered
        if own.at_s is not None
    ]
    marks.sort(key=lambda label: label.at_s)
    main = _of_speech(shown, marks) if session.follows_speech else None
    shares = _of_tones(shown, marks) if session.has_tones else None
    if session.has_checks:
        return Overview(main, shares, numbered)
    return Overview(main or shares, None, numbered)


def rounds_of(shown: Figures) -> list[RoundResult]:
    finished = enumerate(reversed(shown.rounds), 1)
    return [RoundResult(n, _asked_at_s(shown.session, own[0]), *own) for n, own in finished]


def _of_speech(shown: Figures, marks: Sequence[Label]) -> Part:
    summary = speech.summarise(shown.session, shown.levels)
    points, end_s = summary.points, summary.whole.to_s
    missing = gaps.of_speech(shown, points, end_s)
    dots, hearing_only = chart.level_dots(points), chart.height_of(HEARING_ONLY_LEVEL)
    drawn = Chart(dots, chart.LEVEL_TICKS, end_s, marks, missing, hearing_only=hearing_only)
    return Part("Following the speaker", summary, drawn)


def _of_tones(shown: Figures, marks: Sequence[Label]) -> Part:
    session, summary = shown.session, tones.summarise(shown)
    dots, end_s = chart.share_dots(summary.points), summary.whole.to_s
    if session.has_checks:
        drawn = Chart(dots, chart.SHARE_TICKS, end_s, marks, are_apart=True)
        return Part(session.plain_measure, summary, drawn, tones.check_results(summary))
    missing = gaps.of_tones(shown, summary.points, end_s)
    part = Part(
        session.plain_measure, summary, Chart(dots, chart.SHARE_TICKS, end_s, marks, missing)
    )
    if session.mode == Mode.DUAL_TASK:
        return replace(part, extreme_names=("Most to spare", "Least to spare"))
    return part


def _asked_at_s(session: Session, round_: Round) -> float | None:
    asked_s = round_.started_s or round_.created_at.timestamp()
    return (
        asked_s - session.started_s if session.started_s and asked_s >= session.started_s else None
    )
