"""The group's part in a step of speech: from its shards' evidence to a figure, and to feedback."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from analytics.science.speech.group import GroupStep, add_up
from analytics.science.speech.listener import delay_after
from analytics.science.speech.members import Members
from analytics.science.speech.messages import Evidence, Feedback, Settings
from analytics.science.speech.onsets import Onsets
from analytics.science.speech.sources import expected_offset, score_sources
from analytics.science.speech.steps import Key


@dataclass(frozen=True)
class PersonStep:
    """One person's result. `score` is their decoder's output for each second of speech.

    It is about 0 for somebody who does not follow, with a variance of about 1 / `seconds`.
    `seconds` is the amount of speech that met good EEG, and weighs the score in any mean.
    """

    step: int
    score: float
    seconds: float
    delay_s: float


@dataclass(frozen=True, eq=False)
class StepResult(Generic[Key]):
    """`scores` holds those who have a score."""

    group: GroupStep
    scores: dict[Key, PersonStep]
    feedback: Feedback[Key]


def begin(step: int, previous: GroupStep | None, settings: Settings) -> GroupStep:
    """The step as it is if nobody speaks. `previous` is the latest one, and some may be skipped."""
    return previous.next(step) if previous else GroupStep(step, opening_left_s=settings.opening_s)


def with_offsets(group: GroupStep, voices: Mapping[str, Onsets]) -> dict[str, tuple[Onsets, int]]:
    """Each voice with the offset at which it is expected."""
    return {name: (own, expected_offset(group, name).likeliest) for name, own in voices.items()}


def fuse(
    group: GroupStep,
    voices: Mapping[str, Onsets],
    evidence: Evidence[Key],
    settings: Settings,
    uncounted: Collection[Key] = (),
) -> StepResult[Key]:
    """Finish the step that `begin` gave. People in `uncounted` are scored, but are in no figure."""
    least, reports = max(settings.min_group, 1), evidence.reports
    here = [key for key in reports if key not in uncounted]
    ready = [key for key in here if reports[key].is_ready]
    known = {key: own for key, own in evidence.standings.items() if key not in uncounted}
    members = Members.at(group, known, here, ready, settings.crowds_hide)
    summed = [key for key in ready if key in members]
    was_tracking = group.is_tracking
    level = group.recent_level if was_tracking and not group.opening_left_s else 1.0
    group, scoring = score_sources(group, voices, reports, summed, least)

    heard = {key: scoring.heard[key] for key in here if key in scoring.heard}
    group = replace(group, is_speech=True, heard=len(heard), is_enough=len(heard) >= least)
    if len(summed := [key for key in summed if key in heard]) >= least:
        group = add_up(group, [heard[key] for key in summed], scoring.blind_z)
    group, standings = members.published(group, heard, summed)
    if restarts := group.is_tracking and not was_tracking and group.has_mixed_sources:
        # Until now nothing told which source people hear, or when, so the opening begins again.
        group = replace(group, opening_left_s=settings.opening_s, opening_steps=0)

    step, offset_s = group.step, scoring.offset.likeliest_s
    scores = {
        key: PersonStep(
            step, float(matches[0]) / seconds, seconds, delay_after(own.delay_s, offset_s)
        )
        for key, (own, seconds, matches) in scoring.heard.items()
        if own.has_decoder
    }
    about = scoring.source, group.is_enough, level, restarts
    return StepResult(group, scores, Feedback(*about, uncounted, scoring.lessons, standings))


def mean_score(steps: Iterable[PersonStep]) -> float | None:
    """One person's score over several steps, or None if there are none."""
    pairs = [(step.score, step.seconds) for step in steps]
    return (
        float(np.average([s for s, _ in pairs], weights=[w for _, w in pairs])) if pairs else None
    )
