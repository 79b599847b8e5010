"""One step of speech following for a whole group. The live path and every analysis run this."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from analytics.science.speech.cleaning import chosen_rows, clean
from analytics.science.speech.decoder import Pool
from analytics.science.speech.group import GroupStep, add_up
from analytics.science.speech.latecomers import Peers, is_counted, is_late
from analytics.science.speech.listener import Listener
from analytics.science.speech.members import Members
from analytics.science.speech.onsets import find_voices
from analytics.science.speech.person import Person, learn, prepare
from analytics.science.speech.sources import score_sources
from analytics.science.speech.steps import EegWindow, Key, Sound

DEFAULT_OPENING_S = 150.0
SHORTEST_OPENING_S = 30.0


@dataclass(frozen=True)
class Settings:
    """The opening is the first `opening_s` in which somebody speaks to `min_group` people.

    `crowds_hide` is as in `crowd_beside`.
    """

    opening_s: float = DEFAULT_OPENING_S
    min_group: int = 1
    crowds_hide: bool = True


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

    Each source covers `loudness_span(step)`, and each of `eeg` covers `eeg_span`. `listeners`
    holds everyone who is remembered, present or not: leave somebody out to remove them completely.
    `previous` is the group's latest earlier step, and steps may be skipped. People in `uncounted`
    are scored, but they are in no group figure and nobody learns from them.
    """
    group = previous.next(step) if previous else GroupStep(step, opening_left_s=settings.opening_s)
    if not (voices := find_voices(loudness)):
        return StepResult({}, {}, group)
    is_open, least = group.opening_left_s > 0, max(settings.min_group, 1)
    changed, people, borrowing = _prepare(step, eeg, listeners, uncounted, settings, is_open)
    here = {key: person for key, person in people.items() if key not in uncounted}
    ready = [
        key
        for key, person in here.items()
        if person.decoder is not None
        and (is_open or is_counted(person.listener, settings.opening_s, key in borrowing))
    ]
    known = {key: one for key, one in {**listeners, **changed}.items() if key not in uncounted}
    members = Members.at(group, known, here, ready, settings.crowds_hide)
    summed = [key for key in ready if key in members]
    was_tracking = group.is_tracking
    level = group.recent_level if was_tracking and not is_open else 1.0
    group, scoring = score_sources(group, voices, people, summed, least)
    hearings = scoring.hearings

    heard = {key: (person, hearings[key]) for key, person in here.items() if key in hearings}
    group = replace(group, is_speech=True, heard=len(heard), is_enough=len(heard) >= least)
    if len(summed := [key for key in summed if key in heard]) >= least:
        group = add_up(group, [heard[key] for key in summed], scoring.blind_z)
    group, standings = members.published(group, heard, summed)

    scores, offset_s = {}, scoring.offset.likeliest_s
    for key, hearing in hearings.items():
        before = people[key].listener
        opens_late = is_late(before, settings.opening_s) and key not in borrowing
        changed[key] = learn(
            people[key], hearing, group.is_enough and (is_open or opens_late), level
        )
        if key in standings:
            changed[key] = changed[key].changed(standing=np.array(standings[key]))
        if hearing.matches is not None:
            score = float(hearing.matches[0]) / hearing.seconds
            scores[key] = PersonStep(step, score, hearing.seconds, before.delay_after(offset_s))
    if group.is_tracking and not was_tracking and group.has_mixed_sources:
        # Until now nothing told which source people hear, or when, so the opening begins again.
        group = replace(group, opening_left_s=settings.opening_s, opening_steps=0)
        changed = {key: one.without_opening() for key, one in {**listeners, **changed}.items()}
    return StepResult(changed, scores, group)


def mean_score(steps: Iterable[PersonStep]) -> float | None:
    """One person's score over several steps, or None if there are none."""
    pairs = [(step.score, step.seconds) for step in steps]
    return (
        float(np.average([s for s, _ in pairs], weights=[w for _, w in pairs])) if pairs else None
    )


def _prepare(
    step: int,
    eeg: Mapping[Key, EegWindow],
    listeners: Mapping[Key, Listener],
    uncounted: Collection[Key],
    settings: Settings,
    is_open: bool,
) -> tuple[dict[Key, Listener], dict[Key, Person], set[Key]]:
    """The listeners that changed, the people with usable EEG, and who borrows their reference."""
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
        kinds[listener.kind, key in uncounted].append(listener)
    pools = {kind: Pool.of([one.share for one in alike]) for kind, alike in kinds.items()}
    peers = {kind: Peers.among(alike, settings.opening_s) for kind, alike in kinds.items()}

    changed, people, borrowing = {}, {}, set()
    for key, window in eeg.items():
        if (cleaned := clean(window)) is None:
            continue
        listener = everyone[key].heard_in(step)
        alike = listener.kind, key in uncounted
        changed[key], person = prepare(listener, cleaned, pools[alike].without(listener.share))
        if person is None:
            continue
        if not is_open and is_late(listener, settings.opening_s) and (others := peers[alike]):
            person = others.lend(person)
            borrowing.add(key)
        people[key] = person
    return changed, people, borrowing
