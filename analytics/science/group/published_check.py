"""The figure of an attention check that a host is shown, spliced to that of the check before.

Whoever has left is taken out of the earlier check, and whoever is new out of the later one. So the
figure moves only by what the people in both checks did. docs/methods.md explains it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.group.blur import blur_at
from analytics.science.group.check import CheckFigure, check_share
from analytics.science.group.gain import Gain
from analytics.science.group.share_splice import NO_SPLICE, shift_at, spliced
from analytics.science.splice import Splice, crowd_beside


@dataclass(frozen=True, eq=False)
class CheckScores:
    """`keys` (people,) name the people from check to check. The rest is as in `check_share`."""

    keys: NDArray[np.integer]
    targets: Floats
    standards: Floats
    separation: Floats
    shared_error: Floats
    pitch_llr: Floats

    @property
    def is_member(self) -> Flags:
        """Who gave evidence for at least half of the check.

        The others would sink towards the group's share, and show on which side of it they were.
        """
        heard = np.count_nonzero(np.nan_to_num(self.targets), axis=0)
        return np.asarray(2 * heard >= heard.max(initial=0))

    @property
    def gain(self) -> Gain | None:
        return self.figure(np.ones(len(self.keys), dtype=bool)).gain

    def figure(self, is_in: Flags, shift: float = 0.0, shift_sd: float = 0.0) -> CheckFigure:
        """Return the figure of some of the people."""
        arrays = self.targets, self.standards, self.separation, self.shared_error, self.pitch_llr
        return check_share(*(a[..., is_in] for a in arrays), shift=shift, shift_sd=shift_sd)


def published_check(
    check: CheckScores,
    earlier: CheckScores,
    splice: Splice,
    crowds_hide: bool = True,
    min_group_size: int = 1,
    is_talk: bool = False,
) -> tuple[CheckFigure, Splice]:
    """Return the check's figure, and the splice to hand to the next check.

    `earlier` is the last check that was shown, with no people if there is none. `splice` is its
    splice, aged until now. `crowds_hide` is as in `crowd_beside`. The figure of a talk in an event
    is also blurred.
    """
    is_in, was_in = check.is_member, earlier.is_member
    is_old = is_in & np.isin(check.keys, earlier.keys[was_in])
    stays = was_in & np.isin(earlier.keys, check.keys[is_in])
    stayers, left, joined = (int(who.sum()) for who in (stays, was_in & ~stays, is_in & ~is_old))
    crowd, plain = crowd_beside(stayers, crowds_hide), check.figure(is_in)
    if 2 * stayers < min_group_size:  # The figure would move by what those few did.
        splice = NO_SPLICE
    elif left + joined < crowd:
        if left:
            before, after = earlier.figure(was_in).share, earlier.figure(stays).share
            splice = spliced(splice, before, after, left, stayers + left, crowd)
        if joined:
            before = check.figure(is_old).share
            splice = spliced(splice, before, plain.share, joined, stayers + joined, crowd)
    blur, blur_sd = blur_at(check.keys[is_in], plain.share) if is_talk else (0.0, 0.0)
    if not (splice.steps or blur_sd):
        return plain, splice
    shift = shift_at(splice, plain.share) + blur
    return check.figure(is_in, shift, math.hypot(splice.sd, blur_sd)), splice
