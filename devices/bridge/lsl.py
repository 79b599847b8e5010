"""EEG, and markers if wanted, from Lab Streaming Layer."""

import asyncio
import re
import socket
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from devices.bridge.clock import Clock, steady_time
from devices.bridge.lsl_channels import Channel, code_column, describe_channels, is_unicorn
from devices.bridge.source import (
    FRAME_S,
    Block,
    Headset,
    Marker,
    SourceError,
    channel_names,
    clean_name,
)
from devices.formats.channels import impostors, is_electrode

SEARCH_S, TIMEOUT_S = 2.0, 5.0
GLANCE_S = 1.0
MAX_PULL = 4096
THIS_COMPUTER = "this computer"
# An LSL clock counts from its computer's start, so two computers' clocks differ by more than this.
SAME_CLOCK_S = 1.0
# Source ids that belong to one headset: muselsl's hold its address, and a Unicorn's its serial.
_ONE_HEADSET = re.compile(r"Muse[0-9A-Fa-f]{2,8}[:-]|UN-\d")


@dataclass(frozen=True)
class Stream:
    """A stream as it announces itself. Two are equal if a restart could turn one into the other."""

    name: str
    kind: str
    channels: int
    rate_hz: float
    computer: str
    source_id: str
    is_eeg: bool
    info: Any = field(compare=False, repr=False)

    @classmethod
    def of(cls, info: Any) -> "Stream":
        computer = THIS_COMPUTER if info.hostname() == socket.gethostname() else info.hostname()
        is_eeg = info.type().lower() in ("eeg", "exg") or is_unicorn(info)
        shape = info.channel_count(), info.nominal_srate()
        return cls(info.name(), info.type(), *shape, computer, info.source_id(), is_eeg, info)

    def origin(self, others: Sequence["Stream"]) -> dict[str, str]:
        """What finds this stream again: its computer, and its source id where that is needed.

        Some programs make up a new source id at each start, so it is not always included.
        """
        origin = {"computer": self.computer}
        has_namesake = len(_matches(others, self.name, origin, eeg=True)) > 1
        if has_namesake or _ONE_HEADSET.match(self.source_id):
            origin["source_id"] = self.source_id
        return origin

    def __str__(self) -> str:
        name, computer, source_id = map(clean_name, (self.name, self.computer, self.source_id))
        source = f", source {source_id}" if source_id else ""
        return f"{name} ({self.channels} channels, {self.rate_hz:g} Hz) on {computer}{source}"


def find_streams() -> list[Stream]:
    return sorted(map(Stream.of, _pylsl().resolve_streams(SEARCH_S)), key=str)


def only_match(
    streams: Sequence[Stream], name: str, origin: Mapping[str, str] | None = None, eeg: bool = True
) -> Stream:
    """The stream of EEG, or of markers, with this name. A guess could record somebody else."""
    matches = _matches(streams, name, origin or {}, eeg)
    if len(matches) == 1:
        return matches[0]
    if matches:
        if not eeg or len(set(matches)) == 1:
            advice = "Stop the others, or rename yours."
        elif matches[0].is_eeg:
            advice = "Run the bridge with --lsl and no name, and pick yours from the list."
        else:
            advice = "None of them is EEG. Turn on the EEG in the headset's own program."
        raise SourceError(f"{len(matches)} LSL streams are named {name!r}. {advice}")
    if origin and (namesakes := _matches(streams, name, {}, eeg)):
        raise SourceError(
            f"Your LSL stream is not running. {namesakes[0]} may be somebody else's. "
            "Start yours, or run the bridge with --choose."
        )
    others = ", ".join(sorted({repr(stream.name) for stream in streams})) or "none"
    raise SourceError(
        f"No LSL stream is named {name!r} (found: {others}). "
        "Start the headset's own program first, and turn on its LSL output."
    )


