"""Raw EEG in storage.

A chunk file, version 1, is the 9 bytes `CBCI-EEG\\x01` and then sample frames as the bridge
protocol encodes them, each after its length as a little-endian uint32.
"""

import logging
import os
import struct
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from uuid import UUID

from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import DatabaseError

from devices.protocol import ProtocolError, SampleFrame, decode_samples
from sessions.models import Chunk, Recording

logger = logging.getLogger(__name__)

_ROOT = "eeg"
_MAGIC = b"CBCI-EEG\x01"
_LENGTH = struct.Struct("<I")


def write(
    recording: Recording, label: str, frames: Sequence[SampleFrame], encoded: Sequence[bytes] = ()
) -> Chunk:
    """Write the file, replacing any with the same label, and return its unsaved row.

    A caller who has the frames' bytes at hand gives them as `encoded`.
    """
    parts = [_MAGIC]
    for data in encoded or map(SampleFrame.encode, frames):
        parts += [_LENGTH.pack(len(data)), data]
    name = f"{folder_of(recording.attendance.participant_id)}/{recording.pk}/{label}.chunk"
    return Chunk(
        recording=recording,
        name=default_storage.save(name, ContentFile(b"".join(parts))),
        start_s=min(frame.start_s for frame in frames),
        end_s=max(frame.end_s for frame in frames),
        samples=sum(len(frame.samples) for frame in frames),
    )


def sync(written: Sequence[Chunk], is_new: Callable[[Chunk], bool]) -> None:
    """Return once these files would outlive a power cut. A bucket has promised that already.

    `is_new` says whether a chunk is its recording's first, so that its folder is new too.
    """
    if not isinstance(default_storage, FileSystemStorage):
        return
    files, root = [Path(default_storage.path(c.name)) for c in written], default_storage.location
    folders = {file.parent for file in files}
    for file in (file for file, chunk in zip(files, written, strict=True) if is_new(chunk)):
        folders |= {folder for folder in file.parents if folder.is_relative_to(root)}
    for path in (*files, *folders):
        with suppress(FileNotFoundError):  # Its owner has just withdrawn.
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
                if sys.platform == "linux":  # It is seldom read again, so its memory can be reused.
                    os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            finally:
                os.close(descriptor)


def read(chunk: Chunk) -> list[SampleFrame]:
    """Return the frames. Of a damaged file, return those before the damage, and mark its row."""
    try:
        with default_storage.open(chunk.name) as file:
            data = file.read()
    except FileNotFoundError:
        data = b""
    frames = _whole_frames(chunk.name, data)
    is_damaged = sum(len(frame.samples) for frame in frames) < chunk.samples
    if is_damaged != chunk.is_damaged:
        with suppress(DatabaseError):  # A full disk must not stop a download.
            if Chunk.objects.filter(pk=chunk.pk).update(is_damaged=is_damaged) and is_damaged:
                logger.error("The file of chunk %s is damaged, and is read as a gap.", chunk.pk)
    return frames


def _whole_frames(name: str, data: bytes) -> list[SampleFrame]:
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
    try:
        return set(default_storage.listdir(_ROOT)[0])
    except FileNotFoundError:
        return set()


def delete_folder(name: str) -> None:
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(name)
        for folder in folders:
            delete_folder(f"{name}/{folder}")
        for file in files:
            default_storage.delete(f"{name}/{file}")
        default_storage.delete(name)
