"""One step of speech following for a whole group. The live path and every analysis run this."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from analytics.science.speech import person
from analytics.science.speech.cleaning import chosen_rows, clean
from analytics.science.speech.decoder import Pool
from analytics.science.speech.group import GroupStep, add_up
from analytics.science.speech.listener import Listener
from analytics.science.speech.onsets import Onsets, find_onsets
from analytics.science.speech.person import Hearing
from analytics.science.speech.steps import EegWindow, Sound

Key = TypeVar("Key", bound=Hashable)

DEFAULT_OPENING_S = 150.0
SHORTEST_OPENING_S = 30.0
# A latecomer is counted once they have the first part of an opening, and has enough at the second.
_COUNTED_FROM, _ENOUGH = 0.25, 0.5
# Passages differ, so the search for a changed delay expects less of the group than its mean.
_CAUTION = 0.6


@dataclass(frozen=True)
class Settings:
    """The opening is the first `opening_s` in which somebody speaks to `min_group` people."""

    opening_s: float = DEFAULT_OPENING_S
    min_group: int = 1


@dataclass(frozen=True)
class PersonStep:
    """One person's result. `score` is their decoder's output for each second of speech.

    It is about 0 for somebody who does not follow, with a variance of about 1 / `seconds`.
    `seconds` is the amount of speech that met good EEG, and weighs the score in any mean.
    """

    step: int
    score: float
    seconds: float
    delay_s: float


@dataclass(frozen=True, eq=False)
class StepResult(Generic[Key]):
    """`listeners` holds those who changed, and `scores` those who have a score."""

    listeners: dict[Key, Listener]
    scores: dict[Key, PersonStep]
    group: GroupStep


def advance(
    step: int,
    loudness: Sound,
    eeg: Mapping[Key, EegWindow],
    listeners: Mapping[Key, Listener],
    previous: GroupStep | None,
    settings: Settings,
    uncounted: Collection[Key] = (),
) -> StepResult[Key]:
    """Score a step, and then learn from it. No argument is changed.

    `loudness` covers `loudness_span(step)`, and each window of `eeg` covers `eeg_span`. `listeners`
    holds everyone who is remembered, present or not: leave somebody out to remove them completely.
    `previous` is the group's latest earlier step, and steps may be skipped. People in `uncounted`
    are scored, but they are in no group figure and nobody learns from them.
    """
    group = previous.next(step) if previous else GroupStep(step, opening_left_s=settings.opening_s)
    found = (find_onsets(loudness[name]) for name in sorted(loudness))
    if (onsets := next(filter(None, found), None)) is None:
        return StepResult({}, {}, group)
    changed, hearings = _hear(step, onsets, eeg, listeners, uncounted)

    is_open = group.opening_left_s > 0
    level = group.recent_level if group.is_tracking and not is_open else 1.0
    heard = [hearing for key, hearing in hearings.items() if key not in uncounted]
    group = replace(
        group, is_speech=True, heard=len(heard), is_enough=len(heard) >= max(settings.min_group, 1)
    )
    counted = [
        hearing
        for hearing in heard
        if hearing.matches is not None and (is_open or _opened(hearing, settings) >= _COUNTED_FROM)
    ]
    group_z = None
    if len(counted) >= max(settings.min_group, 1):
        group, z = add_up(group, counted)
        if len(counted) > 1 and group.is_tracking:
            group_z = z, _CAUTION * max(group.expected, 0.0) / group.noise**0.5

    scores = {}
    for key, hearing in hearings.items():
        opens = group.is_enough and (is_open or _opened(hearing, settings) < _ENOUGH)
        changed[key] = person.learn(hearing, opens, level, group_z)
        if hearing.matches is not None:
            score = float(hearing.matches[0]) / hearing.seconds
            scores[key] = PersonStep(step, score, hearing.seconds, hearing.listener.delay_s or 0.0)
    return StepResult(changed, scores, group)


def mean_score(steps: Iterable[PersonStep]) -> float | None:
    """One person's score over several steps, or None if there are none."""
    pairs = [(step.score, step.seconds) for step in steps]
    return (
        float(np.average([s for s, _ in pairs], weights=[w for _, w in pairs])) if pairs else None
    )


def _opened(hearing: Hearing, settings: Settings) -> float:
    return float(hearing.listener.opening_worth_s.max()) / settings.opening_s


def _hear(
    step: int,
    onsets: Onsets,
    eeg: Mapping[Key, EegWindow],
    listeners: Mapping[Key, Listener],
    uncounted: Collection[Key],
) -> tuple[dict[Key, Listener], dict[Key, Hearing]]:
    everyone = dict(listeners)
    for key, window in eeg.items():
        channels = tuple(window.channels[row] for row in chosen_rows(window.channels))
        kind = tuple(name.casefold() for name in channels)
        if key not in everyone:
            everyone[key] = Listener.new(channels)
        elif everyone[key].kind != kind:
            # Nothing that was learned on one headset holds for another.
            everyone[key] = replace(Listener.new(channels), heard=everyone[key].heard)
    kinds = defaultdict(list)
    for key, listener in everyone.items():
        kinds[listener.kind, key in uncounted].append(listener.share)
    pools = {kind: Pool.of(shares) for kind, shares in kinds.items()}

    changed, hearings = {}, {}
    for key, window in eeg.items():
        if (cleaned := clean(window)) is None:
            continue
        listener = everyone[key].heard_in(step)
        prior = pools[listener.kind, key in uncounted].without(listener.share)
        changed[key], hearing = person.hear(listener, cleaned, onsets, prior)
        if hearing:
            hearings[key] = hearing
    return changed, hearings
