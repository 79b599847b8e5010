"""All that a session's summary page and its report show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from analytics.figures import history
from analytics.figures.history import Label
from analytics.figures.series import Period, Series
from analytics.figures.versions import Figures
from analytics.rounds.stored_result import Result
from analytics.summary import chart, findings, gaps
from analytics.summary.chart import Chart
from analytics.summary.checks import CheckResult, check_results
from analytics.summary.findings import Finding
from analytics.summary.gaps import Span
from analytics.summary.periods import Summary, summarise
from analytics.words import captions
from analytics.words.caption_file import Caption
from sessions.models import Mode, Round, Session


@dataclass(frozen=True)
class Part:
    """One kind of figure, named by `measure`. Only attention checks have `checks`."""

    measure: str
    summary: Summary[Any, Any]
    chart: Chart
    findings: Sequence[Finding]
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
    spoken = captions.of(session)
    parts = {series.are_apart: _part(shown, series, marks, spoken) for series in shown.series}
    return Overview(main=parts.get(False), checks=parts.get(True), rounds=numbered)


def rounds_of(shown: Figures) -> list[RoundResult]:
    finished = enumerate(reversed(shown.rounds), 1)
    return [RoundResult(n, _asked_at_s(shown.session, own[0]), *own) for n, own in finished]


def _part(
    shown: Figures, series: Series[Any, Any], marks: Sequence[Label], spoken: Sequence[Caption]
) -> Part:
    summary = summarise(series)
    end_s = summary.whole.to_s
    drawn = chart.of(series, end_s, marks, gaps.of(shown, series, end_s))
    part = Part(series.name, summary, drawn, findings.of(series, summary.agenda, spoken))
    if series.are_apart:
        return replace(part, measure=shown.session.plain_measure, checks=check_results(summary))
    if shown.session.mode == Mode.DUAL_TASK:
        return replace(part, extreme_names=("Most to spare", "Least to spare"))
    return part


def _asked_at_s(session: Session, round_: Round) -> float | None:
    asked_s = round_.started_s or round_.created_at.timestamp()
    return (
        asked_s - session.started_s if session.started_s and asked_s >= session.started_s else None
    )
