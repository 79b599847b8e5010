"""Which source of sound the group is scored against in a step, and at what offset."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from analytics.science.speech.group import NEVER, GroupStep, Source, limited_weights, noise_of
from analytics.science.speech.offsets import OFFSETS, Offset, clarity, likeness_of
from analytics.science.speech.onsets import Onsets
from analytics.science.speech.person import Hearing, Person
from analytics.science.speech.steps import Key

# People's delays are learned on the first sources, so these have no offset, or hardly any chance
# of one. A source that comes once the group is tracked is searched for.
_NO_OFFSET_FIRST, _NO_OFFSET_EARLY, _NO_OFFSET_LATER = 1.0, 0.5, 0.1
# A level's relative error while the offset wanders, and for each unit of fidelity that is lost.
_WANDER_SD, _CLICKS_SD = 0.17, 0.7


@dataclass(frozen=True, eq=False)
class Scoring(Generic[Key]):
    """A step against one source. `hearings` are moved to the offset, and `offset` has seen them.

    `promise` is the evidence that was expected of the source before the step was seen. `blind_z`
    is the group's output at the offset that was expected then, in units of its noise.
    """

    hearings: dict[Key, Hearing]
    offset: Offset
    clarity: float
    sound_sd: float
    promise: float
    blind_z: float


def score_sources(
    group: GroupStep,
    voices: Mapping[str, Onsets],
    people: Mapping[Key, Person],
    summed: list[Key],
    min_group: int,
) -> tuple[GroupStep, Scoring[Key]]:
    """Follow the offset of each voice, and choose one. Only the `summed` people give evidence.

    Nobody follows two voices at once, and one of them may not reach the audience at all.
    """
    sources, scorings = dict(group.sources), {}
    for name, onsets in voices.items():
        scorings[name] = _score(group, _expected(group, name), onsets, people, summed, min_group)
        chosen_at = sources[name].chosen_at if name in sources else NEVER
        sources[name] = Source(scorings[name].offset.to_text(), group.step, chosen_at)

    def merit(name: str) -> tuple[int, float]:
        # Until the group is tracked, nothing tells which voice it hears, so they take turns.
        return 0 if group.is_tracking else -sources[name].chosen_at, scorings[name].promise

    best = max(scorings, key=merit)
    sources[best] = replace(sources[best], chosen_at=group.step)
    chosen = scorings[best]
    about = {"clarity": chosen.clarity, "sound_sd": chosen.sound_sd, "pauses": voices[best].pauses}
    return replace(group, sources=sources, **about), chosen


def _expected(group: GroupStep, name: str) -> Offset:
    if known := group.sources.get(name):
        return Offset.from_text(known.offset).later(group.step - known.heard_at)
    if not group.sources:
        return Offset.new(_NO_OFFSET_FIRST)
    return Offset.new(_NO_OFFSET_LATER if group.is_tracking else _NO_OFFSET_EARLY)


def _score(
    group: GroupStep,
    before: Offset,
    onsets: Onsets,
    people: Mapping[Key, Person],
    summed: list[Key],
    min_group: int,
) -> Scoring[Key]:
    likeliest, blind = before.likeliest, before.weights
    heard = {key: own for key, one in people.items() if (own := one.hear(onsets, likeliest))}
    summed = [key for key in summed if key in heard]
    promise = before.level * onsets.fidelity**2 * float(onsets.power.sum())
    moved: dict[Key, Hearing] = {}
    if len(summed) < min_group or not group.is_tracking:
        # The decoders are too young to say more than which offset is likeliest.
        moved = {key: own.at(1.0 * (likeliest == OFFSETS), 1.0) for key, own in heard.items()}
    if len(summed) < min_group:
        return Scoring(moved, before, onsets.fidelity**2, 0.0, promise, 0.0)

    references = np.array([people[key].reference for key in summed])
    parts = limited_weights(references)
    matches = parts[:, None] * np.array([heard[key].matches for key in summed])
    seconds = parts * np.array([heard[key].seconds for key in summed])
    likeness, total = likeness_of(matches), matches.sum(axis=0)
    noise = noise_of(np.roll(total, -likeliest))
    noises = noise * parts * seconds / (parts @ seconds)
    after, own = before.after(matches, references * seconds, noises, likeness)
    shared = after.weights
    if not moved:
        weights = dict.fromkeys(heard, shared) | dict(zip(summed, own, strict=True))
        moved = {key: heard[key].at(w, float(clarity(w, likeness))) for key, w in weights.items()}
    steady, _, apart = after.kinds
    return Scoring(
        hearings=moved,
        offset=after,
        clarity=float(clarity(shared, likeness) * onsets.fidelity**2 * (1 - apart)),
        sound_sd=math.hypot(_WANDER_SD * (1 - steady), _CLICKS_SD * (1 - onsets.fidelity)),
        promise=promise * float(clarity(blind, likeness)),
        blind_z=float(blind @ total[OFFSETS] / np.sqrt(noise * clarity(blind, likeness))),
    )
