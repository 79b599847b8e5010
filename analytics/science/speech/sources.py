"""Which source of sound the group is scored against in a step, and at what offset."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.group import GroupStep, Heard, Source, limited_weights, noise_of
from analytics.science.speech.messages import Report
from analytics.science.speech.offsets import OFFSETS, Offset, at_offsets, clarity, likeness_of
from analytics.science.speech.onsets import SPAN, Onsets
from analytics.science.speech.steps import Key

# People's delays are learned on the first sources, so these have no offset, or hardly any chance
# of one. A source that comes once the group is tracked is searched for.
_NO_OFFSET_FIRST, _NO_OFFSET_EARLY, _NO_OFFSET_LATER = 1.0, 0.5, 0.1
# A level's relative error under each of `Offset.kinds`, and for each unit of fidelity that is lost.
_WANDER_SDS, _CLICKS_SD = np.array([0.0, 0.17, 0.5]), 0.7


@dataclass(frozen=True, eq=False)
class Scoring(Generic[Key]):
    """A step against one source. `offset` has seen it, and `heard` is moved to that offset.

    `promise` is the evidence that was expected of the source before the step was seen. `blind_z`
    is the group's output at the offset that was expected then, in units of its noise.
    """

    source: str
    heard: dict[Key, Heard]
    lessons: dict[Key, tuple[Floats, float]]
    offset: Offset
    clarity: float
    wander_sd: float
    promise: float
    blind_z: float


def score_sources(
    group: GroupStep,
    voices: Mapping[str, Onsets],
    people: Mapping[Key, Report],
    summed: list[Key],
    min_group: int,
) -> tuple[GroupStep, Scoring[Key]]:
    """Follow the offset of each voice, and choose one. Only the `summed` people give evidence.

    Nobody follows two voices at once, and one of them may not reach the audience at all.
    """
    sources, scorings = dict(group.sources), {}
    for name, onsets in voices.items():
        scorings[name] = _score(group, name, onsets, people, summed, min_group)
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


def expected_offset(group: GroupStep, name: str) -> Offset:
    """What is known of a source's offset before the step is seen."""
    if known := group.sources.get(name):
        offset = Offset.from_text(known.offset).later(group.step - known.heard_at)
    elif not group.sources:
        offset = Offset.new(_NO_OFFSET_FIRST)
    else:
        offset = Offset.new(_NO_OFFSET_LATER if group.is_tracking else _NO_OFFSET_EARLY)
    # Delays that are still being learned look like wander. Real wander joins the baseline.
    return offset.without_wander_apart() if group.opening_left_s else offset


def _score(
    group: GroupStep,
    name: str,
    onsets: Onsets,
    people: Mapping[Key, Report],
    summed: list[Key],
    min_group: int,
) -> Scoring[Key]:
    before = after = expected_offset(group, name)
    likeliest, blind = before.likeliest, before.weights
    rows = {key: at for at, key in enumerate(k for k in people if name in people[k].hearings)}
    seconds = np.array([people[key].hearings[name][0] for key in rows])
    matches = np.array([people[key].hearings[name][1] for key in rows], float).reshape(-1, SPAN)
    summed = [key for key in summed if key in rows]
    promise, sharpness = before.level * onsets.fidelity**2 * float(onsets.power.sum()), 1.0
    # Young decoders cannot say more than which offset is likeliest.
    weights = np.tile(np.equal(OFFSETS, likeliest), (len(rows), 1)).astype(np.float64)
    clarities, wander_sd, blind_z = np.ones(len(rows)), 0.0, 0.0
    if len(summed) >= min_group:
        at, references = [rows[k] for k in summed], np.array([people[k].reference for k in summed])
        parts = limited_weights(references)
        limited, limited_s = parts[:, None] * matches[at], parts * seconds[at]
        likeness, total = likeness_of(limited), limited.sum(axis=0)
        noise = noise_of(np.roll(total, -likeliest))
        noises = noise * parts * limited_s / (parts @ limited_s)
        after, others = before.after(limited, references * limited_s, noises, likeness)
        if group.is_tracking:
            weights[:], weights[at] = after.weights, others
        clarities, blind_clarity = clarity(weights, likeness), float(clarity(blind, likeness))
        sharpness = float(clarity(after.weights, likeness) * (1 - after.kinds[-1]))
        wander_sd, promise = float(_WANDER_SDS @ after.kinds), promise * blind_clarity
        blind_z = float(blind @ total[OFFSETS] / np.sqrt(noise * blind_clarity))
    moved = map(
        Heard,
        map(people.__getitem__, rows),
        (seconds * clarities).tolist(),
        at_offsets(matches, weights),
    )
    return Scoring(
        source=name,
        heard=dict(zip(rows, moved, strict=True)),
        lessons=dict(zip(rows, zip(weights, clarities.tolist(), strict=True), strict=True)),
        offset=after,
        clarity=sharpness * onsets.fidelity**2,
        wander_sd=wander_sd,
        promise=promise,
        blind_z=blind_z,
    )
