"""Protocols, and the tones that follow from them. The same protocol always gives the same tones."""

import random
import secrets
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, takewhile
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

TARGET, STANDARD = "target", "standard"
LEAD_IN_S = 2.0
CALIBRATION_INTERVAL_S = 0.9
# A plan reaches this far at first, and twice as far each time that it runs out.
_FIRST_PLANNED_S = 32

Pitch = Annotated[float, Field(ge=100, le=8000)]


class Protocol(BaseModel):
    """Tones come in groups that hold one target each, and never two targets in a row.

    From one onset to the next is `interval_s`, give or take `jitter_s`, and after the last tone
    of a group `group_rest_s` more.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    name: str = "Custom"
    seed: int = Field(default_factory=lambda: secrets.randbelow(2**31))
    target_hz: Pitch = 500
    standards_hz: tuple[Pitch, ...] = Field(default=(1000,), min_length=1, max_length=8)
    tone_s: float = Field(default=0.1, ge=0.03, le=0.5)
    interval_s: float = Field(default=1.0, ge=0.3, le=5)
    jitter_s: float = Field(default=0.15, ge=0, le=1)
    group_size: int = Field(default=5, ge=3, le=10)
    group_rest_s: float = Field(default=0, ge=0, le=10)

    @model_validator(mode="after")
    def _is_playable(self) -> Self:
        if self.target_hz in self.standards_hz:
            raise ValueError("The target needs a pitch that no standard has.")
        if self.interval_s - self.jitter_s < self.tone_s + 0.05:
            raise ValueError("Tones would run into each other: lengthen the interval.")
        return self

    @property
    def probe_every_s(self) -> float:
        return self.group_size * self.interval_s + self.group_rest_s

    @property
    def tones_a_minute(self) -> float:
        return 60 * self.group_size / self.probe_every_s

    def reshuffled(self) -> "Protocol":
        """The same sounds and pace, in a new order."""
        return Protocol(**self.model_dump(exclude={"seed"}))

    def for_calibration(self, seed: int) -> "Protocol":
        """The same sounds in a new order, at a pace that keeps calibration to a few minutes."""
        interval_s = min(self.interval_s, CALIBRATION_INTERVAL_S)
        pace = {"interval_s": interval_s, "jitter_s": min(self.jitter_s, 0.1), "group_rest_s": 0}
        return self.model_copy(update={**pace, "group_size": min(self.group_size, 4), "seed": seed})


def preset(name: Literal["quiet", "paper", "screen"]) -> Protocol:
    if name == "quiet":
        return Protocol(name="Quiet meeting")
    if name == "screen":  # At most 2.5 flashes a second, where WCAG 2.3.1 allows three.
        return Protocol(name="Checks on the screen", interval_s=0.5, jitter_s=0.05, group_size=4)
    return Protocol(
        name="Fujita and Touyama",
        standards_hz=(1500, 2500, 3500),
        tone_s=0.2,
        interval_s=2.0,
        jitter_s=0,
        group_size=4,
        group_rest_s=3.8,
    )


@dataclass(frozen=True, slots=True)
class Tone:
    number: int
    offset_s: float
    pitch_hz: float
    is_target: bool
    probe: int

    @property
    def code(self) -> str:
        return TARGET if self.is_target else STANDARD


def tones(protocol: Protocol) -> Iterator[Tone]:
    # Only `random()` is promised to give the same numbers in every version of Python.
    draw = random.Random(protocol.seed).random
    size, standards = protocol.group_size, protocol.standards_hz
    offset_s, number, probe, follows_target = LEAD_IN_S, 0, 0, True
    for _ in count():
        pitches = [standards[i % len(standards)] for i in range(number, number + size - 1)]
        pitches.sort(key=lambda _: draw())
        earliest = int(follows_target)
        pitches.insert(earliest + int(draw() * (size - earliest)), protocol.target_hz)
        for pitch_hz in pitches:
            follows_target = pitch_hz == protocol.target_hz
            yield Tone(number, offset_s, pitch_hz, follows_target, probe)
            offset_s += protocol.interval_s + protocol.jitter_s * (2 * draw() - 1)
            number += 1
            probe += follows_target
        offset_s += protocol.group_rest_s


def tones_between(protocol: Protocol, from_s: float, to_s: float) -> tuple[Tone, ...]:
    """The tones that begin from `from_s` up to `to_s` after the start."""
    planned = _tones_until(protocol, max(_FIRST_PLANNED_S, 2 ** int(to_s).bit_length()))
    first, last = (bisect_left(planned, s, key=lambda tone: tone.offset_s) for s in (from_s, to_s))
    return planned[first:last]


@lru_cache(maxsize=512)
def _tones_until(protocol: Protocol, end_s: int) -> tuple[Tone, ...]:
    return tuple(takewhile(lambda tone: tone.offset_s < end_s, tones(protocol)))
