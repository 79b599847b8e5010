"""All that the engine holds of one person, from their frames to the block that they learn from."""

import math
from bisect import insort
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from analytics.science.group.evidence import Belief, weigh
from analytics.science.p300.epochs import WINDOW_S
from analytics.science.p300.learning import block_targets
from analytics.science.p300.scorer import Scorer
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.responses import RESPONSE_WINDOW_S
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.reception import Reception
from devices.blocks import PRACTICE, TRIALS, Block
from devices.protocol import SampleFrame
from devices.stretch import Montage, Span, Stretch

# A repeat is recognised among at least this many of the latest events.
_REMEMBERED = 400
_ONSET_S = attrgetter("onset_s")


@dataclass(frozen=True)
class Model:
    """A stored calibration. One that is unusable has an id and nothing else."""

    id: int | None = None
    scorer: Scorer | None = None
    confidence: ConfidenceModel | None = None


class Entry(NamedTuple):
    """A person's part in a round. The question waits while their practice `is_fitting`."""

    model: Model = Model()
    is_fitting: bool = False


@dataclass(frozen=True)
class Seat:
    """What is known of a person from outside the engine. `entries` are by entrant.

    Their model has been through `learned_targets`, and learns from tones after `learns_after_s`.
    If it `is_paced`, their tones wait at the end of each block for the new model.
    """

    model: Model = Model()
    entries: Mapping[int | None, Entry] = field(default_factory=dict)
    learned_targets: int = 0
    learns_after_s: float = math.inf
    is_paced: bool = False


class Target(NamedTuple):
    """A scored target of the meeting, with the LLRs of the standards of the probe before it."""

    epoch: Epoch
    standards: tuple[float, ...]


class Person:
    """An event is `pending` until its EEG has come, and then `scored` until the caller takes it.

    `stored` gives the frames of a span that are no longer in memory.
    """

    def __init__(
        self, montage: Montage, stored: Callable[[Span], Iterable[SampleFrame]] = lambda _: ()
    ) -> None:
        self.eeg, self._stored = Stretch(montage), stored
        self.seat, self.reception = Seat(), Reception()
        self.pending: list[Epoch] = []
        self.scored: list[Epoch] = []
        self.block: list[Epoch] = []
        self.last_probe: int | None = None
        self._belief: Belief | None = None
        self._standards: dict[int, list[float]] = {}
        self._has_standards = False
        self._known: set[Hashable] = set()
        self._known_before: set[Hashable] = set()

    def take_seat(self, seat: Seat) -> None:
        self.seat = seat
        self.block = [epoch for epoch in self.block if epoch.onset_s > seat.learns_after_s]

    def resume(self, latest: Iterable[Epoch]) -> list[Target]:
        """Go on after these stored epochs, and return the targets among them."""
        targets = []
        for epoch in latest:
            self._known.add(epoch.identity)
            if epoch.block == Block.MEETING and (target := self._remember(epoch)):
                targets.append(target)
            if epoch.evidence is not None and not epoch.rejection:
                self._belief = Belief(epoch.evidence, epoch.onset_s)
        return targets

    def add_event(self, event: Epoch, *aliases: Hashable) -> bool:
        """Return False if it is a repeat, by its identity or by one of the other names."""
        names = {event.identity, *aliases}
        if not (names.isdisjoint(self._known) and names.isdisjoint(self._known_before)):
            return False
        if len(self._known) > 2 * _REMEMBERED:
            self._known_before, self._known = self._known, set()
        self._known |= names
        insort(self.pending, event, key=_ONSET_S)
        return True

    def due(self, until_s: float, most: int) -> Sequence[Epoch]:
        """Return the first pending events that can be scored with EEG up to this time.

        They are taken in order of time, so one that must wait holds up the later ones.
        """
        to_go = self._targets_to_go() if self.seat.is_paced else math.inf
        for count, event in enumerate(self.pending[:most]):
            is_tone = event.block == Block.MEETING
            must_wait = to_go <= 0 if is_tone else self._awaits_fit(event)
            if must_wait or window_s(event)[1] > until_s:
                return self.pending[:count]
            to_go -= is_tone and event.is_target
        return self.pending[:most]

    def stretch(self, span: Span) -> Stretch:
        if self.eeg.from_s <= span[0]:
            return self.eeg
        return Stretch(self.eeg.montage, [*self._stored(span), *self.eeg.frames])

    def conclude_tone(self, epoch: Epoch) -> Target | None:
        """Take in a tone of the meeting that has just been scored."""
        if epoch.is_target and self.seat.model.scorer:
            about = epoch.onset_s, epoch.llr, epoch.reason
            epoch.evidence, self._belief = weigh(self._belief, *about)
        return self._remember(epoch)

    def whole_block(self, catches_up: bool = False) -> list[Epoch]:
        """Return the next block to learn from, or nothing if it is not complete.

        A person who `catches_up` and is two blocks behind learns from all their targets at once.
        """
        ends = [at + 1 for at, epoch in enumerate(self.block) if epoch.is_target]
        if len(ends) < (wanted := block_targets(self.seat.learned_targets)):
            return []
        return self.block[: ends[-1 if catches_up and len(ends) >= 2 * wanted else wanted - 1]]

    def cut(self, span: Span) -> None:
        """Forget the events in the span, and every frame that reaches into it."""
        self.eeg = self.eeg.without(span)
        for epochs in (self.pending, self.scored, self.block):
            epochs[:] = [epoch for epoch in epochs if not span[0] <= epoch.onset_s <= span[1]]

    def drop_eeg(self) -> None:
        """Forget all but what has been scored."""
        self.eeg, self.pending, self.block = Stretch(self.eeg.montage), [], []

    def _remember(self, epoch: Epoch) -> Target | None:
        probe = epoch.probe or 0
        self._has_standards |= not epoch.is_target
        # Some marker streams send no standards, and teach nothing.
        can_teach = epoch.samples and (self._has_standards or self.seat.is_paced)
        if can_teach and epoch.onset_s > self.seat.learns_after_s:
            insort(self.block, epoch, key=_ONSET_S)
        if not epoch.is_target:
            self._standards.setdefault(probe, []).append(epoch.llr)
            return None
        self.last_probe = max(probe, self.last_probe or 0)
        target = Target(epoch, tuple(self._standards.get(probe - 1, ())))
        self._standards = {p: own for p, own in self._standards.items() if p >= probe}
        return target

    def _targets_to_go(self) -> int:
        heard = sum(epoch.is_target for epoch in self.block)
        return block_targets(self.seat.learned_targets) - heard

    def _awaits_fit(self, event: Epoch) -> bool:
        if event.entrant_id is None or event.block in PRACTICE:
            return event.block == Block.CALIBRATE
        return self.seat.entries.get(event.entrant_id, Entry()).is_fitting


def window_s(event: Epoch) -> Span:
    """Return the times between which the event needs EEG."""
    before_s, after_s = RESPONSE_WINDOW_S if event.block in TRIALS else WINDOW_S
    return event.onset_s + before_s, event.onset_s + (event.response_time_s or 0.0) + after_s
