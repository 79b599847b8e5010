"""A step of speech in which guests hide no member. `participants.guest_rule` has the reason."""

from collections.abc import Callable, Set
from uuid import UUID

import numpy as np

from analytics.science.speech import StepResult
from analytics.science.speech.group import limited_weights
from participants import guest_rule


def advance_apart(
    advance: Callable[[Set[UUID]], StepResult[UUID]],
    heard: Set[UUID],
    uncounted: Set[UUID],
    guests: Set[UUID],
    least: int,
) -> tuple[StepResult[UUID], int]:
    """Return the step, and how many in its sums count towards the minimum group size.

    `advance` works it out without the people whom it is given. `heard` are those who have EEG.
    """
    heard = heard - uncounted
    people = guest_rule.counted(heard, guests, least)
    result = advance(uncounted | (heard - people))
    scored = result.scores.keys() & people
    if not (result.group.people and scored & guests and scored - guests):
        return result, result.group.people
    # A latecomer has a score before they are in the sums, so this is the fewest that it can be.
    members = result.group.people - len(scored & guests)
    if members >= least and not _lifts_a_member(result, scored, guests):
        return result, members
    result = advance(uncounted | (heard - guest_rule.larger_part(scored, guests)))
    return result, result.group.people


def _lifts_a_member(result: StepResult[UUID], people: Set[UUID], guests: Set[UUID]) -> bool:
    """Whether the guests' signal lets a member weigh more than the other members could hide."""
    references = np.array([float(result.listeners[pk].reference) for pk in people])
    is_member = np.array([pk not in guests for pk in people])
    alone = limited_weights(references[is_member])
    return bool((limited_weights(references)[is_member] > alone).any())
