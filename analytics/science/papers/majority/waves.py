"""What makes different people's epochs fit to be averaged: channels, size and latency."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.sample import has, rows_of
from analytics.science.papers.filtered_runs import Labelled, baselined
from analytics.science.papers.majority.woody import advance, woody_lags

P300_S = (0.25, 0.6)
_MOST_LAG_S = 0.1


class Normalisation(StrEnum):
    NONE = "none"
    MAX = "max"
    MEAN = "mean"
    GEOMETRIC = "geometric"


@dataclass(frozen=True, eq=False)
class Adapter:
    """Turns one person's epochs into the group's terms. `mix` is (shared channels, their own)."""

    mix: Floats
    lag: int
    times_s: Floats

    def __call__(self, samples_uv: Floats) -> Floats:
        """The part from the onset on."""
        waves = advance(self.mix @ baselined(samples_uv, self.times_s), self.lag)
        return waves[..., self.times_s >= 0]


def fit_adapters(
    people: Sequence[Labelled], times_s: Floats, normalisation: Normalisation, align: bool
) -> list[Adapter]:
    shared = shared_channels(people)
    mixes, responses = [], []
    for person in people:
        target, standard = class_means(person, times_s)
        if shared:
            mix = np.eye(len(person.channels))[rows_of(person.channels, shared)]
        else:
            mix = one_trace(person.channels, target - standard, times_s)
        mixes.append(mix / size(mix @ target, mix @ standard, normalisation))
        responses.append(mixes[-1] @ (target - standard))
    most_lag = round(_MOST_LAG_S / (times_s[1] - times_s[0])) if align else 0
    lags = woody_lags(np.array(responses), most_lag)
    return [Adapter(mix, int(lag), times_s) for mix, lag in zip(mixes, lags, strict=True)]


def shared_channels(people: Sequence[Labelled]) -> list[str]:
    """The channels everyone has, unless they are under half of the smallest headset's."""
    shared = [name for name in people[0].channels if all(has(p.channels, [name]) for p in people)]
    return shared if 2 * len(shared) >= min(len(person.channels) for person in people) else []


def size(target: Floats, standard: Floats, normalisation: Normalisation) -> float:
    """What the paper divides a person's EEG by, given their mean responses."""
    spans = np.ptp(target), np.ptp(standard)
    sizes = {
        Normalisation.NONE: 1.0,
        Normalisation.MAX: target.max(),
        Normalisation.MEAN: np.mean(spans),
        Normalisation.GEOMETRIC: np.sqrt(np.prod(spans)),
    }
    found = float(sizes[normalisation])
    return found if found > 0 else 1.0


def class_means(person: Labelled, times_s: Floats) -> tuple[Floats, Floats]:
    """The mean target and the mean standard, each (channels, points)."""
    waves = baselined(person.samples_uv, times_s)
    return waves[person.is_target].mean(axis=0), waves[~person.is_target].mean(axis=0)


def one_trace(channels: Sequence[str], response: Floats, times_s: Floats) -> Floats:
    """The mean of Cz and Pz. Without them, the channel with the largest P300, turned upright."""
    weights = np.isin([name.casefold() for name in channels], ["cz", "pz"]).astype(np.float64)
    if not weights.any():
        p300 = response[:, (times_s >= P300_S[0]) & (times_s <= P300_S[1])].mean(axis=1)
        best = np.abs(p300).argmax()
        weights[best] = np.copysign(1, p300[best])
    return np.asarray(weights[None] / np.abs(weights).sum())
