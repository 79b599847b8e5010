"""What the level shows of one real listener who leaves or joins, while everyone else is steady."""

from dataclasses import replace

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.evaluation.absences import Exposure
from analytics.science.evaluation.speech.accuracy import true_level
from analytics.science.evaluation.speech.meetings import BASELINE_S, Listening, lapsing
from analytics.science.evaluation.speech.troubles import Scene
from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import follow
from analytics.science.speech.steps import STEP_S
from analytics.science.speech.timeline import MeetingLevels

# The host sees two minutes before the change and three after. It is this long past the baseline.
_BEFORE, _AFTER, _CHANGE_S = 24, 36, 140
# The chance that any one of the others attends is drawn between these, for each meeting.
_LEVELS = 0.2, 0.8
# The splice was tried on lower seeds.
_FIRST_SEED = 100


def measure_absence(source: Listening, joins: bool, twins: int) -> Exposure:
    """Hold twin meetings, in the second of which the person attends."""
    seeds = range(_FIRST_SEED, _FIRST_SEED + twins)
    figures, truth = zip(*(hold_twins(source, joins, seed) for seed in seeds), strict=True)
    return Exposure.of(np.array(figures), np.array(truth), _BEFORE)


def hold_twins(source: Listening, joins: bool, seed: int) -> tuple[Floats, Floats]:
    """Return the level with its range, (2, steps, 3), and the true level, (2, steps)."""
    scene = Scene.deal(source, source.loudness, seed)
    rng, people, is_over = scene.rng, scene.heard.people, scene.times_s >= 0
    one, attending = seed % len(people), rng.random(len(people)) < rng.uniform(*_LEVELS)
    heard = [lapsing(eeg, is_over & ~own, rng) for eeg, own in zip(people, attending, strict=True)]
    first = (BASELINE_S + _CHANGE_S) // STEP_S - _BEFORE
    is_present = np.ones((_BEFORE + _AFTER, len(people)), dtype=bool)
    is_present[:, one] = (np.arange(_BEFORE + _AFTER) >= _BEFORE) == joins
    figures, truth = [], []
    for attending[one] in (False, True):
        own = lapsing(people[one], is_over & ~attending[one], rng)
        is_here = (scene.times_s >= _CHANGE_S) == joins
        heard[one] = replace(own, samples_uv=np.where(is_here, own.samples_uv, np.nan))
        following = follow(dict(enumerate(heard)), {"": scene.heard.loudness}, Settings(BASELINE_S))
        readings = MeetingLevels(following.group).timeline()[first:][: _BEFORE + _AFTER]
        figures.append([(reading.level, reading.low, reading.high) for reading in readings])
        truth.append(true_level(is_present @ (1.0 * attending) / is_present.sum(axis=1)))
    return np.array(figures, dtype=np.float64), np.array(truth)
