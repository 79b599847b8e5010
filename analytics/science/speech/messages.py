"""What a group's shards and the fusing tell each other in a step of speech."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.speech.steps import Key

DEFAULT_OPENING_S = 150.0
SHORTEST_OPENING_S = 30.0
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Settings:
    """The opening is the first `opening_s` in which somebody speaks to `min_group` people.

    `crowds_hide` is as in `crowd_beside`.
    """

    opening_s: float = DEFAULT_OPENING_S
    min_group: int = 1
    crowds_hide: bool = True


class Standing(NamedTuple):
    """`Listener.standing`. `seen_at` and `followed` count steps with speech."""

    total: float
    expected: float
    seen_at: float
    followed: float
    is_member: float


class Report(NamedTuple):
    """A step of one person with usable EEG. Someone who `is_ready` could be in the sums.

    `hearings` has the seconds and the matches of `Hearing` for each source that they heard.
    """

    delay_s: float
    has_decoder: bool
    is_ready: bool
    reference: float
    reference_variance: float
    lent_variance: float
    hearings: Mapping[str, tuple[float, NDArray[np.float32]]]


class Evidence(NamedTuple, Generic[Key]):
    """The standing of everyone who is remembered, and the reports of those who are here."""

    standings: Mapping[Key, Standing]
    reports: Mapping[Key, Report]

    @staticmethod
    def joined(shards: Collection["Evidence[Key]"], keys: Set[Key]) -> "Evidence[Key]":
        """What the shards say of these people, in an order that does not depend on the shards."""
        standings = {key: own for shard in shards for key, own in shard.standings.items()}
        reports = {key: own for shard in shards for key, own in shard.reports.items()}
        wanted = sorted(standings.keys() & keys)
        return Evidence(_only(standings, wanted), _only(reports, wanted))


class Feedback(NamedTuple, Generic[Key]):
    """What people learn from. The group was scored against `source`, without those `apart`.

    `lessons` has the weights and the clarity of `Lessons` for each person who heard it. If the step
    `restarts` the opening, everyone loses their baseline.
    """

    source: str
    is_enough: bool
    level: float
    restarts: bool
    apart: Collection[Key]
    lessons: Mapping[Key, tuple[Floats, float]]
    standings: Mapping[Key, Standing]

    def to(self, keys: Collection[Key]) -> "Feedback[Key]":
        """The part for one shard."""
        return self._replace(
            apart=[key for key in keys if key in self.apart],
            lessons=_only(self.lessons, keys),
            standings=_only(self.standings, keys),
        )


def _only(values: Mapping[Key, _Value], keys: Collection[Key]) -> dict[Key, _Value]:
    return {key: values[key] for key in keys if key in values}
