"""The share that a host is shown, which does not move when someone comes or goes.

The figure rests on its *members*. A newcomer is followed unseen before they become one, and a
member stays one through a short gap. When the members change, the step is spliced.
docs/methods.md explains it.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.group.recent import Recent
from analytics.science.group.share_splice import NO_SPLICE, PERSON_SD, shift_at, spliced
from analytics.science.group.tracker import (
    DEFAULT_MEMORY_S,
    Figure,
    Tracker,
    checked_probe,
    per_person,
)
from analytics.science.packing import join_parts, split_parts
from analytics.science.splice import Step, crowd_beside, expected_sd

# A pause in the probes must cut nothing short, so an interval counts as at most this long.
_LONGEST_INTERVAL_S = 10.0
# In a larger group, what one person tells about the others is lost in the noise.
_MOST_RELEARNED = 200


class PublishedTracker:
    """Follows one group. While nobody comes or goes, its figures are those of its `tracker`."""

    def __init__(self, memory_s: float = DEFAULT_MEMORY_S) -> None:
        self.tracker = Tracker(memory_s)
        self._splice, self._recent, self._has_shown = NO_SPLICE, Recent(), False
        self._is_held = False

    @property
    def is_member(self) -> Flags:
        """Who is in the latest figure, as (people,)."""
        return self.tracker.weights > 0

    def update(
        self,
        onset_s: float,
        llr: ArrayLike,
        shared_error: ArrayLike | None = None,
        separation: ArrayLike | None = None,
        crowds_hide: bool = True,
        in_check: bool = False,
    ) -> Figure:
        """Take in one probe, and return the figure.

        `crowds_hide` is as in `crowd_beside`, and `in_check` marks a probe of a gain check. The
        other arguments are as in `Tracker.update`.
        """
        members = self.is_member
        ratios = checked_probe(onset_s, llr, len(members))
        errors = per_person("shared_error", shared_error, len(ratios))
        separations = per_person("separation", separation, len(ratios))
        onset_s = max(onset_s, self.tracker.onset_s)
        elapsed_s = min(onset_s - self.tracker.onset_s, _LONGEST_INTERVAL_S)
        is_here, members = ~np.isnan(ratios), np.pad(members, (0, len(ratios) - len(members)))
        self._splice = self._splice.after(elapsed_s)
        self._recent.widen(len(ratios))
        is_giving = is_here & ~(self._recent.is_silent & members)
        is_exposed = self._has_shown and bool(self._splice.steps or (is_giving != members).any())
        self._is_held = in_check and (self._is_held or is_exposed)
        if self._is_held:
            self._hold(onset_s, members)
        else:
            corrected = self.tracker.corrected(onset_s, ratios, separations)
            filled = self._recent.add(onset_s, elapsed_s, corrected, in_check)
            self._observe(onset_s, filled, members, is_here, crowds_hide)

        unseen = Step(0.0, PERSON_SD / max(is_here.sum(), 1), (is_here & ~self.is_member).sum())
        shift = shift_at(self._splice, self.tracker.mean()) if self._splice.steps else 0.0
        figure = self.tracker.figure(errors, shift, expected_sd(*self._splice.steps, unseen))
        self._has_shown |= figure.is_informative
        return figure

    def move_by(self, size: float) -> None:
        """Splice in a step of which nothing else is known, so that the figure moves by `size`."""
        if people := int(self.is_member.sum()):
            step = Step(size, PERSON_SD / people, at=self.tracker.mean())
            self._splice, self._has_shown = self._splice.hiding(step, math.inf), True

    def to_bytes(self) -> bytes:
        """Return the whole state. It shows who attends, so it must never reach a host."""
        parts = self.tracker, self._splice, self._recent
        flags = bytes([self._has_shown, self._is_held])
        return join_parts(*(part.to_bytes() for part in parts), flags)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore the state exactly, or raise ValueError."""
        tracker, splice, recent, flags = split_parts(data, 4)
        found = cls()
        found.tracker, found._splice = Tracker.from_bytes(tracker), NO_SPLICE.with_bytes(splice)
        found._recent = Recent.from_bytes(recent)
        found._has_shown, found._is_held = map(bool, flags)
        return found

    def _hold(self, onset_s: float, members: Flags) -> None:
        """Keep the figure as it was before this gain check.

        If everyone counts in the check, the figure rises by the share that had not been attending.
        That would undo a splice, and show whoever is missing.
        """
        tracker, recent = self.tracker, self._recent
        tracker.regroup(members, members | recent.is_followed)
        tracker.onset_s = onset_s
        if recent.cut_check(onset_s):
            tracker.relearn(recent.onsets_s, recent.llr)

    def _observe(
        self, onset_s: float, llr: Floats, members: Flags, is_here: Flags, crowds_hide: bool
    ) -> None:
        recent = self._recent
        if not self._has_shown:
            members = recent.is_followed  # There is no earlier figure to compare with.
        elif not (members & recent.is_followed).any() or (
            crowds_hide and (is_here & ~members).sum() >= members.sum()
        ):
            # So many newcomers hide each other, and the few must not stand for all.
            self.tracker, self._splice, members = self.tracker.afresh(), NO_SPLICE, is_here
            recent.keep_latest()
        self.tracker.regroup(members, members | recent.is_followed)
        self.tracker.observe(onset_s, llr)
        self._splice_to((members & recent.is_followed) | recent.is_known, crowds_hide)

    def _splice_to(self, members: Flags, crowds_hide: bool) -> None:
        tracker, recent, earlier = self.tracker, self._recent, self.is_member
        if not (changes := int((members != earlier).sum())):
            return
        before = tracker.mean()
        tracker.regroup(members, recent.is_followed)
        if members.sum() <= _MOST_RELEARNED:
            tracker.relearn(recent.onsets_s, recent.llr)
        after = tracker.mean()
        stayers = int((members & earlier).sum())
        crowd = crowd_beside(stayers, crowds_hide)
        self._splice = spliced(self._splice, before, after, changes, stayers + changes, crowd)
