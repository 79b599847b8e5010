"""A session's loudness trace in the database.

Value number k is the linear RMS of the sound in the 1/64 s that is centred on the Unix time k / 64,
on the server's clock. Full scale is 1. A value is NaN where nothing was measured, as in a mute.

The trace only grows at its end, so a value that has been read never changes. A piece, version 1,
is the byte 1 and then its values as little-endian float32.
"""

import math
from collections.abc import Iterator
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from numpy.typing import ArrayLike, NDArray

from sessions.models import LoudnessPiece, Session

RATE_HZ = 64
_VERSION = b"\x01"
_LONGEST_PIECE = 60 * RATE_HZ


def number_at(time_s: float) -> int:
    """Return the number of the value that is nearest to a Unix time."""
    return round(time_s * RATE_HZ)


@transaction.atomic
def append(session_id: UUID, first: int, values: ArrayLike, host_id: UUID | None = None) -> None:
    """Store `values`, of shape (n,), whose first has the number `first`.

    Any that lie before the end of the stored trace are left out, so sending twice changes nothing.
    """
    list(Session.objects.select_for_update(no_key=True).filter(pk=session_id).values_list("pk"))
    trace = np.asarray(values, dtype="<f4")
    pieces = []
    for at in range(max(0, reach(session_id) - first), len(trace), _LONGEST_PIECE):
        part = trace[at : at + _LONGEST_PIECE]
        if not np.isnan(part).all():
            piece = LoudnessPiece(session_id=session_id, host_id=host_id, first=first + at)
            piece.count, piece.values = len(part), _VERSION + part.tobytes()
            pieces.append(piece)
    LoudnessPiece.objects.bulk_create(pieces)


def read(session_id: UUID, first: int, count: int) -> NDArray[np.float32]:
    """Return the values from number `first` on, of shape (count,), with NaN where there is none."""
    trace = np.full(count, np.nan, dtype=np.float32)
    near = _of(session_id).filter(first__gt=first - _LONGEST_PIECE, first__lt=first + count)
    for number, values in unpacked(near):
        start, stop = max(number, first), min(number + len(values), first + count)
        if start < stop:
            trace[start - first : stop - first] = values[start - number : stop - number]
    return trace


def reach(session_id: UUID) -> int:
    """Return the number after that of the last stored value, or 0 if none is stored."""
    return sum(_of(session_id).order_by("first").values_list("first", "count").last() or ())


def unpacked(pieces: QuerySet[LoudnessPiece]) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """Yield the number of each piece's first value, and its values, in order of time."""
    for first, data in pieces.order_by("first").values_list("first", "values"):
        if bytes(data[:1]) != _VERSION:
            raise ValueError(f"This version reads loudness format 1, not {bytes(data)[0]}.")
        yield first, np.frombuffer(data, "<f4", offset=1)


def measured(session: Session, pieces: QuerySet[LoudnessPiece]) -> Iterator[tuple[float, float]]:
    """Yield each value that was measured, after its time in seconds from the session's start."""
    start = number_at(session.started_s or 0)
    for first, values in unpacked(pieces):
        for number, value in enumerate(values.tolist(), first - start):
            if not math.isnan(value):
                yield number / RATE_HZ, value


def _of(session_id: UUID) -> QuerySet[LoudnessPiece]:
    return LoudnessPiece.objects.filter(session=session_id)
