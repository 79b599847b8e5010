"""A speech session run again from its raw EEG and its loudness, and what is kept of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from django.db.models import QuerySet
from pydantic import BaseModel, ConfigDict, Field

from analytics import jobs, research
from analytics.browse.reanalysis_record import RecordingOutcome, require_settled
from analytics.browse.rescorer import channel_name
from analytics.browse.speech.timeline import LevelPoint, points_of
from analytics.figures.versions import Figures
from analytics.models import Job
from analytics.science.speech import messages
from analytics.science.speech.fusion import PersonStep
from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import Baseline
from analytics.science.speech.messages import DEFAULT_OPENING_S, SHORTEST_OPENING_S
from analytics.science.speech.steps import STEP_S
from analytics.science.speech.timeline import MeetingLevels
from analytics.speech import people, steps, stored_eeg
from analytics.speech.baseline import lack_of_people, lack_of_speech
from analytics.speech.figures import Levels
from participants.models import User
from sessions.models import Recording, Session

KIND = "speech reanalysis"
LONGEST_OPENING_S = 1800
_COLUMNS = ("state", "people", "level", "low", "high")
# Sums that were added up in another order differ in their last digits.
_SAME_LEVEL = 1e-6


class Settings(BaseModel):
    """`people` are pseudonyms, and `channels` None means all.

    `baseline_s` is a stretch that stands for level 1 in place of the opening.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    people: list[str]
    channels: list[str] | None = None
    opening_s: float = Field(default=DEFAULT_OPENING_S, ge=SHORTEST_OPENING_S, le=LONGEST_OPENING_S)
    baseline_s: tuple[float, float] | None = None


class Result(BaseModel):
    format: Literal[1] = 1
    points: list[LevelPoint]
    baseline_s: tuple[float, float] | None
    people: list[RecordingOutcome]


@dataclass(frozen=True)
class Agreement:
    """A result against the live one. `level_gap` is over the `steps` at which both have a level."""

    is_identical: bool
    steps: int
    level_gap: float


def draft(session: Session, user: User | None, settings: Settings, title: str = "") -> Job:
    """Return a job for `tasks.reanalyse_speech`, or raise a JobError that says why not."""
    _check(session)
    _check_baseline(Levels(session).steps, settings)
    title = title or f"Reanalysis {session.jobs.filter(kind=KIND).count() + 1}"
    chosen = {recording.attendance.participant_id for recording in _chosen(session, settings)}
    return jobs.create(KIND, title, user, session, settings.model_dump(mode="json"), chosen)


def run(job: Job, progress: jobs.Progress) -> dict[str, Any]:
    """Use only the steps in which the live measure heard each person, where that is known."""
    assert job.session is not None
    session, settings = job.session, Settings(**job.settings)
    _check(session)
    rows = {own: _rows(own, settings.channels) for own in _chosen(session, settings)}
    recordings = [recording for recording, own in rows.items() if own]
    attendances, least = {own.attendance_id for own in recordings}, session.cohort.min_group_size
    if len(attendances) < least:
        raise jobs.JobError(
            f"These settings leave {len(attendances)} of the {least} people that a figure needs."
        )
    following = stored_eeg.follow(
        session,
        recordings,
        steps.next_step(session),
        messages.Settings(settings.opening_s, least),
        lambda done: progress(done, "Following the speaker"),
        rows,
        {pk: own.heard_steps for pk, own in people.listeners_of(attendances).items()},
    )
    baseline = Baseline(*settings.baseline_s) if settings.baseline_s else None
    if baseline and (lack := lack_of_people(following.group, baseline)):
        raise jobs.JobError(f"These settings leave no baseline. {lack}")
    levels = MeetingLevels(following.group, baseline)
    outcomes = [
        _outcome(recording, bool(own), following.scores.get(recording.attendance_id, ()))
        for recording, own in rows.items()
    ]
    result = Result(points=points_of(levels), baseline_s=levels.baseline_s, people=outcomes)
    return result.model_dump(mode="json")


def agreement(shown: Figures, result: Result) -> Agreement:
    pairs = list(zip(result.points, points_of(shown.levels), strict=True))
    gaps = [abs(a.level - b.level) for a, b in pairs if a.level is not None and b.level is not None]
    is_alike = all((a.state, a.people) == (b.state, b.people) for a, b in pairs)
    return Agreement(is_alike and max(gaps, default=0) < _SAME_LEVEL, len(gaps), fmean(gaps or [0]))


def table(job: Job) -> Iterator[list[object]]:
    """Yield a header, and a row for each step with the live figures beside the new ones.

    The live ones stay empty if they hold someone who does not agree to research.
    """
    assert job.session is not None
    about = {"origin": job.session.origin_label or "Live", "software_version": job.software_version}
    yield ["from_s", "at_s", *_COLUMNS, *(f"live_{name}" for name in _COLUMNS), *about]
    live = Figures.for_research(job.session)
    points = Result.model_validate(job.result).points
    for point, before in zip(points, points_of(live.levels), strict=True):
        own = (getattr(point, name) for name in _COLUMNS)
        beside = (None if live.has_own_levels else getattr(before, name) for name in _COLUMNS)
        yield [point.from_s, point.at_s, *own, *beside, *about.values()]


def _check(session: Session) -> None:
    require_settled(session)
    if not session.loudness.exists():
        raise jobs.JobError("The speaker’s loudness is not kept, and a reanalysis needs it.")


def _check_baseline(live: Sequence[GroupStep], settings: Settings) -> None:
    """Refuse a baseline with too little speech, which no choice of people or channels can mend."""
    if settings.baseline_s:
        if lack := lack_of_speech(live, Baseline(*settings.baseline_s)):
            raise jobs.JobError(f"{lack} Choose another baseline.")
    elif (spoken_s := STEP_S * sum(step.is_speech for step in live)) <= settings.opening_s:
        raise jobs.JobError(
            f"The session has only {spoken_s} seconds of speech. The opening must be shorter."
        )


def _chosen(session: Session, settings: Settings) -> QuerySet[Recording]:
    kept = research.with_raw_eeg(session)
    return kept.filter(attendance__participant__pseudonym__in=settings.people)


def _rows(recording: Recording, channels: Sequence[str] | None) -> list[int]:
    names = map(channel_name, recording.channels)
    return [row for row, name in enumerate(names) if channels is None or name in channels]


def _outcome(
    recording: Recording, has_channels: bool, scores: Sequence[PersonStep]
) -> RecordingOutcome:
    note = f"Scored again in {len(scores)} steps" if scores else "Too little usable EEG met speech"
    return RecordingOutcome(
        pseudonym=recording.attendance.participant.pseudonym,
        note=note if has_channels else "Has none of the channels",
        is_counted=has_channels and bool(scores),
    )
