"""Readers for recorded EEG. docs/formats.md lists the formats and their limits."""

from devices.formats.archives import unpack
from devices.formats.folders import find_people
from devices.formats.health import signal_warnings
from devices.formats.readers import read_person, read_recording
from devices.formats.recording import (
    FileEvent,
    FileRecording,
    FormatError,
    MissingOptionError,
    ReadOptions,
)

__all__ = [
    "FileEvent",
    "FileRecording",
    "FormatError",
    "MissingOptionError",
    "ReadOptions",
    "find_people",
    "read_person",
    "read_recording",
    "signal_warnings",
    "unpack",
]
