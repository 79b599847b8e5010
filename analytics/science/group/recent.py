"""The last few minutes of a group's evidence, and who has come or gone in them."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.packing import join_parts, split_parts

# A newcomer is followed for this long before they count, and a longer gap is a departure.
UNSEEN_S = 60.0
LONGEST_GAP_S = 30.0
_SILENT_S = 10.0
_KEPT_PROBES = 36
# A stand-in is this many probes old, and so from before the movements of someone who gets up.
_STAND_IN_LAG = 12


@dataclass(eq=False)
class Recent:
    """`llr` is (probes, people), with 0 for no evidence. The times in seconds are (people,).

    `in_check` (probes,) marks gain checks, in which people who do not attend may count as well.
    """

    onsets_s: Floats = field(default_factory=lambda: np.zeros(0))
    in_check: Floats = field(default_factory=lambda: np.zeros(0))
    llr: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    followed_s: Floats = field(default_factory=lambda: np.zeros(0))
    away_s: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_followed(self) -> Flags:
        """Who is here, or has only a short gap."""
        return self.away_s <= LONGEST_GAP_S

    @property
    def is_silent(self) -> Flags:
        """Who has given no evidence for longer than a movement lasts."""
        return self.away_s >= _SILENT_S

    @property
    def is_known(self) -> Flags:
        """Who has been followed for long enough to be spliced in."""
        return self.followed_s > UNSEEN_S

    def add(self, onset_s: float, elapsed_s: float, llr: Floats, in_check: bool) -> Floats:
        """Take in one probe's LLRs (people,), and return them with the gaps filled.

        Without evidence, a person would sink towards the group's level, and show on which side of
        it they were. So their own earlier LLRs stand in, from the second probe that they miss. One
        missed probe is usually a late one, whose LLR comes with the next. A rejected epoch, whose
        LLR is 0, is a missed probe too.
        """
        self.llr[:, ~self.is_followed] = 0.0
        is_heard, is_new = np.nan_to_num(llr) != 0, ~np.isnan(llr) & ~self.is_followed
        earlier = self.llr[-_STAND_IN_LAG:][0] if len(self.llr) else 0.0
        filled = np.where(is_heard, llr, earlier * (self.away_s > 0))
        self.away_s = np.where(is_heard | is_new, 0.0, self.away_s + elapsed_s)
        self.in_check = np.append(self.in_check, in_check)[-_KEPT_PROBES:]
        self.followed_s = self.is_followed * (self.followed_s + is_heard * elapsed_s)
        self.onsets_s = np.append(self.onsets_s, onset_s)[-_KEPT_PROBES:]
        self.llr = np.vstack([self.llr, filled])[-_KEPT_PROBES:]
        return filled

    def widen(self, people: int) -> None:
        """Make room for newcomers, who are not followed yet."""
        if added := people - len(self.away_s):
            self.llr = np.pad(self.llr, [(0, 0), (0, added)])
            self.followed_s = np.pad(self.followed_s, (0, added))
            self.away_s = np.pad(self.away_s, (0, added), constant_values=np.inf)

    def cut_check(self, onset_s: float) -> bool:
        """Take the gain check out, as if the probe before it were at `onset_s`.

        Return whether any of its probes had been taken in.
        """
        kept = np.flatnonzero(np.append(True, self.in_check[1:] == 0))[-1] + 1
        is_cut = bool(kept < len(self.in_check))
        self.llr, self.in_check = self.llr[:kept], self.in_check[:kept]
        self.onsets_s = self.onsets_s[:kept] + onset_s - self.onsets_s[kept - 1]
        return is_cut

    def keep_latest(self) -> None:
        """Forget all evidence but that of the latest probe."""
        self.onsets_s, self.llr = self.onsets_s[-1:], self.llr[-1:]
        self.in_check = self.in_check[-1:]

    def to_bytes(self) -> bytes:
        arrays = self.onsets_s, self.in_check, self.llr, self.followed_s, self.away_s
        return join_parts(*(array.astype("<f8").tobytes() for array in arrays))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        onsets_s, in_check, llr, followed_s, away_s = (
            np.frombuffer(part, "<f8").astype(np.float64) for part in split_parts(data, 5)
        )
        llr = llr.reshape(len(onsets_s), len(away_s))
        return cls(onsets_s, in_check, llr, followed_s, away_s)
