"""Plays pieces of recordings as if a headset were sending them."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from devices.bridge.clock import Clock, steady_time
from devices.bridge.source import Block, Headset, Marker, Phase, SourceError, clean_name
from devices.formats import FileRecording, FormatError, read_recording


@dataclass(frozen=True)
class PieceMarker:
    """`sample` is an index into the recording, not into the piece."""

    sample: int
    code: str
    block: Phase = "meeting"
    probe: int | None = None


@dataclass(frozen=True)
class Piece:
    """Samples `start` up to `stop` of a recording, the first at `start_s` on the bridge's clock."""

    recording: FileRecording
    start: int
    stop: int
    start_s: float
    markers: tuple[PieceMarker, ...] = ()

    def __post_init__(self) -> None:
        length = self.recording.samples_uv.shape[1]
        if not 0 <= self.start < self.stop <= length:
            raise ValueError(f"{self.start}:{self.stop} is no part of {length} samples.")
        for marker in self.markers:
            if not self.start <= marker.sample <= self.stop:
                raise ValueError(f"Marker at {marker.sample} is outside {self.start}:{self.stop}.")

    @property
    def end_s(self) -> float:
        return self.time_s(self.stop)

    def time_s(self, sample: int) -> float:
        return self.start_s + (sample - self.start) / self.recording.rate_hz

    def block(self, start: int, stop: int) -> Block:
        # A marker at the very end, such as the cue to calibrate, goes with the last block.
        markers = tuple(
            Marker(self.time_s(marker.sample), marker.code, marker.block, marker.probe)
            for marker in self.markers
            if start <= min(marker.sample, self.stop - 1) < stop
        )
        stamps_s = self.start_s + (np.arange(start, stop) - self.start) / self.recording.rate_hz
        return Block(self.recording.samples_uv[:, start:stop].T, stamps_s, markers)


def headset_of(recording: FileRecording) -> Headset:
    return Headset(recording.channels, recording.rate_hz, model="Replayed recording")


class PlaybackSource:
    """`pace(end_s)` is awaited before each block, with the time at which that block ends.

    `headset` may be left out when `pieces` is a sequence: it is then that of the first piece.
    """

    exact = True

    def __init__(
        self,
        pieces: Sequence[Piece] | AsyncIterable[Piece],
        pace: Callable[[float], Awaitable[object]] | None = None,
        *,
        headset: Headset | None = None,
        frame_s: float = 0.1,
    ) -> None:
        if headset is None:
            if not (isinstance(pieces, Sequence) and pieces):
                raise ValueError(
                    "headset is needed unless pieces is a sequence with a piece in it."
                )
            headset = headset_of(pieces[0].recording)
        self.headset = headset
        self._pieces, self._pace = pieces, pace
        self._block_samples = max(1, round(frame_s * headset.rate_hz))

    async def blocks(self) -> AsyncIterator[Block]:
        async for piece in _each(self._pieces):
            self._check(piece.recording)
            for start in range(piece.start, piece.stop, self._block_samples):
                stop = min(start + self._block_samples, piece.stop)
                if self._pace:
                    await self._pace(piece.time_s(stop))
                yield piece.block(start, stop)

    def _check(self, recording: FileRecording) -> None:
        channels, rate_hz = self.headset.channels, self.headset.rate_hz
        if (recording.channels, recording.rate_hz) != (channels, rate_hz):
            raise SourceError(
                f"{recording.name} has {', '.join(recording.channels)} at {recording.rate_hz:g} Hz,"
                f" and the stream has {', '.join(channels)} at {rate_hz:g} Hz."
            )


def in_real_time(recording: FileRecording, clock: Clock = steady_time) -> PlaybackSource:
    """Play a whole recording with its events, starting when the source is first read."""
    codes = ((event.sample, clean_name(event.code)) for event in recording.events)
    length = recording.samples_uv.shape[1]
    markers = tuple(PieceMarker(at, code) for at, code in codes if code and 0 <= at < length)

    async def pieces() -> AsyncIterator[Piece]:
        yield Piece(recording, 0, length, clock(), markers)

    async def pace(end_s: float) -> None:
        await asyncio.sleep(end_s - clock())

    return PlaybackSource(pieces(), pace, headset=headset_of(recording))


def play_file(path: str) -> PlaybackSource:
    try:
        return in_real_time(read_recording(path))
    except FormatError as error:
        raise SourceError(str(error)) from None


async def _each(pieces: Iterable[Piece] | AsyncIterable[Piece]) -> AsyncIterator[Piece]:
    if isinstance(pieces, AsyncIterable):
        async for piece in pieces:
            yield piece
    else:
        for piece in pieces:
            yield piece
