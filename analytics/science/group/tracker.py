"""The share of a group that attends, followed from probe to probe.

`track_share` runs a `Tracker` over a whole meeting. The live gauge keeps one inside a
`PublishedTracker`. docs/methods.md explains the model.
"""

import math
import struct
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.group import levels
from analytics.science.group.filter_state import STRONGEST_LLR, FilterState, ShareDistribution
from analytics.science.group.gain import ARRAY_LENGTH, Gain
from analytics.science.group.levels import LEVELS
from analytics.science.group.shared_error import TALLY_SHAPE

DEFAULT_MEMORY_S = 60.0
LONGEST_MEMORY_S = 600.0
# A person's weight takes this long to fade in or out, and at least this many probes.
FADE_S = 30.0
_FEWEST_FADE_PROBES = 3
# After this many memories nothing is left, and a larger number could overflow.
_MOST_MEMORIES = 1e4
_FORMAT = 2
# The format, the number of people, whether there is a gain, the memory, the latest onset, and the
# time of the latest check. Doubles follow.
_HEADER = struct.Struct("<II?ddd")


@dataclass(frozen=True)
class Figure:
    """The share attending (0 to 1), its 90% range, and the chance that it is over one half.

    `shared_sd` is the standard deviation of the part of the error that does not average out over
    time. `is_informative` is False if the range is very wide or cannot be trusted, or if nobody
    is in the count. The figure is then not shown.
    """

    share: float
    low: float
    high: float
    p_majority: float
    is_informative: bool
    shared_sd: float

    @staticmethod
    def of(distribution: ShareDistribution) -> "Figure":
        low, share, high = distribution.low_share_high()
        return Figure(
            share=float(share),
            low=float(low),
            high=float(high),
            p_majority=float(distribution.p_majority()),
            is_informative=bool(distribution.is_informative(low, high)),
            shared_sd=float(distribution.shared_sd(share, high)),
        )


NO_FIGURE = Figure(0.5, 0.0, 1.0, p_majority=0.5, is_informative=False, shared_sd=0.5)


