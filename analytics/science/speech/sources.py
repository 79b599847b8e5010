"""Which source of sound the group is scored against in a step, and at what offset."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from analytics.science.speech.group import GroupStep, Source, limited_weights, noise_of
from analytics.science.speech.offsets import OFFSETS, Offset, clarity, likeness_of
from analytics.science.speech.onsets import Onsets
from analytics.science.speech.person import Hearing, Person
from analytics.science.speech.steps import Key

# People's delays are learned on the first sources, so these have no offset, or hardly any chance
# of one. A source that comes once the group is tracked is searched for.
_NO_OFFSET_FIRST, _NO_OFFSET_EARLY, _NO_OFFSET_LATER = 1.0, 0.5, 0.1
# A level's relative error under each of `Offset.kinds`, and for each unit of fidelity that is lost.
_WANDER_SDS, _CLICKS_SD = np.array([0.0, 0.17, 0.5]), 0.7


@dataclass(frozen=True, eq=False)
class Scoring(Generic[Key]):
    """A step against one source. `hearings` are moved to the offset, and `offset` has seen them.

    `promise` is the evidence that was expected of the source before the step was seen. `blind_z`
    is the group's output at the offset that was expected then, in units of its noise.
    """

    hearings: dict[Key, Hearing]
    offset: Offset
    clarity: float
    wander_sd: float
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
        before = _expected(group, name)
        if group.opening_left_s:
            # Delays that are still being learned look like wander. Real wander joins the baseline.
            before = before.without_wander_apart()
        scorings[name] = _score(group, before, onsets, people, summed, min_group)
        now = Source(scorings[name].offset.to_text(), group.step)
        sources[name] = replace(sources.get(name, now), offset=now.offset, heard_at=now.heard_at)

    def merit(name: str) -> tuple[int, float]:
        # Until the group is tracked, nothing tells which voice it hears, so they take turns.
        return 0 if group.is_tracking else -sources[name].chosen_at, scorings[name].promise

    best = max(scorings, key=merit)
    source, chosen = sources[best], scorings[best]
    sources[best] = replace(source, chosen_at=group.step, chosen_steps=source.chosen_steps + 1)
    group = replace(group, sources=sources, clarity=chosen.clarity, wander_sd=chosen.wander_sd)
    clicks_sd = _CLICKS_SD * (1 - voices[best].fidelity)
    return replace(group, clicks_sd=clicks_sd, pauses=voices[best].pauses), chosen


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
    heard = {key: own for key, one in people.items() if (own := one.score_step(onsets, likeliest))}
    summed = [key for key in summed if key in heard]
    promise = before.level * onsets.fidelity**2 * float(onsets.power.sum())
    # Young decoders cannot say more than which offset is likeliest.
    at_likeliest = np.equal(OFFSETS, likeliest).astype(np.float64)
    if len(summed) < min_group:
        moved = {key: own.at(at_likeliest, 1.0) for key, own in heard.items()}
        return Scoring(moved, before, onsets.fidelity**2, 0.0, promise, 0.0)

    references = np.array([people[key].reference for key in summed])
    parts = limited_weights(references)
    matches = parts[:, None] * np.array([heard[key].matches for key in summed])
    seconds = parts * np.array([heard[key].seconds for key in summed])
    likeness, total = likeness_of(matches), matches.sum(axis=0)
    noise = noise_of(np.roll(total, -likeliest))
    noises = noise * parts * seconds / (parts @ seconds)
    after, others = before.after(matches, references * seconds, noises, likeness)
    shared = after.weights
    weights = dict.fromkeys(heard, shared if group.is_tracking else at_likeliest)
    if group.is_tracking:
        weights |= dict(zip(summed, others, strict=True))
    *_, apart = after.kinds
    return Scoring(
        hearings={key: heard[key].at(w, float(clarity(w, likeness))) for key, w in weights.items()},
        offset=after,
        clarity=float(clarity(shared, likeness) * onsets.fidelity**2 * (1 - apart)),
        wander_sd=float(_WANDER_SDS @ after.kinds),
        promise=promise * float(clarity(blind, likeness)),
        blind_z=float(blind @ total[OFFSETS] / np.sqrt(noise * clarity(blind, likeness))),
    )
