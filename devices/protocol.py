"""Version 1 of what a bridge and the server say to each other (docs/protocol.md).

Control messages are JSON text. EEG and events travel in numbered binary frames, which the
bridge keeps until the server acknowledges that they are stored.
"""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, TypeVar
from uuid import UUID

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, field_validator

SOCKET_PATH = "/ws/bridge/v1/"
PAIRING_PATH = "/bridge/v1/pair/"

MAX_CHANNELS = 128
MIN_RATE_HZ = 50
MAX_RATE_HZ = 4096
MAX_FRAME_BYTES = 1 << 20
MAX_FRAME_S = 1.0
MAX_EVENTS_PER_FRAME = 200
MAX_AHEAD_S = 5.0

Unit = Literal["uV", "mV", "V"]
MICROVOLTS_PER: dict[str, float] = {"uV": 1.0, "mV": 1e3, "V": 1e6}
Name = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f]*$")]

T = TypeVar("T")


class ProtocolError(ValueError):
    """A message that breaks the protocol. Its text names the cause."""


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Hello(Message):
    """The header. `stream` names one run of frame numbers and outlives a reconnection.

    A simulated head has no ears or eyes, so it sets `wants_stimuli` to be told of them.
    """

    type: Literal["hello"] = "hello"
    stream: UUID
    channels: tuple[Name, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    rate_hz: float = Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    unit: Unit = "uV"
    model: Name = "Unknown headset"
    simulated: bool = False
    wants_stimuli: bool = False

    @field_validator("channels")
    @classmethod
    def _distinct(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if len({name.strip() for name in channels}) < len(channels):
            raise ValueError("two channels have the same name")
        return channels


class Ping(Message):
    type: Literal["ping"] = "ping"
    sent_s: float


class Flush(Message):
    """Asks the server to store what it has now. It answers with an `Ack`."""

    type: Literal["flush"] = "flush"


class Welcome(Message):
    """Every frame of the stream below `next_frame` is stored: send from there."""

    type: Literal["welcome"] = "welcome"
    next_frame: int


class Pong(Message):
    type: Literal["pong"] = "pong"
    sent_s: float
    server_s: float


class Ack(Message):
    """Every frame below `next_frame` is dealt with for good, and the bridge may forget it."""

    type: Literal["ack"] = "ack"
    next_frame: int


class Stimulus(Message):
    """A tone that the participant's page will play, or with no `pitch_hz` a flash that it shows.

    `is_attended` says whether someone who does as they are asked would count it.
    """

    onset_s: float
    pitch_hz: float | None = Field(default=None, gt=0)
    is_attended: bool


class Stimuli(Message):
    """Sent shortly before their onsets, and only to a simulated bridge that asked for them."""

    type: Literal["stimuli"] = "stimuli"
    stimuli: tuple[Stimulus, ...]


class Refusal(Message):
    """Sent just before the server closes the socket.

    `retry`: reconnect and resend. `standby`: nothing may be recorded now, so drop what is held
    and keep asking with a new stream. `stop`: trying again will not help.
    """

    type: Literal["refusal"] = "refusal"
    action: Literal["retry", "standby", "stop"]
    message: str


class PairingRequest(Message):
    code: Name


class Pairing(Message):
    token: str


class Event(Message):
    """A stimulus, or with `block="calibrate"` the cue to fit the calibration blocks before it.

    `onset_s` is on the server's clock. A probe is one target and the standards that lead up to
    it. A meeting event without a probe number is a marker that the whole session shares.
    """

    onset_s: float = Field(ge=0)
    code: Name
    block: Literal["attend", "ignore", "calibrate", "meeting"] = "meeting"
    probe: int | None = Field(default=None, ge=0, lt=2**31)


_KIND = struct.Struct("<BI")
_SAMPLES = struct.Struct("<BIHHQdd")
_SAMPLES_KIND, _EVENTS_KIND = 1, 2
_FLOAT32, _FLOAT64 = np.dtype("<f4"), np.dtype("<f8")
EVENTS: TypeAdapter[tuple[Event, ...]] = TypeAdapter(
    Annotated[tuple[Event, ...], Field(min_length=1, max_length=MAX_EVENTS_PER_FRAME)]
)


@dataclass  # A frozen one takes several times as long to make.
class SampleFrame:
    """Consecutive samples, shape (count, channels), in the header's unit.

    Sample i has the counter `first_sample + i` and was taken at `start_s + i * period_s` on the
    server's clock. The counter skips lost samples. `stamps_s` are the source's own, unchanged.
    """

    number: int
    first_sample: int
    start_s: float
    period_s: float
    stamps_s: NDArray[np.float64]
    samples: NDArray[np.float32]
    # What it was decoded from. A changed copy does not get it.
    _data: bytes = field(default=b"", init=False, repr=False, compare=False)

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) * self.period_s

    def overlaps(self, from_s: float, to_s: float) -> bool:
        return self.end_s > from_s and self.start_s < to_s

    def since(self, from_s: float) -> "SampleFrame | None":
        """Return the part from this time on, if there is one."""
        skipped = math.ceil((from_s - self.start_s) / self.period_s - 0.5)
        if skipped <= 0:
            return self
        if skipped >= len(self.samples):
            return None
        return replace(
            self,
            first_sample=self.first_sample + skipped,
            start_s=self.start_s + skipped * self.period_s,
            stamps_s=self.stamps_s[skipped:],
            samples=self.samples[skipped:],
        )

    def encode(self) -> bytes:
        if self._data:
            return self._data
        count, channels = self.samples.shape
        timing = self.first_sample, self.start_s, self.period_s
        head = _SAMPLES.pack(_SAMPLES_KIND, self.number, channels, count, *timing)
        return head + self.stamps_s.astype("<f8").tobytes() + self.samples.astype("<f4").tobytes()


@dataclass(frozen=True)
class EventFrame:
    number: int
    events: tuple[Event, ...]

    def encode(self) -> bytes:
        return _KIND.pack(_EVENTS_KIND, self.number) + EVENTS.dump_json(self.events)


Frame = SampleFrame | EventFrame
BridgeMessage = Hello | Ping | Flush
ServerMessage = Welcome | Pong | Ack | Stimuli | Refusal

_FROM_BRIDGE: TypeAdapter[BridgeMessage] = TypeAdapter(
    Annotated[BridgeMessage, Field(discriminator="type")]
)
_FROM_SERVER: TypeAdapter[ServerMessage] = TypeAdapter(
    Annotated[ServerMessage, Field(discriminator="type")]
)


_RULES = {
    "message": "A text message must be a JSON object whose type is hello, ping or flush.",
    "hello.stream": "The header’s stream must be a UUID.",
    "hello.channels": (
        f"The header’s channels must be a list of at least 1 and at most {MAX_CHANNELS} names. "
        "Each has 1 to 64 characters and no control character, "
        "and no two have the same name, spaces aside."
    ),
    "hello.rate_hz": f"The header’s rate_hz must be a number from {MIN_RATE_HZ} to {MAX_RATE_HZ}.",
    "hello.unit": "The header’s unit must be uV, mV or V.",
    "hello.model": "The header’s model must have 1 to 64 characters, and no control character.",
    "hello.simulated": "The header’s simulated must be true or false.",
    "hello.wants_stimuli": "The header’s wants_stimuli must be true or false.",
    "ping.sent_s": "A ping’s sent_s must be a number.",
}


def parse_bridge_message(text: str) -> BridgeMessage:
    return parse(_FROM_BRIDGE, text, _RULES)


def parse_server_message(text: str) -> ServerMessage:
    return parse(_FROM_SERVER, text)


def parse(adapter: TypeAdapter[T], text: str | bytes, rules: Mapping[str, str] | None = None) -> T:
    """Validate JSON, and name the first field that is wrong. `rules` has a sentence for some."""
    try:
        return adapter.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"])) or "message"
        rule = (rules or {}).get(".".join(field.split(".")[:2]))
        raise ProtocolError(rule or f"{field}: {first['msg']}"[:200]) from None


def decode_frame(data: bytes) -> Frame:
    if not _KIND.size <= len(data) <= MAX_FRAME_BYTES:
        raise ProtocolError(
            f"A frame has {_KIND.size} to {MAX_FRAME_BYTES} bytes; this one has {len(data)}."
        )
    kind, number = _KIND.unpack_from(data)
    if kind == _SAMPLES_KIND:
        return decode_samples(data)
    if kind == _EVENTS_KIND:
        return EventFrame(number, parse(EVENTS, data[_KIND.size :]))
    raise ProtocolError(f"Frame {number} is of the unknown kind {kind}.")


def decode_samples(data: bytes) -> SampleFrame:
    if len(data) < _SAMPLES.size:
        raise ProtocolError("A sample frame ends inside its head.")
    _, number, channels, count, first_sample, start_s, period_s = _SAMPLES.unpack_from(data)
    expected = _SAMPLES.size + count * (8 + 4 * channels)
    if not (count and channels) or len(data) != expected:
        raise ProtocolError(
            f"Frame {number} declares {count} samples of {channels} channels "
            f"({expected} bytes) and has {len(data)} bytes."
        )
    if not (0 <= start_s < math.inf and 0 < period_s < math.inf):
        raise ProtocolError(f"Frame {number} starts at {start_s} s with a period of {period_s} s.")
    stamps = np.ndarray((count,), _FLOAT64, data, _SAMPLES.size)
    samples = np.ndarray((count, channels), _FLOAT32, data, _SAMPLES.size + 8 * count)
    frame = SampleFrame(number, first_sample, start_s, period_s, stamps, samples)
    frame._data = data
    return frame


def check_frame(frame: Frame, hello: Hello, now_s: float) -> None:
    """Raise `ProtocolError` for a frame at odds with its header or with the server's clock."""
    if isinstance(frame, EventFrame):
        latest_s = max(event.onset_s for event in frame.events)
    else:
        latest_s = frame.end_s
        count, channels = frame.samples.shape
        if channels != len(hello.channels):
            raise ProtocolError(
                f"The header names {len(hello.channels)} channels and frame {frame.number} "
                f"has {channels}."
            )
        if count > math.ceil(MAX_FRAME_S * hello.rate_hz):
            raise ProtocolError(f"Frame {frame.number} is longer than {MAX_FRAME_S:g} s.")
        if abs(frame.period_s * hello.rate_hz - 1) > 0.05:
            raise ProtocolError(
                f"The header says {hello.rate_hz:g} Hz and frame {frame.number} runs at "
                f"{1 / frame.period_s:g} Hz."
            )
    if latest_s > now_s + MAX_AHEAD_S:
        raise ProtocolError(
            f"Frame {frame.number} is {latest_s - now_s:.0f} s ahead of the server: "
            "the clocks differ."
        )
