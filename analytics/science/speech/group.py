"""A step of the whole group: sums from which any level can be read, and no person can."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.messages import Report
from analytics.science.speech.onsets import SPAN
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S
from analytics.science.splice import Step

_VERSION = 2
# Speech from other moments: shifts that are well clear of the true one on both sides.
_OTHER_MOMENTS = slice(LOUDNESS_RATE_HZ, SPAN - LOUDNESS_RATE_HZ)
LARGEST_PART = 0.4
_FAINTEST_REFERENCE = 0.02
# Tracking is a bet that the group's z is one of these, in each step since some step.
_BETS = np.array([0.5, 1.0, 2.0])
# Without tracking, the bets pay this much in at most one meeting of this many, however long it is.
_CONVINCING = 20.0
# A z this small counts as none. It could never be read, and a passage that repeats gives as much
# with any speech.
_NEGLIGIBLE_Z = 0.3
_RECENT = 0.85
# People differ in how strongly they track speech, by about this part of the group's mean.
BETWEEN_PEOPLE = 0.8
# Before the group is tracked, the opening is sound if one source gave at least this part of it.
_ONE_SOURCE = 0.9


@dataclass(frozen=True)
class Source:
    """A source's stored `Offset`, and the last step with speech in it.

    The group has been scored against it in `chosen_steps`, of which `chosen_at` is the last.
    """

    offset: str
    heard_at: int
    chosen_at: int = -1
    chosen_steps: int = 0


@dataclass(frozen=True)
class Hidden:
    """The members' recent level, and the steps of the splice. It shows how a leaver followed."""

    members: int = 0
    level: float = 1.0
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True)
class GroupStep:
    """The group's sums over one step. Without `hidden`, it holds nothing of any one person.

    `heard` people had usable EEG while somebody spoke, and `people` of them are in the sums, which
    are 0 if they were too few. `total` is the sum of their decoders' outputs, and `noise` is its
    variance. `seconds` is the speech that they heard, and `expected` is the total that following as
    in the opening would give, with the standard error `expected_error`. `lent_sd` is the relative
    error of what is expected of latecomers. `clarity` is the part of the evidence that clicks and
    an unsure offset have left, and `clicks_sd` and `wander_sd` are the relative errors of allowing
    for them. `pauses` is as in `Onsets`. The total holds a splice's offset, whose expected size in
    the level is `splice_sd`.

    The rest runs on from step to step. `opening_left_s` is how much of the opening was still to
    come before this step, and `is_tracking` says that the group has beaten chance, now or earlier.
    `opening_pauses` is the mean of `pauses` over the `opening_steps` so far.
    """

    step: int
    is_speech: bool = False
    heard: int = 0
    is_enough: bool = False
    people: int = 0
    total: float = 0.0
    noise: float = 0.0
    seconds: float = 0.0
    expected: float = 0.0
    expected_error: float = 0.0
    lent_sd: float = 0.0
    splice_sd: float = 0.0
    clarity: float = 1.0
    clicks_sd: float = 0.0
    wander_sd: float = 0.0
    pauses: float = 0.0
    opening_left_s: float = 0.0
    opening_steps: int = 0
    opening_pauses: float = 0.0
    is_tracking: bool = False
    bets: tuple[float, ...] = (0.0,) * len(_BETS)
    bets_made: int = 0
    recent_total: float = 0.0
    recent_expected: float = 0.0
    sources: dict[str, Source] = field(default_factory=dict)
    hidden: Hidden = field(default=Hidden(), compare=False)

    @property
    def start_s(self) -> float:
        return float(self.step * STEP_S)

    @property
    def end_s(self) -> float:
        return float((self.step + 1) * STEP_S)

    @property
    def recent_level(self) -> float:
        """A rough level over the last half minute, which a latecomer is taken to share."""
        if self.recent_expected <= 0:
            return 1.0
        return min(max(self.recent_total / self.recent_expected, 0.1), 1.5)

    @property
    def scored_steps(self) -> int:
        """How many steps have had speech so far."""
        return sum(source.chosen_steps for source in self.sources.values())

    @property
    def has_mixed_sources(self) -> bool:
        """Whether more than a little of the scoring so far was against a second source."""
        most = max(source.chosen_steps for source in self.sources.values())
        return most < _ONE_SOURCE * self.scored_steps

    def next(self, step: int) -> Self:
        """An empty later step, which carries on what runs from step to step."""
        return type(self)(
            step,
            opening_left_s=max(0.0, self.opening_left_s - STEP_S * self.is_enough),
            opening_steps=self.opening_steps,
            opening_pauses=self.opening_pauses,
            is_tracking=self.is_tracking,
            bets=self.bets,
            bets_made=self.bets_made,
            recent_total=self.recent_total,
            recent_expected=self.recent_expected,
            sources=self.sources,
            hidden=self.hidden,
        )

    def without_sums(self) -> Self:
        """The step as it would have been with too few people."""
        empty = dict.fromkeys(("total", "noise", "seconds", "expected", "expected_error"), 0.0)
        return replace(self, is_enough=False, people=0, **empty)  # type: ignore[arg-type]

    def among(self, scores: Sequence[tuple[float, float]], min_group: int) -> Self:
        """The step for some of its people, from the score and the seconds of each.

        Nothing is left of how the others followed. These people are taken to have tracked the
        opening as the whole group did, and the error allows for that.
        """
        heard = min(self.heard, len(scores))
        if not self.people:
            return replace(self, heard=heard)
        if len(scores) < max(min_group, 1):
            return replace(self.without_sums(), heard=heard)
        seconds = sum(own_s for _, own_s in scores)
        part = seconds / self.seconds
        unlike = BETWEEN_PEOPLE * math.sqrt(max(1 / len(scores) - 1 / self.people, 0.0))
        return replace(
            self,
            heard=len(scores),
            people=len(scores),
            total=sum(score * own_s for score, own_s in scores),
            noise=part * self.noise,
            seconds=seconds,
            splice_sd=0.0,
            expected=part * self.expected,
            expected_error=part * math.hypot(self.expected_error, unlike * self.expected),
        )

    def to_json(self, is_newest: bool = False) -> dict[str, Any]:
        """The stored form. Only the newest step of a running meeting needs `hidden`."""
        kept = self if is_newest else replace(self, hidden=Hidden())
        return {"version": _VERSION, **asdict(kept), "bets": list(self.bets)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Read what `to_json` wrote. Version 1 has nothing on the sound."""
        values = dict(stored)
        if (version := values.pop("version", None)) not in (1, _VERSION):
            raise ValueError(f"This version reads group step formats 1 and 2, not {version}.")
        values["bets"] = tuple(values["bets"])
        values["sources"] = {name: Source(**own) for name, own in values.get("sources", {}).items()}
        hidden = values.pop("hidden", {"steps": ()})
        steps = tuple(map(Step._make, hidden["steps"]))
        return cls(**values, hidden=Hidden(**hidden | {"steps": steps}))


class Heard(NamedTuple):
    """One person's step against a source, moved so that their response is at `matches[0]`."""

    report: Report
    seconds: float
    matches: Floats


def noise_of(matches: Floats) -> float:
    """The variance of the group's output, from its output at every shift, (SPAN,).

    Everyone's speech is shifted alike, so what their EEG has in common stays in the noise.
    """
    return float(np.mean(matches[_OTHER_MOMENTS] ** 2)) + 1e-12


def add_up(empty: GroupStep, heard: Sequence[Heard], z: float) -> GroupStep:
    """Sum these people's scores into the step. `z` is its evidence that they track at all."""
    seconds = np.array([own.seconds for own in heard])
    references = np.array([own.report.reference for own in heard])
    weights = limited_weights(references)
    matches = weights @ np.array([own.matches for own in heard])
    total, noise = float(matches[0]), noise_of(matches)
    expected = float(weights * seconds @ references)
    variances = np.array([min(own.report.reference_variance, 1.0) for own in heard])
    lent = np.array([own.report.lent_variance for own in heard])
    shared = noise / float(weights**2 @ seconds)

    # Each step starts a new bet with a smaller stake. The stakes add up to 1.
    stake = 4 / ((empty.bets_made + 4) * (empty.bets_made + 5)) / len(_BETS)
    gains = np.exp((_BETS * (z - _NEGLIGIBLE_Z) - _BETS**2 / 2).clip(max=20))
    bets = ((np.array(empty.bets) + stake) * gains).clip(max=1e9)
    is_open = empty.opening_left_s > 0
    opening_steps = empty.opening_steps + is_open
    change = is_open * (empty.pauses - empty.opening_pauses) / max(opening_steps, 1)
    return replace(
        empty,
        people=len(heard),
        total=total,
        noise=noise,
        seconds=float(weights @ seconds),
        expected=expected,
        expected_error=math.sqrt(shared * float((weights * seconds) ** 2 @ variances)),
        lent_sd=math.sqrt(float((weights * seconds) ** 2 @ lent)) / max(expected, 1e-6),
        opening_steps=opening_steps,
        opening_pauses=empty.opening_pauses + change,
        is_tracking=empty.is_tracking or bool(bets.sum() > _CONVINCING),
        bets=tuple(bets.tolist()),
        bets_made=empty.bets_made + 1,
        recent_total=_RECENT * empty.recent_total + (expected if is_open else total),
        recent_expected=_RECENT * empty.recent_expected + expected,
    )


def limited_weights(references: Floats) -> Floats:
    """Weights of at most 1, such that nobody gives more than `LARGEST_PART` of the group's signal.

    Beside people whose EEG shows nothing, a clear listener is turned down until they are hidden.
    """
    strengths = references.clip(_FAINTEST_REFERENCE)
    if len(strengths) * LARGEST_PART < 1:
        return np.ones(len(strengths))
    ranked = np.sort(strengths)[::-1]
    for limited in range(math.ceil(1 / LARGEST_PART)):
        limit = LARGEST_PART * ranked[limited:].sum() / (1 - limited * LARGEST_PART)
        if ranked[limited] <= limit:
            break
    return np.asarray(np.minimum(1.0, limit / strengths))