def _matches(
    streams: Sequence[Stream], name: str, origin: Mapping[str, str], eeg: bool
) -> list[Stream]:
    """A program may give all its streams one name, as muselsl does. Their types then decide."""
    named = [
        stream
        for stream in streams
        if stream.name == name
        and origin.get("computer", stream.computer) == stream.computer
        and origin.get("source_id", stream.source_id) == stream.source_id
    ]
    return [s for s in named if (s.is_eeg if eeg else s.kind.lower() == "markers")] or named


class LslSource:
    """Finds and describes the streams at once, but captures only when `blocks` is read.

    `left_out` describes the channels that claim to be EEG and hold something else.
    """

    exact = False

    def __init__(
        self,
        name: str,
        markers: str | None = None,
        *,
        origin: Mapping[str, str] | None = None,
        clock: Clock = steady_time,
    ) -> None:
        streams = find_streams()
        self._eeg = _Inlet(only_match(streams, name, origin), clock)
        self._markers = _Inlet(only_match(streams, markers, eeg=False), clock) if markers else None
        info = self._eeg.info
        if info.channel_format() == _pylsl().cf_string:
            raise SourceError(f"The LSL stream {name!r} holds text, not EEG.")
        described = describe_channels(info)
        self._columns = [i for i, channel in enumerate(described) if channel.is_kept]
        if not any(channel.is_eeg for channel in described):
            raise SourceError(f"The LSL stream {name!r} has no EEG channel.")
        self.left_out = self._find_impostors(described)
        self._columns = [i for i in self._columns if i not in self.left_out]
        if not any(described[i].is_eeg for i in self._columns):
            raise SourceError(f"No channel of the LSL stream {name!r} holds EEG.")
        self._code_at = code_column(self._markers.info) if self._markers else 0
        kept = [described[i] for i in self._columns]
        self._to_uv = np.array([channel.to_uv for channel in kept])
        names = channel_names(channel.name for channel in kept)
        self.headset = Headset(names, info.nominal_srate(), model=name)

    def _find_impostors(self, described: Sequence[Channel]) -> dict[int, str]:
        """Look at a moment of the stream, if a label leaves a doubt. None of it is kept or sent."""
        claimed = [i for i, channel in enumerate(described) if channel.is_eeg]
        labels = [described[i].label for i in claimed]
        if all(map(is_electrode, labels)):
            return {}
        table = np.array(self._eeg.glance(), dtype=float).reshape(-1, len(described))
        found = impostors(labels, list(table.T[claimed]))
        return {
            claimed[i]: f"{clean_name(labels[i]) or f'channel {claimed[i] + 1}'} ({what})"
            for i, what in found.items()
        }

    async def blocks(self) -> AsyncIterator[Block]:
        try:
            while True:
                yield await asyncio.to_thread(self._pull)
                await asyncio.sleep(FRAME_S)
        finally:
            for inlet in self._eeg, self._markers:
                if inlet:
                    inlet.close()

    def _pull(self) -> Block:
        markers: list[Marker] = []
        if self._markers:
            values, stamps, to_bridge_s = self._markers.pull()
            for value, stamp_s in zip(values, stamps, strict=True):
                if code := _code(value[self._code_at]):
                    markers.append(Marker(stamp_s + to_bridge_s, code))
        values, stamps, to_bridge_s = self._eeg.pull()
        table = np.array(values, dtype=float).reshape(-1, self._eeg.info.channel_count())
        samples = (table[:, self._columns] * self._to_uv).astype(np.float32)
        return Block(samples, np.array(stamps, dtype=float), tuple(markers), to_bridge_s)


