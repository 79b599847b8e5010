"""One recording in a live shard: the engine's person, with what is known and what is unstored."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple
from uuid import UUID

from analytics.science.shard.person import Person
from devices.protocol import SampleFrame
from sessions.ingest.stream import EntryId
from sessions.models import Recording, Step


class Place(NamedTuple):
    """What is needed of an attendance. Whole rows for hundreds, every second, cost too much."""

    pk: UUID
    recording_id: UUID | None
    status: str
    step: str
    has_left: bool
    recording_since_s: float | None
    cued_by_bridge: bool
    prefers_tones: bool
    wrong_signal: str
    calibration_id: int | None
    awaits_model: bool
    learned_targets: int
    learned_until_s: float
    calibrating_since_s: float
    calibration__verdict: str | None
    candidate__verdict: str | None

    @property
    def is_listening(self) -> bool:
        """Whether they are recorded for the meeting's tones, even with no signal just now."""
        return self.step == Step.LISTENING and self.recording_since_s is not None

    @property
    def has_model(self) -> bool:
        return self.calibration_id is not None and not self.awaits_model

    @property
    def learns_after_s(self) -> float:
        """Tones from before a new calibration began may have come through other earphones."""
        return max(self.learned_until_s, self.calibrating_since_s)

    @property
    def follows_talk(self) -> bool:
        return self.step in (Step.FOLLOWING, Step.LISTENING)


@dataclass(eq=False)
class Member:
    """`recording` holds the last checkpoint. It is not `in_use` once its headset is changed.

    `unstored_from` is the first entry of the stream that holds something not yet stored.
    """

    recording: Recording
    person: Person
    place: Place
    stored_entry: EntryId
    last_marker: int = 0
    frames: list[SampleFrame] = field(default_factory=list)
    unstored_from: EntryId | None = None
    store_at_s: float = math.inf

    @property
    def in_use(self) -> bool:
        return self.place.recording_id == self.recording.pk

    @property
    def is_stored(self) -> bool:
        return self.store_at_s == math.inf

    def store_by(self, time_s: float) -> None:
        self.store_at_s = min(self.store_at_s, time_s)
