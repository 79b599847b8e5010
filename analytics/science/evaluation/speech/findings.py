"""Dips and two groups, among real people who follow speech."""

import numpy as np

from analytics.science.evaluation.speech.meetings import Listening, lapsing
from analytics.science.evaluation.speech.troubles import Scene
from analytics.science.group.comparison import Group, between_groups
from analytics.science.speech.messages import Settings
from analytics.science.speech.people_levels import PeopleLevels
from analytics.science.speech.recordings import WholeEeg, follow
from analytics.science.speech.steps import LOUDNESS_RATE_HZ
from analytics.science.speech.timeline import MeetingLevels

_LAPSE_S = 300, 390


def measure(source: Listening, meetings: int) -> list[float]:
    """Return three percentages of meetings.

    In the first a lapse of everyone is found, in the second a steady meeting lists a stretch, and
    in the third two random halves of a steady audience seem to differ.
    """
    scenes = (Scene.deal(source, source.loudness, 2 * seed) for seed in range(meetings))
    return [100 * float(own) for own in np.mean([_outcomes(scene) for scene in scenes], axis=0)]


def _outcomes(scene: Scene) -> tuple[bool, bool, bool]:
    def run(people: list[WholeEeg]) -> tuple[MeetingLevels, Group]:
        done = follow(dict(enumerate(people)), {"talk": scene.heard.loudness}, Settings())
        levels = MeetingLevels(done.group)
        known = [(done.scores[key], float(own.reference)) for key, own in done.listeners.items()]
        return levels, Group(*PeopleLevels(levels, known).between(0, done.group[-1].end_s))

    at_s = np.arange(len(scene.heard.loudness)) / LOUDNESS_RATE_HZ
    in_lapse = (_LAPSE_S[0] <= at_s) & (at_s < _LAPSE_S[1])
    lapsed, _ = run([lapsing(eeg, in_lapse, scene.rng) for eeg in scene.heard.people])
    dips = [own for own in lapsed.readings().stretches() if own.size < 0]
    steady, _ = run(list(scene.heard.people))
    one, other = (run([e for e, own in scene.halves() if own == half])[1] for half in (True, False))
    difference = between_groups(one, other, 2)
    return (
        any(own.from_s < _LAPSE_S[1] and own.to_s > _LAPSE_S[0] for own in dips),
        bool(steady.readings().stretches()),
        bool(difference and difference.excludes_zero),
    )
