"""Ordinary meetings made from real listeners. Each case begins when the baseline ends.

The EEG is real, and the faults in the sound are synthetic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.evaluation.speech.meetings import BASELINE, Listening, delayed, lapsing
from analytics.science.speech.levels import HEARING_ONLY_LEVEL
from analytics.science.speech.recordings import WholeEeg
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, Sound
from analytics.science.speech.voice import rms

_TURN_S, _TAB_LATER_S = 60, 0.25
_KEYS_PER_S, _KEY_PEAK, _KEY_SHAPE = 6, 3.0, np.array([1.0, 0.5, 0.25, 0.12])
_WANDER_S, _WANDER_PERIODS_S = 0.1, (60.0, 180.0)
# Its multiples spread any number of starting places evenly.
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_ROOM_NOISE, _ECHO = 0.02, 0.2
_HALF = (1 + HEARING_ONLY_LEVEL) / 2


@dataclass(frozen=True, eq=False)
class Scene:
    """Listeners who all attend, each with a delay. `other` is a voice that they never heard."""

    heard: Listening
    other: Floats
    half: Flags
    rng: np.random.Generator

    @classmethod
    def deal(cls, source: Listening, other: Floats, seed: int) -> "Scene":
        """Begin at another place in the recordings, and give each person a delay.

        People differ much, so each odd seed takes the other half than the seed before it.
        """
        half = np.random.default_rng(seed // 2).permutation(len(source.people)) % 2 == seed % 2
        rng, length = np.random.default_rng(seed), len(source.loudness)
        turned = source.take(np.roll(np.arange(length), round(seed * _GOLDEN_RATIO * length)))
        people = [delayed(eeg, rng.uniform(0.3, 0.7)) for eeg in turned.people]
        loud = other.clip(0) * rms(turned.loudness) / rms(other)
        return cls(Listening(people, turned.loudness), loud, half, rng)

    @property
    def times_s(self) -> Floats:
        """The time of each value, from the end of the baseline."""
        return (np.arange(len(self.other)) - BASELINE) / LOUDNESS_RATE_HZ

    def plus(self, sound: Floats) -> Floats:
        """The voice with another sound after the baseline. Their powers add."""
        return np.asarray(np.hypot(self.heard.loudness, sound * (self.times_s >= 0)))

    def halves(self) -> list[tuple[WholeEeg, bool]]:
        """Each person, and whether they are in the half."""
        return list(zip(self.heard.people, self.half.tolist(), strict=True))

    def wander_s(self) -> Floats:
        """A delay that swings about 0 after the baseline."""
        period_s = self.rng.uniform(*_WANDER_PERIODS_S) * self.rng.choice([-1, 1])
        return np.asarray(_WANDER_S * np.sin(2 * np.pi * self.times_s.clip(0) / period_s))


Staged = tuple[Sequence[WholeEeg], Sound]


def _clean(scene: Scene) -> Staged:
    return scene.heard.people, {"microphone": scene.heard.loudness}


def _turns(scene: Scene, echo: float = 0.0) -> Staged:
    """The second speaker is in the tab, and reaches the microphone `echo` times as loud."""
    voice, room = scene.heard.loudness, _ROOM_NOISE * rms(scene.heard.loudness)
    is_guest = (scene.times_s >= 0) & (scene.times_s // _TURN_S % 2 == 0)
    tab = np.roll(voice * is_guest, round(_TAB_LATER_S * LOUDNESS_RATE_HZ))
    microphone = np.hypot(voice * ~is_guest, np.hypot(room * is_guest, echo * np.roll(tab, 2)))
    return scene.heard.people, {"microphone": microphone, "tab": tab}


def _typing(scene: Scene) -> Staged:
    length = len(scene.other)
    keys = scene.rng.random(length) < _KEYS_PER_S / LOUDNESS_RATE_HZ
    peaks = keys * scene.rng.uniform(0.7, 1.3, length) * _KEY_PEAK * rms(scene.heard.loudness)
    clicks = np.sqrt(np.convolve(peaks**2, _KEY_SHAPE**2)[:length])
    return scene.heard.people, {"microphone": scene.plus(clicks)}


def _unheard_mixed(scene: Scene) -> Staged:
    return scene.heard.people, {"microphone": scene.plus(scene.other)}


def _unheard_apart(scene: Scene) -> Staged:
    unheard = scene.other * (scene.times_s >= 0)
    return scene.heard.people, {"microphone": unheard, "tab": scene.heard.loudness}


def _wander_together(scene: Scene) -> Staged:
    wander_s = scene.wander_s()
    return [delayed(eeg, wander_s) for eeg in scene.heard.people], _clean(scene)[1]


def _wander_apart(scene: Scene) -> Staged:
    return [delayed(eeg, scene.wander_s()) for eeg in scene.heard.people], _clean(scene)[1]


def _half_stop(scene: Scene) -> Staged:
    after = scene.times_s >= 0
    return [lapsing(eeg, after & own, scene.rng) for eeg, own in scene.halves()], _clean(scene)[1]


def _all_stop(scene: Scene) -> Staged:
    after = scene.times_s >= 0
    return [lapsing(eeg, after, scene.rng) for eeg in scene.heard.people], _clean(scene)[1]


def _halves_swap(scene: Scene) -> Staged:
    after = scene.times_s >= 0
    return [lapsing(eeg, after == own, scene.rng) for eeg, own in scene.halves()], _clean(scene)[1]


def _half_join(scene: Scene, kept: float) -> Staged:
    after, people = scene.times_s >= 0, []
    for eeg, is_late in scene.halves():
        samples_uv = lapsing(eeg, after & is_late, scene.rng, kept).samples_uv
        people.append(replace(eeg, samples_uv=np.where(is_late & ~after, np.nan, samples_uv)))
    return people, _clean(scene)[1]


@dataclass(frozen=True)
class Case:
    """`level` is the true one after the baseline."""

    title: str
    stage: Callable[[Scene], Staged]
    level: float = 1.0


CASES = {
    "clean": Case("Nothing changes", _clean),
    "turns": Case("Two speakers take turns", _turns),
    "echo": Case("The same, on loudspeakers", lambda scene: _turns(scene, _ECHO)),
    "typing": Case("The host types", _typing),
    "unheard_mixed": Case("An unheard voice, in the speaker's source", _unheard_mixed),
    "unheard_apart": Case("An unheard voice, in another source", _unheard_apart),
    "wander_together": Case("The delay wanders for all together", _wander_together),
    "wander_apart": Case("The delay wanders for each apart", _wander_apart),
    "halves_swap": Case("One half attends, and then the other", _halves_swap),
    "late_attend": Case("Half join late, and attend", lambda scene: _half_join(scene, 1)),
    "late_ignore": Case(
        "Half join late, and never attend", lambda s: _half_join(s, HEARING_ONLY_LEVEL), _HALF
    ),
    "late_deaf": Case("The same, and they track nothing", lambda s: _half_join(s, 0), 0.5),
    "half_stop": Case("Half stop attending", _half_stop, _HALF),
    "all_stop": Case("All stop attending", _all_stop, HEARING_ONLY_LEVEL),
}