class Tracker:
    """Follows one group. `memory_s` is how long evidence lasts; at 0 each probe stands alone.

    In `update`, people fade in and out of the figure, which smooths a step but does not hide it.
    At the probe where someone leaves, they still count, with an LLR of 0. At the probe where
    someone joins, they have no weight yet, unless most of the group joins with them.
    """

    def __init__(self, memory_s: float = DEFAULT_MEMORY_S) -> None:
        if not 0 <= memory_s <= LONGEST_MEMORY_S:
            raise ValueError(f"memory_s must be from 0 to {LONGEST_MEMORY_S:g}, but is {memory_s}")
        self.memory_s = float(memory_s)
        self.onset_s = -math.inf
        self._state = FilterState.blank(0)
        self._presence: Floats = np.zeros(0)
        self._was_counted: Flags = np.zeros(0, dtype=bool)
        self._gain: Gain | None = None
        self._checked_s = -math.inf

    @property
    def weights(self) -> Floats:
        """Each person's weight in the latest figure, as (people,). The largest is 1, or all 0."""
        return self._presence / (self._presence.max(initial=0.0) or 1.0)

    def update(
        self,
        onset_s: float,
        llr: ArrayLike,
        shared_error: ArrayLike | None = None,
        separation: ArrayLike | None = None,
    ) -> Figure:
        """Take in one probe, and return the figure for that moment.

        `llr` (people,) is NaN for anyone who is out of the count, and 0 for anyone who is in it but
        gave no evidence. People keep their positions, and newcomers are appended. An onset before
        the latest one counts as equal to it. `shared_error` (people,) is that of each person's
        calibration, which is 0 unless it rests on a cohort. NaN counts as 0. `separation`
        (people,) is each calibration's d-prime, which is needed once there is a gain.
        """
        ratios = checked_probe(onset_s, llr, len(self._presence))
        errors = per_person("shared_error", shared_error, len(ratios))
        separations = per_person("separation", separation, len(ratios))
        is_counted = ~np.isnan(ratios)
        self._fade(max(onset_s - self.onset_s, 0.0), is_counted)
        ratios = self.corrected(onset_s, np.where(is_counted, ratios, 0.0), separations)
        self.observe(onset_s, ratios)
        figure = self.figure(errors)
        return figure if is_counted.any() else replace(figure, is_informative=False)

    def corrected(self, onset_s: float, llr: Floats, separation: Floats) -> Floats:
        """Return one probe's LLRs (people,) as they read at the gain that checks have shown."""
        gain = self._gain_at(max(onset_s, self.onset_s))
        return gain.corrected(llr, separation) if gain else llr

    def observe(self, onset_s: float, llr: Floats) -> None:
        """Take in one probe's finite, corrected LLRs (people,), at the present weights."""
        memories = _in_memories(max(onset_s - self.onset_s, 0.0), self.memory_s)
        self.onset_s = max(float(onset_s), self.onset_s)
        self._state = self._state.after(memories, llr, self.weights)

    def figure(self, errors: Floats, shift: float = 0.0, shift_sd: float = 0.0) -> Figure:
        """Return the figure now. `errors` (people,) is `shared_error`, and the rest a splice's."""
        if not (person_weights := self.weights).any():
            return NO_FIGURE
        borrowed_sd, gain = (
            float(person_weights @ errors / person_weights.sum()),
            self._gain_at(self.onset_s),
        )
        found = self._state.distribution(person_weights, borrowed_sd, gain, shift, shift_sd)
        # The skew follows the share before its shift, and so would give the shift away.
        return Figure.of(found.without_skew() if shift else found)

    def mean(self) -> float:
        """Return the share in the terms in which `figure` takes a shift."""
        return self._state.mean(self.weights)

    def regroup(self, is_member: Flags, is_followed: Flags) -> None:
        """Give the members (people,) full weight at once, and forget whoever is not followed."""
        self._state = self._state.keeping(is_followed)
        self._presence, self._was_counted = is_member.astype(np.float64), is_member

    def relearn(self, onsets_s: Floats, llr: Floats) -> None:
        """Work out the level and the beliefs again, from corrected LLRs (probes, people).

        A person's evidence has moved the level, and so everyone else's beliefs. This undoes that
        for whoever has no weight now. The tally and the pace take longer to learn, and are kept.
        """
        person_weights = self.weights
        weights, beliefs = levels.undecided(self._state.weights, llr.shape[1])
        for elapsed_s, row in zip(np.diff(onsets_s, prepend=onsets_s[0]), llr, strict=True):
            moved = levels.advance(weights, beliefs, _in_memories(elapsed_s, self.memory_s))
            weights, beliefs = levels.observe(
                *moved, row.clip(-STRONGEST_LLR, STRONGEST_LLR), person_weights
            )
        self._state = replace(self._state, weights=weights, beliefs=beliefs)

    def take_gain(self, gain: Gain) -> None:
        """Read all later LLRs at the gain that this check and the earlier ones have shown."""
        earlier = self._gain_at(self.onset_s)
        self._gain = gain.following(earlier) if earlier else gain
        self._checked_s = self.onset_s

    def afresh(self) -> Self:
        """Return a tracker that knows the gain, and nothing about who attends."""
        tracker = type(self)(self.memory_s)
        tracker._gain, tracker._checked_s = self._gain, self._checked_s
        return tracker

    def _gain_at(self, onset_s: float) -> Gain | None:
        return self._gain and self._gain.after(max(onset_s - self._checked_s, 0.0))

    def to_bytes(self) -> bytes:
        """Return the whole state. It shows who attends, so it must never reach a host."""
        known = self._state
        gain = self._gain.to_array() if self._gain else np.zeros(0)
        parts = gain, known.weights, known.tally, known.beliefs, self._presence, self._was_counted
        times_s = self.memory_s, self.onset_s, self._checked_s
        header = _HEADER.pack(_FORMAT, len(self._presence), bool(self._gain), *times_s)
        return header + np.concatenate([part.ravel() for part in parts], dtype="<f8").tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a tracker exactly. Raise ValueError for another format or a wrong length."""
        if len(data) < _HEADER.size:
            raise ValueError(f"A tracker's state cannot be as short as {len(data)} bytes")
        found, people, has_gain, memory_s, onset_s, checked_s = _HEADER.unpack_from(data)
        if found != _FORMAT:
            raise ValueError(f"This version reads tracker format {_FORMAT}, not {found}")
        fixed = has_gain * ARRAY_LENGTH, len(LEVELS), math.prod(TALLY_SHAPE)
        ends = np.cumsum([*fixed, len(LEVELS) * people, people, people])
        if len(data) != _HEADER.size + 8 * ends[-1]:
            raise ValueError(f"{len(data)} bytes are not the state of {people} people")
        numbers = np.frombuffer(data, "<f8", offset=_HEADER.size).astype(np.float64)
        gain, weights, tally, beliefs, presence, was_counted = np.split(numbers, ends[:-1])
        tracker = cls(memory_s)
        tracker.onset_s, tracker._checked_s = onset_s, checked_s
        tracker._gain = Gain.from_array(gain) if has_gain else None
        tracker._state = FilterState(
            weights, beliefs.reshape(len(LEVELS), people), tally.reshape(TALLY_SHAPE)
        )
        tracker._presence, tracker._was_counted = presence, was_counted > 0
        return tracker

    def _fade(self, elapsed_s: float, is_counted: Flags) -> None:
        """Move each weight by whether the person was in the count at the probe before this one."""
        step = min(elapsed_s / FADE_S, 1 / _FEWEST_FADE_PROBES)
        presence, is_known = np.zeros(len(is_counted)), np.zeros(len(is_counted), dtype=bool)
        if self.memory_s:
            earlier = slice(len(self._presence))
            presence[earlier] = self._presence + np.where(self._was_counted, step, -step)
            # Rounding must not leave a trace of someone whose fade has ended.
            presence = np.where(presence < 1e-9, 0.0, presence.clip(max=1))
            is_known[earlier] = self._was_counted
        self._state = self._state.keeping(is_known | (presence > 0))
        # Many who come together hide each other, and the few who came first must not stand for all.
        if is_counted.sum() > 2 * presence.sum() + 1e-9:
            presence[is_counted] = 1.0
        self._presence, self._was_counted = presence, is_counted


def _in_memories(elapsed_s: float, memory_s: float) -> float:
    return min(elapsed_s / memory_s, _MOST_MEMORIES) if memory_s else _MOST_MEMORIES


def checked_probe(onset_s: float, llr: ArrayLike, people: int) -> Floats:
    """Return a probe's LLRs as an array, which must have at least the last probe's `people`."""
    ratios = np.asarray(llr, dtype=np.float64)
    if ratios.ndim != 1 or len(ratios) < people:
        raise ValueError(
            f"llr must have shape (people,), with at least the {people} people of the last probe, "
            f"but has {ratios.shape}"
        )
    if not math.isfinite(onset_s):
        raise ValueError(f"An onset must be a finite number of seconds, but one is {onset_s}")
    return ratios


def per_person(name: str, values: ArrayLike | None, people: int) -> Floats:
    """Return an optional argument as (people,), with 0 for None and for NaN."""
    found = np.zeros(people) if values is None else np.nan_to_num(np.asarray(values, dtype=float))
    if found.shape != (people,):
        raise ValueError(f"{name} must have shape {(people,)}, but has {found.shape}")
    return found
