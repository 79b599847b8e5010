"""Each person's part in the level of a period, so that two groups can be compared over people."""

from collections.abc import Sequence

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.fusion import PersonStep, mean_score
from analytics.science.speech.levels import passage_variance
from analytics.science.speech.steps import steps_between
from analytics.science.speech.timeline import MeetingLevels


class PeopleLevels:
    """`people` holds each one's scores, and what their decoder gave on the opening at the end."""

    def __init__(
        self, levels: MeetingLevels, people: Sequence[tuple[Sequence[PersonStep], float]]
    ) -> None:
        baseline = levels.baseline
        marked = steps_between(baseline.start_s, baseline.end_s) if baseline else range(0)
        each_second = {
            step.step: expected / step.seconds
            for step, expected, _ in levels.each_step
            if not step.opening_left_s
        }
        rows, bases = [], list[float]()
        for scores, reference in people:
            base = (
                mean_score(own for own in scores if own.step in marked) if baseline else reference
            )
            if base is not None:
                rows += [
                    (len(bases), own.step, own.score * own.seconds, own.seconds * expected)
                    for own in scores
                    if (expected := each_second.get(own.step))
                ]
                bases.append(base)
        self._rows, self._bases = np.reshape(rows, (-1, 4)).T, np.array(bases)

    def between(self, from_s: float, to_s: float) -> tuple[Floats, Floats, float]:
        """Return what each person gave, and would have given at level 1.

        The last value is the variance that comes from the passage, for anyone who hears it.
        """
        wanted, (person, step, *sums) = steps_between(from_s, to_s), self._rows
        inside = (wanted.start <= step) & (step < wanted.stop)
        people = person[inside].astype(int)
        totals, expected = (np.bincount(people, own[inside], len(self._bases)) for own in sums)
        bases = self._bases[is_in := expected > 0]
        if not is_in.any() or (usual := np.average(bases, weights=expected[is_in])) <= 0:
            return np.zeros(0), np.zeros(0), 0.0
        variance = passage_variance(len(np.unique(step[inside])))
        return totals[is_in].astype(np.float64), expected[is_in] * bases / usual, variance
