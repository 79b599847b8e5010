"""A session's loudness in the database: one series for each source of sound, such as a microphone.

Value number k is the linear RMS of the sound in the 1/64 s that is centred on the Unix time k / 64,
on the server's clock. Full scale is 1. A value is NaN where nothing was measured, as in a mute.

A series only grows at its end, so a value that has been read never changes. A piece, version 1,
is the byte 1 and then its values as little-endian float32.
"""

from collections.abc import Iterator, Mapping
from uuid import UUID

import numpy as np
from django.db import transaction
from django.db.models import F, Max, Min, QuerySet
from numpy.typing import ArrayLike, NDArray

from sessions.models import LoudnessPiece, Session

RATE_HZ = 64
_VERSION = b"\x01"
_LONGEST_PIECE = 60 * RATE_HZ
_ROWS_AT_ONCE = 10 * _LONGEST_PIECE

Series = dict[str, NDArray[np.float32]]


def number_at(time_s: float) -> int:
    """Return the number of the value that is nearest to a Unix time."""
    return round(time_s * RATE_HZ)


@transaction.atomic
def append(
    session_id: UUID, source: str, first: int, values: ArrayLike, host_id: UUID | None = None
) -> None:
    """Store one source's `values`, of shape (n,), whose first has the number `first`.

    Any that lie before the end of its stored series are left out, so sending twice changes nothing.
    """
    list(Session.objects.select_for_update(no_key=True).filter(pk=session_id).values_list("pk"))
    series = np.asarray(values, dtype="<f4")
    owners = {"session_id": session_id, "source": source, "host_id": host_id}
    pieces = []
    for at in range(max(0, reach(session_id, source) - first), len(series), _LONGEST_PIECE):
        part = series[at : at + _LONGEST_PIECE]
        if not np.isnan(part).all():
            data = _VERSION + part.tobytes()
            pieces.append(LoudnessPiece(first=first + at, count=len(part), values=data, **owners))
    LoudnessPiece.objects.bulk_create(pieces)


@transaction.atomic
def append_all(
    session_id: UUID, first: int, sources: Mapping[str, ArrayLike], host_id: UUID | None = None
) -> None:
    """Store the same period of several sources, so that no reader finds one without the others."""
    for source, values in sources.items():
        append(session_id, source, first, values, host_id)


def read(session_id: UUID, first: int, count: int) -> Series:
    """Return each source's values from number `first` on, of shape (count,), in order of name.

    They are NaN where there is none. A source that has none in the whole period is left out.
    """
    return _read(_of(session_id), first, count)


def reach(session_id: UUID, source: str) -> int:
    """Return the number after that of a source's last stored value, or 0 if none is stored."""
    pieces = _of(session_id).filter(source=source).order_by("first")
    return sum(pieces.values_list("first", "count").last() or ())


def has_reached(session_id: UUID, number: int) -> bool:
    """Return whether some source is stored up to the value before `number`."""
    late = _of(session_id).filter(first__gte=number - _LONGEST_PIECE)
    return late.filter(first__gte=number - F("count")).exists()


def combined(sources: Series, count: int) -> NDArray[np.float32]:
    """Return the loudness of all sources together, of shape (count,). Their powers add up."""
    powers = np.array(list(sources.values()), np.float64).reshape(len(sources), count) ** 2
    total = np.where(np.isnan(powers).all(axis=0), np.nan, np.nansum(powers, axis=0))
    return np.sqrt(total).astype(np.float32)


def sources_in(pieces: QuerySet[LoudnessPiece]) -> list[str]:
    """Return the names of the sources of these pieces, in order."""
    return sorted(pieces.values_list("source", flat=True).distinct())


def column_names(sources: list[str]) -> list[str]:
    """Name a table's columns: all sources together, and then each one if there are several."""
    return ["loudness", *(f"loudness_{source}" for source in sources if len(sources) > 1)]


def columns(found: Series, sources: list[str], count: int) -> NDArray[np.float32]:
    """Return the values under `column_names(sources)`, of shape (count, columns)."""
    apart = (found.get(source, np.full(count, np.nan)) for source in sources if len(sources) > 1)
    return np.column_stack([combined(found, count), *apart]).astype(np.float32)


def table(session: Session, pieces: QuerySet[LoudnessPiece]) -> Iterator[tuple[object, ...]]:
    """Yield a table that an import reads, with its header. Times count from the session's start.

    A time at which nothing was measured has no row, and a source that is absent is NaN.
    """
    sources, start = sources_in(pieces), number_at(session.started_s or 0)
    yield "time_s", *column_names(sources)
    span = pieces.aggregate(begin=Min("first", default=0), end=Max("first", default=-1))
    for first in range(max(span["begin"], start), span["end"] + _LONGEST_PIECE, _ROWS_AT_ONCE):
        rows = columns(_read(pieces, first, _ROWS_AT_ONCE), sources, _ROWS_AT_ONCE)
        for at in np.flatnonzero(~np.isnan(rows[:, 0])).tolist():
            yield (first + at - start) / RATE_HZ, *(float(f"{v:.9g}") for v in rows[at].tolist())


def _read(pieces: QuerySet[LoudnessPiece], first: int, count: int) -> Series:
    found: Series = {}
    near = pieces.filter(first__gt=first - _LONGEST_PIECE, first__lt=first + count)
    for source, number, data in near.values_list("source", "first", "values"):
        if bytes(data[:1]) != _VERSION:
            raise ValueError(f"This version reads loudness format 1, not {bytes(data)[0]}.")
        values = np.frombuffer(data, "<f4", offset=1)
        start, stop = max(number, first), min(number + len(values), first + count)
        if start < stop:
            if source not in found:
                found[source] = np.full(count, np.nan, dtype=np.float32)
            found[source][start - first : stop - first] = values[start - number : stop - number]
    return {name: found[name] for name in sorted(found) if not np.isnan(found[name]).all()}


def _of(session_id: UUID) -> QuerySet[LoudnessPiece]:
    return LoudnessPiece.objects.filter(session=session_id)