class _Inlet:
    """One stream, which is followed through a restart of its program and nowhere else.

    liblsl's own recovery is off. It takes any stream with the same name and source id, on any
    computer, and every copy of the OpenBCI GUI uses the same two.
    """

    def __init__(self, stream: Stream, clock: Clock) -> None:
        self._lsl, self._stream, self._clock = _pylsl(), stream, clock
        try:
            self._inlet, self.info, self._correction_s = self._open(stream)
        except RuntimeError:
            raise SourceError(f"The LSL stream {stream.name!r} does not answer.") from None
        self._search: Any = None
        self._lost_s = 0.0
        self._strangers: set[str] = set()

    def pull(self) -> tuple[list[list[Any]], list[float], float]:
        """Return values, raw stamps, and what to add to those to get the bridge's clock."""
        if self._search is not None:
            self._look_for_return()
        values, stamps = self._read() if self._search is None else ([], [])
        now_s = self._clock()
        offsets_s = [now_s - self._lsl.local_clock() + self._correction_s]
        if self._stream.computer == THIS_COMPUTER:
            # Some programs stamp in Unix time, which is known only for this computer.
            offsets_s.append(now_s - time.time())
        newest_s = stamps[-1] if stamps else 0
        return values, stamps, min(offsets_s, key=lambda offset: abs(newest_s + offset - now_s))

    def glance(self) -> list[list[Any]]:
        """Return the next moment's values, through an inlet that is closed again at once."""
        inlet = self._lsl.StreamInlet(self._stream.info, recover=False)
        try:
            values: list[list[Any]] = inlet.pull_chunk(timeout=GLANCE_S, max_samples=MAX_PULL)[0]
        except RuntimeError:
            return []
        finally:
            inlet.close_stream()
        return values

    def close(self) -> None:
        self._inlet.close_stream()
        self._search = None

    def _open(self, stream: Stream) -> tuple[Any, Any, float]:
        inlet = self._lsl.StreamInlet(stream.info, recover=False)
        return inlet, inlet.info(TIMEOUT_S), inlet.time_correction(TIMEOUT_S)

    def _read(self) -> tuple[list[list[Any]], list[float]]:
        name = self._stream.name
        try:
            values, stamps = self._inlet.pull_chunk(max_samples=MAX_PULL)
        except UnicodeDecodeError:
            raise SourceError(f"The LSL stream {name!r} sends text not in UTF-8.") from None
        except RuntimeError:
            if not self._stream.source_id:
                raise self._ended() from None
            self._search, self._lost_s = self._lsl.ContinuousResolver(), self._lsl.local_clock()
            return [], []
        with suppress(RuntimeError):  # while the stream is away, the last correction holds
            self._correction_s = self._inlet.time_correction(0)
        return values, stamps

    def _look_for_return(self) -> None:
        for stream in map(Stream.of, self._search.results()):
            if stream != self._stream or stream.info.uid() in self._strangers:
                continue
            try:
                inlet, info, correction_s = self._open(stream)
            except RuntimeError:
                continue
            if info.uid() != self.info.uid():
                if abs(correction_s - self._correction_s) > SAME_CLOCK_S:
                    self._strangers.add(info.uid())  # another computer with the same name
                    continue
                ran_beside_ours = info.created_at() + correction_s < self._lost_s
                if ran_beside_ours and not _ONE_HEADSET.match(stream.source_id):
                    raise self._ended(", and another with its name may be somebody else's")
                if describe_channels(info) != describe_channels(self.info):
                    raise self._ended(", and came back with other channels")
            self._inlet, self.info, self._correction_s = inlet, info, correction_s
            self._search = None
            return

    def _ended(self, detail: str = "") -> SourceError:
        return SourceError(
            f"The LSL stream {self._stream.name!r} has ended{detail}. "
            "Start yours, and then the bridge, again."
        )


def _code(value: str | float) -> str:
    """A numeric marker stream sends 0 to say that nothing happened."""
    if isinstance(value, str):
        return clean_name(value)
    return f"{value:.15g}" if value else ""


def _pylsl() -> Any:
    try:
        import pylsl
    except ImportError:
        raise SourceError(
            "LSL is not installed. Install the bridge with the line on its help page, "
            "or add it with: pip install pylsl"
        ) from None
    except RuntimeError as error:
        raise SourceError(f"pylsl cannot load its library, liblsl: {error}") from None
    return pylsl
