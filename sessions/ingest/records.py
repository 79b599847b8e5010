"""What a shard's stream holds. Each entry is a batch of these records, packed with msgpack.

Ids are the 16 bytes of a UUID. The format is never stored, so it needs no version.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgpack


class Sent(NamedTuple):
    """A frame from a headset, as the bridge protocol encodes it. It is empty if nothing is kept."""

    recording: bytes
    stream: bytes
    number: int
    data: bytes


class Heard(NamedTuple):
    """A tone that a page has played. Two tabs give the same tone the same `tone_id`."""

    recording: bytes
    tone_id: str
    onset_s: float
    code: str
    block: str
    probe: int | None


class Shown(NamedTuple):
    """What a page has shown of a round. `seen` is the JSON of `rounds.reports.REPORT`."""

    entrant_id: int
    seen: bytes


class PageOpen(NamedTuple):
    """A page says whether its sound is on, or with None that it has closed."""

    attendance: bytes
    has_sound: bool | None


class Store(NamedTuple):
    """Asks for a recording to be stored now."""

    recording: bytes


class Cut(NamedTuple):
    """Takes a period out of what is not yet stored of a recording, and asks to store the rest."""

    recording: bytes
    from_s: float
    to_s: float


class Purge(NamedTuple):
    """Drops the EEG that is held of these recordings, and empties the stream up to here."""

    recordings: Sequence[bytes]


Record = Sent | Heard | Shown | PageOpen | Store | Cut | Purge

_KINDS = Sent, Heard, Shown, PageOpen, Store, Cut, Purge
_NUMBERS = {kind: number for number, kind in enumerate(_KINDS)}


def pack(records: Sequence[Record], sent_s: float) -> bytes:
    packed: bytes = msgpack.packb((sent_s, [(_NUMBERS[type(r)], tuple(r)) for r in records]))
    return packed


def unpack(data: bytes) -> tuple[float, Iterator[Record]]:
    """Return the time at which the batch was sent, and its records."""
    sent_s, records = msgpack.unpackb(data, use_list=False)
    return sent_s, (_KINDS[number](*fields) for number, fields in records)
