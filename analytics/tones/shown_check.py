"""The figures of a session's attention checks, each spliced to the last one that was shown."""

import math
import struct
from dataclasses import dataclass, replace
from typing import Self

from analytics.science.group.published_check import published_check
from analytics.science.group.share_splice import NO_SPLICE, PERSON_SD
from analytics.science.group.tracker import Figure
from analytics.science.packing import join_parts, split_parts
from analytics.science.splice import Splice, Step
from analytics.scores.group_size import MinimumGroup
from analytics.tones.check_epochs import CheckEpochs

_TIME = struct.Struct("<d")


@dataclass(frozen=True)
class ShownCheck:
    """A check's epochs, with the splice of its figure at `onset_s`."""

    epochs: CheckEpochs
    splice: Splice = NO_SPLICE
    onset_s: float = 0.0

    def followed_by(
        self, epochs: CheckEpochs, onset_s: float, minimum: MinimumGroup, crowds_hide: bool
    ) -> tuple[Figure, Self]:
        """Return the figure of the next check so far, and that check as it would be shown."""
        splice = self.splice.after(max(onset_s - self.onset_s, 0.0))
        scores = epochs.scores(), self.epochs.scores()
        figure, splice = published_check(
            *scores, splice, crowds_hide, minimum.least, minimum.is_talk
        )
        return figure, type(self)(epochs, splice, onset_s)

    def moved_by(self, size: float, at: float) -> Self:
        """Return it with one more step, of which nothing else is known."""
        step = Step(size, PERSON_SD / len(self.epochs.scores().keys), at=at)
        return replace(self, splice=self.splice.hiding(step, math.inf))

    def to_bytes(self) -> bytes:
        return join_parts(self.epochs.to_bytes(), self.splice.to_bytes(), _TIME.pack(self.onset_s))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        epochs, splice, time = split_parts(data, 3)
        (onset_s,) = _TIME.unpack(time)
        return cls(CheckEpochs.from_bytes(epochs), NO_SPLICE.with_bytes(splice), onset_s)
