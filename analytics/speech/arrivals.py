"""Decides whether a step's figure is made now, or waits for EEG and loudness that are on their way.

A figure is final, so what comes after it is in no live figure. Yet nobody waits for the slowest.
"""

from collections.abc import Collection
from dataclasses import dataclass

from analytics.science.shard.reception import GIVE_UP_AFTER_S, Reach

# The loudness is up to 1.3 s on its way, and EEG half a second.
DEADLINE_S = 2.5
# A step that is older than this was held up by an outage, or is a replay's.
OLD_AFTER_S = 10.0
# After an outage, bridges and the host's page come back within 10 s.
COMING_BACK_S = 12.0
# A recording may end on the very sample that ends a step, and times are rounded.
NEAR_ENOUGH_S = 0.001


@dataclass(frozen=True)
class Arrivals:
    """What has come of the step that ends at `end_s`. `reaches` has one for each listener."""

    end_s: float
    now_s: float
    reaches: Collection[Reach]
    has_loudness: bool

    @property
    def behind(self) -> list[Reach]:
        """Those whose EEG does not reach the end of the step."""
        return [reach for reach in self.reaches if reach.end_s < self.end_s - NEAR_ENOUGH_S]

    @property
    def is_old(self) -> bool:
        return self.now_s - self.end_s > OLD_AFTER_S

    @property
    def is_outage(self) -> bool:
        """Whether nobody's EEG has come, though some bridge may still be holding it."""
        may_come = any(self.now_s - reach.seen_s < GIVE_UP_AFTER_S for reach in self.reaches)
        return may_come and len(self.behind) == len(self.reaches)

    def is_due(self, catching_up_for_s: float, is_assembled: bool) -> bool:
        """Whether to make the figure now.

        `catching_up_for_s` is how long ago the first EEG came for the old steps that are waiting.
        """
        behind = self.behind
        if self.is_outage:
            return False
        if self.has_loudness and not behind:
            return True
        sending = sum(self.now_s - reach.seen_s < COMING_BACK_S for reach in behind)
        if is_assembled and sending:
            return False
        if not self.is_old:
            return self.now_s - self.end_s >= DEADLINE_S
        return catching_up_for_s >= COMING_BACK_S and sending <= len(self.reaches) - len(behind)
