"""A step of speech in which guests hide no member. `participants.guest_rule` has the reason."""

from collections.abc import Mapping, Set
from functools import partial
from uuid import UUID

import numpy as np

from analytics.science.speech.fusion import StepResult, fuse
from analytics.science.speech.group import GroupStep, limited_weights
from analytics.science.speech.messages import Evidence, Settings
from analytics.science.speech.onsets import Onsets
from participants import guest_rule


def fuse_apart(
    uncounted: Set[UUID],
    guests: Set[UUID],
    group: GroupStep,
    voices: Mapping[str, Onsets],
    evidence: Evidence[UUID],
    settings: Settings,
) -> tuple[StepResult[UUID], int]:
    """Return the step, and how many in its sums count towards the minimum group size."""
    without = partial(fuse, group, voices, evidence, settings)
    heard = evidence.reports.keys() - uncounted
    people = guest_rule.counted(heard, guests, settings.min_group)
    result = without(uncounted | (heard - people))
    scored = result.scores.keys() & people
    if not (result.group.people and scored & guests and scored - guests):
        return result, result.group.people
    # A latecomer has a score before they are in the sums, so this is the fewest that it can be.
    members = result.group.people - len(scored & guests)
    if members >= settings.min_group and not _lifts_a_member(evidence, scored, guests):
        return result, members
    result = without(uncounted | (heard - guest_rule.larger_part(scored, guests)))
    return result, result.group.people


def _lifts_a_member(evidence: Evidence[UUID], people: Set[UUID], guests: Set[UUID]) -> bool:
    """Whether the guests' signal lets a member weigh more than the other members could hide."""
    references = np.array([evidence.reports[pk].reference for pk in people])
    is_member = np.array([pk not in guests for pk in people])
    alone = limited_weights(references[is_member])
    return bool((limited_weights(references)[is_member] > alone).any())
