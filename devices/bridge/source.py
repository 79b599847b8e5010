"""What the bridge needs from a headset, a file or a simulated person."""

from collections.abc import AsyncIterator, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable
from uuid import UUID, uuid4

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from devices.protocol import MAX_RATE_HZ, MIN_RATE_HZ, Hello, Stimulus, Unit

Phase = Literal["attend", "ignore", "calibrate", "meeting"]


# How often a live source is read. Frames cost the server by their number and not their size, so
# this trades up to half a second of delay for the size of group that one machine can take.
FRAME_S = 0.5


class SourceError(Exception):
    """A source that cannot be used. Its text names the cause and, where there is one, the fix."""


@dataclass(frozen=True)
class Headset:
    channels: tuple[str, ...]
    rate_hz: float
    unit: Unit = "uV"
    model: str = "Unknown headset"
    simulated: bool = False

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise SourceError(
                f"{self.model} gives {self.rate_hz:g} samples a second, "
                f"and {MIN_RATE_HZ} to {MAX_RATE_HZ} are needed."
            )
        try:
            self.hello(uuid4())
        except ValidationError as error:
            first = error.errors()[0]
            raise SourceError(f"{self.model}: {first['loc'][0]}: {first['msg']}") from None

    def hello(self, stream: UUID, wants_stimuli: bool = False) -> Hello:
        return Hello(
            stream=stream,
            channels=self.channels,
            rate_hz=self.rate_hz,
            unit=self.unit,
            model=clean_name(self.model) or "Unknown headset",
            simulated=self.simulated,
            wants_stimuli=wants_stimuli,
        )


@dataclass(frozen=True)
class Marker:
    """An event, stamped on the bridge's clock."""

    stamp_s: float
    code: str
    block: Phase = "meeting"
    probe: int | None = None


@dataclass(frozen=True)
class Block:
    """Samples of shape (count, channels), with a stamp each. It may hold markers alone.

    The last four fields are for raw stamps, and only where the source knows them.
    `to_bridge_s` added to a stamp should give the bridge's clock. `lost` counts the samples that
    went missing just before each one. `codes` are events that belong to a sample, by its index.
    `early` flags the stamps that may be earlier than their samples, and so prove nothing.
    """

    samples: NDArray[np.float32]
    stamps_s: NDArray[np.float64]
    markers: tuple[Marker, ...] = ()
    to_bridge_s: float | None = None
    lost: NDArray[np.int64] | None = None
    codes: Mapping[int, str] = field(default_factory=dict)
    early: NDArray[np.bool_] | None = None


class Source(Protocol):
    @property
    def headset(self) -> Headset: ...

    @property
    def exact(self) -> bool:
        """Whether stamps are regular times on the bridge's clock, rather than raw ones to fit.

        Exact stamps may lie in the past and may jump forward. Such a source can wait, so the
        bridge reads it no faster than the server takes it.
        """

    def blocks(self) -> AsyncIterator[Block]:
        """Start capturing. Nothing from before the first step of the iterator may be given."""


@runtime_checkable
class Perceiver(Protocol):
    """A simulated source that responds to what the participant's page plays and shows."""

    def perceive(self, stimuli: Iterable[Stimulus], offset_s: float) -> None:
        """Take stimuli that are about to come. Their onsets are `offset_s` ahead of its clock."""


def clean_name(text: str) -> str:
    """Make a channel name or an event code from outside fit the protocol. It may end up empty."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:64]


def channel_names(labels: Iterable[str]) -> tuple[str, ...]:
    """Keep the headset's own labels, but number those that are missing or repeated."""
    names: list[str] = []
    for number, label in enumerate(labels, 1):
        name = clean_name(label) or f"EEG {number}"
        names.append(f"{name[:58]} ({number})" if name in names else name)
    return tuple(names)
