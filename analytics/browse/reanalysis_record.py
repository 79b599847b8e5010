"""What is kept of a reanalysis: its settings and its result, as stored in its job."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from analytics.figures.versions import Figures
from analytics.jobs import JobError
from analytics.models import Job
from analytics.models.live import is_below
from analytics.science.group.tracker import DEFAULT_MEMORY_S, LONGEST_MEMORY_S
from sessions.models import Session

KIND = "reanalysis"
RULES = {
    "posterior": "Posterior (the live rule)",
    "averaging": "Averaging (Fujita and Touyama)",
    "voting": "Voting (Fujita and Touyama)",
}
FIGURES = ("people", "share", "low", "high", "p_majority", "is_informative")
_COLUMNS = (*FIGURES, "majority")


class Settings(BaseModel):
    """`people` are pseudonyms, and `channels` None means all. The defaults are the live path's.

    The memory and the ignore block play a part in the posterior only.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    people: list[str]
    channels: list[str] | None = None
    rule: Literal["posterior", "averaging", "voting"] = "posterior"
    memory_s: float = Field(default=DEFAULT_MEMORY_S, ge=0, le=LONGEST_MEMORY_S)
    use_ignore_block: bool = True


class RerunPoint(BaseModel):
    """One probe, with the fields of an estimate. The paper's rules give no interval."""

    probe: int
    at_s: float
    people: int
    share: float | None = None
    low: float | None = None
    high: float | None = None
    p_majority: float | None = None
    is_informative: bool = False
    is_majority: bool | None = None

    @property
    def majority(self) -> bool | None:
        """The paper's rules give their own verdict. The posterior's is the likelier side."""
        if self.is_majority is not None or self.p_majority is None:
            return self.is_majority
        return self.p_majority > 0.5

    def shown(self) -> dict[str, Any]:
        """As on the gauge, a figure that is too unsure to act on is left out."""
        fields = None if self.is_informative else {"probe", "at_s", "people"}
        return self.model_dump(include=fields, exclude_none=True)


class RecordingOutcome(BaseModel):
    """What became of one recording."""

    pseudonym: str
    note: str
    is_counted: bool
    verdict: str | None = None
    auc: float | None = None
    has_ignore_block: bool = False


class RerunResult(BaseModel):
    format: Literal[1] = 1
    points: list[RerunPoint]
    people: list[RecordingOutcome]

    @property
    def stand_ins(self) -> int:
        return len({p.pseudonym for p in self.people if p.verdict and not p.has_ignore_block})


@dataclass(frozen=True)
class Agreement:
    """A result against the live one, over the `probes` at which both have a figure."""

    is_identical: bool
    probes: int
    same_majority: float = 0.0
    share_gap: float = 0.0


def agreement(shown: Figures, result: RerunResult) -> Agreement:
    pairs = list(_beside_live(shown, result))
    is_identical = all(getattr(a, name) == getattr(b, name) for a, b in pairs for name in FIGURES)
    both = [(a, b) for a, b in pairs if a.is_informative and b.is_informative]
    if not both:
        return Agreement(is_identical, 0)
    return Agreement(
        is_identical,
        len(both),
        fmean(a.majority == b.majority for a, b in both),
        fmean(abs((a.share or 0) - (b.share or 0)) for a, b in both),
    )


def table(job: Job) -> Iterator[list[object]]:
    """A header, and a row for each probe with the live figures beside the new ones.

    The live ones stay empty if they hold someone who does not agree to research.
    """
    assert job.session is not None
    about = {
        "mode": job.session.mode,
        "origin": job.session.origin_label or "Live",
        "rule": Settings(**job.settings).rule,
        "software_version": job.software_version,
    }
    yield ["probe", "at_s", *_COLUMNS, *(f"live_{name}" for name in _COLUMNS), *about]
    shown = Figures.for_research(job.session)
    for point, live in _beside_live(shown, RerunResult.model_validate(job.result)):
        own = (getattr(point, name) for name in _COLUMNS)
        beside = (None if shown.has_own_shares else getattr(live, name) for name in _COLUMNS)
        yield [point.probe, point.at_s, *own, *beside, *about.values()]


def _beside_live(shown: Figures, result: RerunResult) -> Iterator[tuple[RerunPoint, RerunPoint]]:
    """The cohort's minimum group size may have risen since, and then hides the live figure."""
    rows = shown.estimates.values("probe", "group_size", *FIGURES)
    live: dict[int, dict[str, Any]] = {row["probe"]: dict(row) for row in rows}
    for point in result.points:
        row = live.get(point.probe, {"people": 0})
        if is_below(row, shown.session.cohort.min_group_size):
            row = {"people": row["people"]}
        yield point, RerunPoint.model_validate(row | {"probe": point.probe, "at_s": point.at_s})


def require_settled(session: Session) -> None:
    """Raise JobError if a reanalysis could still miss some of the session's EEG."""
    if not session.settled:
        raise JobError("A reanalysis can run once the session has ended and its EEG is stored.")
