"""Runs the science's tracker on a session's people. The gauge, exports and reanalyses all do."""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cache, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple, Self
from uuid import UUID

import numpy as np
from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from analytics.models import Epoch
from analytics.science.group.tracker import DEFAULT_MEMORY_S, Tracker
from analytics.scores import group_size
from analytics.scores.group_size import Contributor, MinimumGroup
from participants.prepared import prepared
from sessions.models import Session

_FORMAT = 1
# The format, the latest probe and the number of keys. The keys and the tracker's state follow.
_HEADER = struct.Struct("<BqI")
_KEY_BYTES = 8
# From this weight in the figure, a newcomer hides the others.
_SETTLED = 0.5


class Evidence(NamedTuple):
    """One target of a person who is in the count.

    After a movement it is not `is_fresh`: its LLR is 0, and the person counts on earlier targets.
    """

    key: bytes
    attendance_id: UUID
    contributor: Contributor
    llr: float
    is_fresh: bool


@lru_cache(maxsize=4096)
def key_of(recording_id: UUID, calibration_id: int | None) -> bytes:
    """Name a person to the tracker. Once their rows are erased, nothing links the name to them.

    Give the calibration that their model began with, so that refining it keeps the name.
    """
    return blake2b(f"{recording_id}:{calibration_id}".encode(), digest_size=_KEY_BYTES).digest()


def stored_evidence(epochs: QuerySet[Epoch]) -> dict[int, list[Evidence]]:
    """Return the evidence in these epochs, by the probe at which it counts."""
    return _by_probe(list(_evidence_rows(epochs)))


def evidence_at(session_id: UUID, probe: int) -> list[Evidence]:
    """Return the same for one probe of a session, without the late epochs of earlier probes."""
    return _by_probe(_rows_at(session_id, probe)).get(probe, [])


@prepared
def _rows_at(session_id: UUID, probe: int) -> QuerySet[Epoch, tuple[Any, ...]]:
    targets = Epoch.objects.filter(event__is_target=True)
    return _evidence_rows(targets.filter(event__session=session_id, event__probe=probe))


def _evidence_rows(epochs: QuerySet[Epoch]) -> QuerySet[Epoch, tuple[Any, ...]]:
    return epochs.filter(evidence__isnull=False).values_list(
        Coalesce("counted_at", "event__probe"),
        *("event__recording", "event__recording__attendance", "llr", "rejection"),
        Coalesce("calibration__refines", "calibration"),
        *("calibration", "calibration__verdict", "event__recording__is_simulated"),
    )


def _by_probe(rows: Sequence[tuple[Any, ...]]) -> dict[int, list[Evidence]]:
    people = group_size.contributors(row[6:] for row in rows)
    by_probe = defaultdict(list)
    for row in rows:
        probe, recording_id, attendance_id, llr, rejection, calibration_id = row[:6]
        key = key_of(recording_id, calibration_id)
        by_probe[probe].append(Evidence(key, attendance_id, people[row[6:]], llr, not rejection))
    return by_probe


def count_people(evidence: Iterable[Evidence]) -> int:
    return len({own.attendance_id for own in evidence})


def is_enough(evidence: Iterable[Evidence], minimum: MinimumGroup) -> bool:
    """Whether a probe may have a figure. Only those who bring evidence now hide the others."""
    fresh = {own.attendance_id: own.contributor for own in evidence if own.is_fresh}
    return minimum.is_met(fresh.values())


class ShareTrack:
    """The tracker after `probe`.

    It takes only probes that have enough people. Otherwise a figure could rest on what one person
    showed while they were alone.
    """

    def __init__(self, memory_s: float = DEFAULT_MEMORY_S) -> None:
        self.probe = -1
        self._tracker = Tracker(memory_s)
        self._columns: dict[bytes, int] = {}

    def advance(
        self,
        probe: int,
        onset_s: float,
        evidence: Collection[Evidence],
        minimum: MinimumGroup,
        fresh_starts: Iterable[int] = (),
    ) -> dict[str, Any]:
        """Take in one probe, and return the figure as the fields of an estimate.

        From each of the probes in `fresh_starts`, the figure owes nothing to the earlier ones.
        """
        weights = dict(zip(self._columns, self._tracker.weights.tolist(), strict=True))
        settled = [own for own in evidence if weights.get(own.key, 0) >= _SETTLED]
        # While newcomers are still fading in, the figure would follow the few who stayed.
        if not is_enough(settled, minimum) or any(self.probe < p <= probe for p in fresh_starts):
            self._tracker, self._columns = Tracker(self._tracker.memory_s), {}
        llr: dict[bytes, float] = defaultdict(float)
        # Sorted, so that no rounding depends on the order in which the database gave the rows.
        ordered = sorted(evidence, key=lambda own: (own.key, own.llr, own.contributor.shared_error))
        for own in ordered:
            llr[own.key] += own.llr
            self._columns.setdefault(own.key, len(self._columns))
        row = np.array([llr.get(key, np.nan) for key in self._columns])
        errors = {own.key: own.contributor.shared_error for own in ordered}
        shared_errors = [errors.get(key, 0.0) for key in self._columns]
        self.probe = probe
        return asdict(self._tracker.update(onset_s, row, shared_errors))

    def to_bytes(self) -> bytes:
        header = _HEADER.pack(_FORMAT, self.probe, len(self._columns))
        return b"".join([header, *self._columns, self._tracker.to_bytes()])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a track exactly. Raise ValueError if another version wrote it."""
        if data[:1] != bytes([_FORMAT]):
            raise ValueError(f"This version reads only track format {_FORMAT}")
        _, probe, count = _HEADER.unpack_from(data)
        track, end = cls(), _HEADER.size + count * _KEY_BYTES
        keys = (data[at : at + _KEY_BYTES] for at in range(_HEADER.size, end, _KEY_BYTES))
        track.probe, track._columns = probe, {key: column for column, key in enumerate(keys)}
        track._tracker = Tracker.from_bytes(data[end:])
        return track


@cache
def warm_up() -> None:
    """Load the libraries that a figure needs, which would hold up a process's first one."""
    Tracker().update(0.0, np.zeros(3))


def fresh_starts(session: Session) -> list[int]:
    """Return the first probe of each attention check, since a check stands on its own."""
    return list(session.checks.values_list("first_probe", flat=True)) if session.has_checks else []


def series(
    session: Session,
    evidence: Mapping[int, Sequence[Evidence]],
    memory_s: float = DEFAULT_MEMORY_S,
) -> Iterator[dict[str, Any]]:
    """Yield the fields of an estimate for each of the session's probes, from other evidence."""
    track, minimum, starts = ShareTrack(memory_s), MinimumGroup(session), fresh_starts(session)
    for probe, onset_s in session.estimates.order_by("probe").values_list("probe", "onset_s"):
        own, figure = evidence.get(probe, ()), {}
        if is_enough(own, minimum):
            figure = track.advance(probe, onset_s, own, minimum, starts)
        yield {"probe": probe, "onset_s": onset_s, "people": count_people(own), **figure}
