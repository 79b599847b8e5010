"""A session's summary as programs get it, from the API or a webhook."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from analytics.figures.history import Point
from analytics.figures.series import Period
from analytics.figures.versions import Figures
from analytics.summary import findings
from analytics.summary.periods import summarise
from analytics.words.caption_file import Caption


class Segment(BaseModel):
    """A stretch in seconds from the start. With a figure, it has a `share` or else a `level`."""

    id: int | None = Field(None, description="That of its marker.")
    label: str
    from_s: float
    to_s: float
    share: float | None = None
    level: float | None = None
    low: float | None = None
    high: float | None = None


class Stretch(BaseModel):
    """One that credibly differs from the rest, by `size`, with a 90% range from `low` to `high`."""

    from_s: float
    to_s: float
    size: float = Field(description="In share or in level. It is negative for a dip.")
    low: float
    high: float
    label: str = Field(description="The segment that it lies in.")
    words: str


class Summary(BaseModel):
    measure: str
    people: int = Field(description="The most who contributed at one time.")
    overall: Segment
    segments: list[Segment] = Field(description="The agenda items, and those added later.")
    dips: list[Stretch] = Field(description="They are found once the session has ended.")
    peaks: list[Stretch]
    checks: list[Point] = Field(description="Each attention check.")
    is_research_only: bool = Field(description="It leaves out people who do not agree to research.")

    def in_words(self) -> str:
        whole = self.overall
        if whole.share is not None:
            figure = f"{whole.share:.0%}, likely {whole.low:.0%} to {whole.high:.0%}"
        elif whole.level is not None:
            figure = (
                f"{whole.level:.2f} times the baseline, likely {whole.low:.2f} to {whole.high:.2f}"
            )
        else:
            return "There was too little evidence for a figure."
        return f"{self.measure}: {figure}, from up to {self.people} people."


def summary_of(shown: Figures, spoken: Sequence[Caption] = ()) -> Summary:
    session, main = shown.session, shown.series[0]
    summary = summarise(main)
    found = [Stretch(**_rounded(own)) for own in findings.of(main, summary.agenda, spoken)]
    return Summary(
        measure=main.name if session.follows_speech else session.plain_measure,
        people=summary.most_people,
        overall=_segment(summary.whole),
        segments=[_segment(item) for item in summary.agenda],
        dips=[own for own in found if own.size < 0],
        peaks=[own for own in found if own.size > 0],
        checks=shown.shares.points if session.has_checks else [],
        is_research_only=shown.is_recomputed,
    )


def _segment(period: Period[Any]) -> Segment:
    figure = _rounded(period.figure) if period.figure else {}
    times_s = {"from_s": round(period.from_s, 2), "to_s": round(period.to_s, 2)}
    return Segment(id=period.pk, label=period.label, **times_s, **figure)


def _rounded(figure: object) -> dict[str, Any]:
    return {k: round(v, 4) if isinstance(v, float) else v for k, v in vars(figure).items()}
