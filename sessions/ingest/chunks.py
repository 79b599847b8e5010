"""Raw EEG in storage.

A chunk file, version 1, is the 9 bytes `CBCI-EEG\\x01` and then sample frames as the bridge
protocol encodes them, each after its length as a little-endian uint32.
"""

import logging
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from uuid import UUID, uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import DatabaseError

from devices.protocol import ProtocolError, SampleFrame, decode_samples
from sessions import storage
from sessions.models import Chunk, Recording

logger = logging.getLogger(__name__)

_ROOT = "eeg"
_MAGIC = b"CBCI-EEG\x01"
_LENGTH = struct.Struct("<I")


class ReplacedError(Exception):
    """The file has been merged into another, or deleted, since its row was read."""


def encode(frames: Iterable[SampleFrame]) -> bytes:
    parts = [_MAGIC]
    for data in map(SampleFrame.encode, frames):
        parts += [_LENGTH.pack(len(data)), data]
    return b"".join(parts)


def write(recording: Recording, frames: Sequence[SampleFrame]) -> Chunk:
    """Write a new file, and return its unsaved row."""
    name = f"{folder_of(recording.attendance.participant_id)}/{recording.pk}/{uuid4().hex}.chunk"
    return Chunk(
        recording=recording,
        name=default_storage.save(name, ContentFile(encode(frames))),
        start_s=min(frame.start_s for frame in frames),
        end_s=max(frame.end_s for frame in frames),
        samples=sum(len(frame.samples) for frame in frames),
    )


def read(chunk: Chunk) -> list[SampleFrame]:
    """Return the frames. Of a damaged file, return those before the damage, and mark its row."""
    try:
        with default_storage.open(chunk.name) as file:
            data = file.read()
    except FileNotFoundError:
        if not Chunk.objects.filter(pk=chunk.pk).exists():
            raise ReplacedError from None
        data = b""
    frames = frames_in(data, chunk.name)
    is_damaged = sum(len(frame.samples) for frame in frames) < chunk.samples
    if is_damaged != chunk.is_damaged:
        with suppress(DatabaseError):  # A full disk must not stop a download.
            if Chunk.objects.filter(pk=chunk.pk).update(is_damaged=is_damaged) and is_damaged:
                logger.error("The file of chunk %s is damaged, and is read as a gap.", chunk.pk)
    return frames


def frames_in(data: bytes, name: str = "This") -> list[SampleFrame]:
    """Return the whole frames in a file's contents."""
    frames: list[SampleFrame] = []
    if not data.startswith(_MAGIC):
        if data.startswith(_MAGIC[:-1]) and any(data[len(_MAGIC) - 1 : len(_MAGIC)]):
            raise ValueError(f"{name} is not a version 1 chunk file.")
        return frames
    at = len(_MAGIC)
    with suppress(struct.error, ProtocolError):
        while at < len(data):
            (length,) = _LENGTH.unpack_from(data, at)
            at += _LENGTH.size + length
            frames.append(decode_samples(data[at - length : at]))
    return frames


def folder_of(participant_id: UUID) -> str:
    return f"{_ROOT}/{participant_id}"


def owners() -> set[str]:
    """Return the ids of the participants who have a folder, whatever the database says."""
    return set(storage.listing(_ROOT)[0])
