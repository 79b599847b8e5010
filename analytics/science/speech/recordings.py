"""Speech following over whole recordings, step by step as it runs live."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from analytics.science.p300.recordings import select_channels
from analytics.science.speech.fusion import (
    PersonStep,
    StepResult,
    begin,
    fuse,
    mean_score,
    with_offsets,
)
from analytics.science.speech.group import GroupStep
from analytics.science.speech.listener import Listener
from analytics.science.speech.messages import Evidence, Settings
from analytics.science.speech.offsets import Offset
from analytics.science.speech.onsets import Onsets, find_voices
from analytics.science.speech.shard_step import ShardStep
from analytics.science.speech.steps import (
    LOUDNESS_RATE_HZ,
    STEP_S,
    EegWindow,
    Key,
    Sound,
    cut,
    eeg_span,
    loudness_span,
    steps_between,
)
from devices.formats.recording import FileRecording, FormatError

_SLOWEST_HZ = 30


@dataclass(frozen=True, eq=False)
class WholeEeg:
    """One person's raw EEG from time 0. `samples_uv` is (channels, samples), NaN where lost."""

    channels: tuple[str, ...]
    rate_hz: float
    samples_uv: NDArray[np.floating]

    @property
    def duration_s(self) -> float:
        return float(self.samples_uv.shape[1] / self.rate_hz)


def windows_of(people: Mapping[Key, WholeEeg], step: int) -> dict[Key, EegWindow]:
    """What the step needs of each person's EEG."""
    return {
        key: EegWindow(eeg.channels, eeg.rate_hz, cut(eeg.samples_uv, eeg_span(step, eeg.rate_hz)))
        for key, eeg in people.items()
    }


def join_runs(runs: Sequence[FileRecording], channels: Sequence[str] | None = None) -> WholeEeg:
    """One person's runs end to end, on `channels` or on the first run's."""
    first = runs[0]
    if first.rate_hz < _SLOWEST_HZ:
        raise FormatError(
            f"{first.name} has {first.rate_hz:g} samples a second. Following speech needs at "
            f"least {_SLOWEST_HZ}."
        )
    for run in runs:
        if abs(run.rate_hz / first.rate_hz - 1) > 1e-3:
            raise FormatError(
                f"{run.name} is at {run.rate_hz:g} Hz and {first.name} at {first.rate_hz:g} Hz, so "
                "they cannot be joined as one person's runs."
            )
    runs = [select_channels(run, channels or first.channels) for run in runs]
    parts = [run.samples_uv for run in runs]
    return WholeEeg(runs[0].channels, first.rate_hz, np.hstack(parts) if parts[1:] else parts[0])


Fuse = Callable[[GroupStep, Mapping[str, Onsets], Evidence[Key], Settings], StepResult[Key]]


@dataclass(eq=False)
class Following(Generic[Key]):
    """The steps of the group and of each person, and what was known of people at the end.

    It runs a whole group as one shard. Those `apart` were left out of the last figure.
    """

    group: list[GroupStep] = field(default_factory=list)
    scores: dict[Key, list[PersonStep]] = field(default_factory=dict)
    listeners: dict[Key, Listener] = field(default_factory=dict)
    apart: Collection[Key] = ()

    def run_step(
        self,
        step: int,
        eeg: Mapping[Key, EegWindow],
        loudness: Sound,
        settings: Settings,
        fusing: Fuse[Key] = fuse,
    ) -> None:
        """Score a step, and then learn from it. `loudness` begins at time 0."""
        group = begin(step, self.group[-1] if self.group else None, settings)
        if voices := find_voices({n: cut(own, loudness_span(step)) for n, own in loudness.items()}):
            shard = ShardStep(step, self.listeners, self.apart, settings, group.opening_left_s > 0)
            shard.prepare(eeg, shard.pooled())
            own = shard.evidence(with_offsets(group, voices))
            result = fusing(group, voices, Evidence.joined([own], own.standings.keys()), settings)
            group, self.apart = result.group, result.feedback.apart
            self.listeners |= shard.learn(voices[result.feedback.source], result.feedback)
            for key, score in result.scores.items():
                self.scores.setdefault(key, []).append(score)
        self.group.append(group)

    def offsets_s(self) -> dict[str, float]:
        """The offset at the end of each source in which somebody has spoken."""
        sources = self.group[-1].sources if self.group else {}
        return {name: Offset.from_text(own.offset).likeliest_s for name, own in sources.items()}

    def scored_s(self, name: str) -> int:
        """The length of the steps in which the group was scored against this source."""
        source = self.group[-1].sources.get(name) if self.group else None
        return STEP_S * source.chosen_steps if source else 0

    def score_between(self, key: Key, start_s: float, end_s: float) -> float | None:
        """One person's score over a period, or None if they have none in it."""
        wanted = steps_between(start_s, end_s)
        return mean_score(step for step in self.scores.get(key, ()) if step.step in wanted)


def follow(
    people: Mapping[Key, WholeEeg],
    loudness: Sound,
    settings: Settings,
    on_step: Callable[[int, int], None] | None = None,
) -> Following[Key]:
    """Run every step for which there is both loudness, at 64 Hz from time 0, and somebody's EEG.

    `on_step` is told how many steps are done, and how many there are.
    """
    eeg_s = max((eeg.duration_s + 0.5 / eeg.rate_hz for eeg in people.values()), default=0.0)
    sound_s = max(map(len, loudness.values()), default=0) / LOUDNESS_RATE_HZ
    steps = steps_between(0, min(eeg_s, sound_s))
    following: Following[Key] = Following(scores={key: [] for key in people})
    for step in steps:
        following.run_step(step, windows_of(people, step), loudness, settings)
        if on_step:
            on_step(step + 1, len(steps))
    return following
