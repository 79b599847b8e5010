"""One shard's part in a step of speech: all the work that is done for each person."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple

import numpy as np

from analytics.science.array_types import Flags
from analytics.science.speech import decoding
from analytics.science.speech.cleaning import chosen_rows, clean
from analytics.science.speech.decoder import Pool
from analytics.science.speech.decoding import Decoding, Hearing, Lessons
from analytics.science.speech.latecomers import Peers, is_counted, is_late
from analytics.science.speech.listener import Listener
from analytics.science.speech.messages import Evidence, Feedback, Report, Settings, Standing
from analytics.science.speech.offsets import OFFSETS
from analytics.science.speech.onsets import Onsets
from analytics.science.speech.steps import EegWindow, Key

# People learn from each other if they have the same channels, and are both or neither left out.
Circle = tuple[tuple[str, ...], bool]
# Larger batches no longer fit the processor's cache.
_AT_ONCE = 32
_NO_LESSON = np.zeros(len(OFFSETS)), 1.0


class Pooled(NamedTuple):
    """What the people of a circle know together. Shards add theirs up."""

    pool: Pool
    peers: Peers


def added(parts: Iterable[Mapping[Circle, Pooled]]) -> dict[Circle, Pooled]:
    found = defaultdict(list)
    for part in parts:
        for circle, pooled in part.items():
            found[circle].append(pooled)
    return {
        circle: Pooled(
            Pool._make(map(sum, zip(*(own.pool for own in some), strict=True))),
            Peers._make(map(sum, zip(*(own.peers for own in some), strict=True))),
        )
        for circle, some in found.items()
    }


class _Batch(NamedTuple, Generic[Key]):
    keys: list[Key]
    step: Decoding
    borrows: Flags
    hearings: dict[str, Hearing]


class ShardStep(Generic[Key]):
    """Call `pooled`, `prepare` as people's EEG comes, `evidence` and `learn`, in that order.

    `listeners` holds everyone who is remembered, present or not. Those `apart` learn only from each
    other. The step `is_open` if it is in the group's opening.
    """

    def __init__(
        self,
        number: int,
        listeners: Mapping[Key, Listener],
        apart: Collection[Key],
        settings: Settings,
        is_open: bool,
    ) -> None:
        self.number, self._listeners, self._apart = number, listeners, apart
        self._opening_s, self._is_open = settings.opening_s, is_open
        self._batches: list[_Batch[Key]] = []

    def pooled(self) -> dict[Circle, Pooled]:
        circles = defaultdict(list)
        for key, listener in sorted(self._listeners.items()):
            circles[listener.kind, key in self._apart].append(listener)
        return {circle: self._pooled(Listener.stack(alike)) for circle, alike in circles.items()}

    def prepare(self, eeg: Mapping[Key, EegWindow], everyone: Mapping[Circle, Pooled]) -> None:
        """Do all that needs no speech. `everyone` is what all the shards have `pooled`."""
        alike = defaultdict(list)
        for key, window in eeg.items():
            listener = _wearing(self._listeners.get(key), window)
            alike[listener.channels, window.rate_hz, key in self._apart].append((key, listener))
        for (*_, is_apart), people in alike.items():
            for at in range(0, len(people), _AT_ONCE):
                some = people[at : at + _AT_ONCE]
                self._prepare(some, eeg, everyone.get((some[0][1].kind, is_apart)))

    def evidence(self, voices: Mapping[str, tuple[Onsets, int]]) -> Evidence[Key]:
        """Score the step against each voice, at the offset that is expected of it."""
        standings = {key: one.standing.tolist() for key, one in self._listeners.items()}
        reports: dict[Key, Report] = {}
        for batch in self._batches:
            batch.hearings.update((name, batch.step.score_step(*v)) for name, v in voices.items())
            standings.update(zip(batch.keys, batch.step.people.standing.tolist(), strict=True))
            reports |= self._reports(batch)
        return Evidence({key: Standing(*own) for key, own in standings.items()}, reports)

    def learn(self, onsets: Onsets, feedback: Feedback[Key]) -> dict[Key, Listener]:
        """Return the listeners that have changed. `onsets` are those of the feedback's source."""
        changed = {}
        for keys, step, borrows, hearings in self._batches:
            told = (feedback.lessons.get(key, _NO_LESSON) for key in keys)
            weights, clarity = map(np.array, zip(*told, strict=True))
            opens = self._is_open | (is_late(step.people, self._opening_s) & ~borrows)
            lessons = Lessons(weights, clarity, feedback.is_enough & opens, feedback.level)
            after = decoding.learn(step, onsets, hearings[feedback.source], lessons)
            before = zip(keys, step.people.standing, strict=True)
            after = after.changed(standing=[feedback.standings.get(*own) for own in before])
            for at, key in enumerate(keys):
                changed[key] = (after if key in feedback.lessons else step.people)[at]
        if feedback.restarts:
            return {
                key: one.without_opening() for key, one in {**self._listeners, **changed}.items()
            }
        return changed

    def _pooled(self, people: Listener) -> Pooled:
        return Pooled(Pool.of(people.shares), Peers.among(people, self._opening_s))

    def _prepare(
        self,
        some: Sequence[tuple[Key, Listener]],
        windows: Mapping[Key, EegWindow],
        pooled: Pooled | None,
    ) -> None:
        eeg = clean([windows[key] for key, _ in some])
        if rows := np.flatnonzero(eeg.usable.any(axis=1)).tolist():
            people = Listener.stack([some[row][1] for row in rows]).heard_in(self.number)
            pool, peers = pooled or self._pooled(people)
            late = is_late(people, self._opening_s) & (not self._is_open)
            step, borrows = peers.lend(decoding.prepare(people, eeg[rows], pool), late)
            self._batches.append(_Batch([some[row][0] for row in rows], step, borrows, {}))

    def _reports(self, batch: _Batch[Key]) -> dict[Key, Report]:
        keys, step, borrows, hearings = batch
        is_known = self._is_open | is_counted(step.people, self._opening_s, borrows)
        columns = (
            *(step.people.delay, step.has_decoder, step.has_decoder & is_known),
            *(step.reference, step.reference_variance, step.lent_variance),
        )
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        reports = {}
        for at in np.flatnonzero(step.used.any(axis=1)).tolist():
            heard = {
                name: (float(own.seconds[at]), own.matches[at].astype(np.float32))
                for name, own in hearings.items()
                if own.heard[at]
            }
            reports[keys[at]] = Report._make((*rows[at], heard))
        return reports


def _wearing(listener: Listener | None, window: EegWindow) -> Listener:
    """Nothing that was learned on one headset holds for another."""
    channels = tuple(window.channels[row] for row in chosen_rows(window.channels))
    if listener is None:
        return Listener.new(channels)
    if listener.channels == channels or listener.kind == tuple(map(str.casefold, channels)):
        return listener
    return replace(Listener.new(channels), heard=listener.heard)
