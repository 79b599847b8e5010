"""Who is in the level, and the splice that keeps it from moving when someone comes or goes.

Each person carries running sums of what they gave and of what was expected of them. The group
carries the same for all of its members, so it can tell what someone gave even after an erasure.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, Self

import numpy as np

from analytics.science.speech.group import GroupStep, Heard, Hidden, limited_weights
from analytics.science.speech.messages import Standing
from analytics.science.speech.steps import STEP_S, Key
from analytics.science.splice import Splice, Step, crowd_beside

# In steps with speech: how long a newcomer is followed unseen, and how long a member may be away.
_UNSEEN_STEPS, _LONGEST_GAP = 12, 6
# The running sums keep this much at each step, and so cover about two minutes.
_KEPT = 0.96
# One person's level over that time lies about this far from the group's, mostly from noise.
_PERSON_SD = 0.6
_TOLERANCE = 0.06
# A level is too noisy to show much of one person, so fewer hide each other than in a share.
_SMALLEST_CROWD = 3


@dataclass(frozen=True)
class Members(Generic[Key]):
    """Everyone's standing at the start of a step, and the splice for that step."""

    standings: dict[Key, Standing]
    splice: Splice

    @classmethod
    def at(
        cls,
        group: GroupStep,
        known: Mapping[Key, Standing],
        here: Collection[Key],
        ready: Collection[Key],
        crowds_hide: bool,
    ) -> Self:
        """Let people go and come. Of those who are `here`, the `ready` could be in the sums."""
        seen_from = group.scored_steps - _LONGEST_GAP
        standings = {
            key: own if own.seen_at >= seen_from else own._replace(followed=0, is_member=0)
            for key, own in known.items()
        }
        staying = [own for own in standings.values() if own.is_member]
        waiting = [key for key in ready if not standings[key].is_member]
        crowd = crowd_beside(max(len(staying) // 2, _SMALLEST_CROWD), crowds_hide)
        before, splice = group.hidden, Splice(_TOLERANCE)
        # During the opening there is no earlier level to compare with.
        if can_compare := bool(staying) and not group.opening_left_s:
            splice = Splice(_TOLERANCE, before.steps).after(STEP_S)
            if (left := before.members - len(staying)) > 0:
                step = Step(before.level - _level(staying), _PERSON_SD / before.members, left)
                splice = splice.hiding(step, crowd)
        if not can_compare or len(waiting) >= crowd:
            joining = here
        elif joining := [key for key in waiting if standings[key].followed >= _UNSEEN_STEPS]:
            everyone = [*staying, *(standings[key] for key in joining)]
            size = _level(staying) - _level(everyone)
            splice = splice.hiding(Step(size, _PERSON_SD / len(everyone), len(joining)), crowd)
        return cls(standings | {k: standings[k]._replace(is_member=1) for k in joining}, splice)

    def __contains__(self, key: Key) -> bool:
        return bool(self.standings[key].is_member)

    def published(
        self, group: GroupStep, heard: Mapping[Key, Heard], summed: list[Key]
    ) -> tuple[GroupStep, dict[Key, Standing]]:
        """Return the step with the splice in its total, and the new standing of those `heard`."""
        references = np.array([heard[key].report.reference for key in summed])
        weights = dict(zip(summed, limited_weights(references).tolist(), strict=True))
        changed, now = {}, group.scored_steps
        for key, (report, seconds, matches) in heard.items():
            total, expected, _, followed, is_member = self.standings[key]
            if report.has_decoder:
                weight = weights.get(key, 1.0)
                total = _KEPT * total + weight * float(matches[0])
                expected = _KEPT * expected + weight * seconds * report.reference
            changed[key] = Standing(total, expected, now, followed + report.has_decoder, is_member)
        members = [own for own in (self.standings | changed).values() if own.is_member]
        group = replace(group, hidden=Hidden(len(members), _level(members), self.splice.steps))
        if not group.people or group.opening_left_s:
            return group, changed
        # Members who miss this step count as they did of late.
        earlier = [own for own in self.standings.values() if own.is_member]
        offset = self.splice.offset + _level(earlier) - _level(self.standings[k] for k in summed)
        total = group.total + offset * group.expected
        return replace(group, total=total, splice_sd=self.splice.sd), changed


def _level(people: Iterable[Standing]) -> float:
    total, expected = np.reshape([own[:2] for own in people], (-1, 2)).sum(axis=0)
    return float(np.clip(total / expected, -1, 3)) if expected > 0 else 1.0
