"""Runs the science's tracker on a session's people. The gauge, exports and reanalyses all do."""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cache, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple, Self
from uuid import UUID

import numpy as np
from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from analytics.models import Epoch
from analytics.science.group.tracker import DEFAULT_MEMORY_S, Figure, Tracker
from analytics.scores import group_size
from analytics.scores.group_size import Contributor, MinimumGroup
from analytics.tones.check_epochs import CheckEpochs, has_standards_before
from participants.prepared import prepared
from sessions.models import Check, Session

# No epoch is counted more probes than this after its own.
LATEST_BY_PROBES = 50
_FORMAT = 2
# The format, the latest probe, the number of keys and the length of the check's epochs. The keys,
# those epochs and the tracker's state follow.
_HEADER = struct.Struct("<BqII")
_KEY_BYTES = 8
# From this weight in the figure, a newcomer hides the others.
_SETTLED = 0.5
_WITHOUT_EVIDENCE = Contributor(0.0, is_ready=False, is_simulated=False)


class Evidence(NamedTuple):
    """One target of a person who is in the count.

    After a movement it is not `is_fresh`: its LLR is 0, and the person counts on earlier targets.
    In a check, it brings the LLRs of their `standards` at the probe before its own.
    """

    key: bytes
    attendance_id: UUID
    contributor: Contributor
    llr: float
    is_fresh: bool
    standards: tuple[float, ...] = ()


@lru_cache(maxsize=4096)
def key_of(recording_id: UUID, calibration_id: int | None) -> bytes:
    """Name a person to the tracker. Once their rows are erased, nothing links the name to them.

    Give the calibration that their model began with, so that refining it keeps the name.
    """
    return blake2b(f"{recording_id}:{calibration_id}".encode(), digest_size=_KEY_BYTES).digest()


def stored_evidence(
    epochs: QuerySet[Epoch], checks: Sequence[range] | None = None
) -> dict[int, list[Evidence]]:
    """Return the evidence in these epochs of one session, by the probe at which it counts.

    `checks` saves a query. It is what `probes_of_checks` gives.
    """
    rows = list(_evidence_rows(epochs))
    if checks is None and rows:
        checks = probes_of_checks(Session.objects.get(attendances=rows[0][2]))
    return _by_probe(rows, checks or ())


def evidence_at(session_id: UUID, probe: int, checks: Sequence[range]) -> list[Evidence]:
    """Return the same for one probe of a session, without the late epochs of earlier probes."""
    return _by_probe(_rows_at(session_id, probe), checks).get(probe, [])


@prepared
def _rows_at(session_id: UUID, probe: int) -> QuerySet[Epoch, tuple[Any, ...]]:
    targets = Epoch.objects.filter(event__is_target=True)
    return _evidence_rows(targets.filter(event__session=session_id, event__probe=probe))


def _evidence_rows(epochs: QuerySet[Epoch]) -> QuerySet[Epoch, tuple[Any, ...]]:
    return epochs.filter(evidence__isnull=False).values_list(
        Coalesce("counted_at", "event__probe"),
        *("event__recording", "event__recording__attendance", "llr", "rejection"),
        Coalesce("calibration__refines", "calibration"),
        *("event__probe", "event__session"),
        *("calibration", "calibration__verdict", "event__recording__is_simulated"),
    )


def _by_probe(
    rows: Sequence[tuple[Any, ...]], checks: Sequence[range]
) -> dict[int, list[Evidence]]:
    people = group_size.contributors(row[8:] for row in rows)
    standards = defaultdict(list)
    if earlier := [p - 1 for p in {row[6] for row in rows} if has_standards_before(p, checks)]:
        for recording_id, probe, llr in _standards_at(rows[0][7], earlier):
            standards[recording_id, probe + 1].append(llr)
    by_probe = defaultdict(list)
    for row in rows:
        probe, recording_id, attendance_id, llr, rejection, calibration_id, own_probe = row[:7]
        person = key_of(recording_id, calibration_id), attendance_id, people[row[8:]]
        brought = tuple(standards.get((recording_id, own_probe), ()))
        by_probe[probe].append(Evidence(*person, llr, not rejection, brought))
    return by_probe


@prepared
def _standards_at(session_id: UUID, probes: Collection[int]) -> QuerySet[Epoch, tuple[Any, ...]]:
    found = Epoch.objects.filter(event__session=session_id, event__probe__in=probes)
    standards = found.filter(event__is_target=False).order_by("event__onset_s")
    return standards.values_list("event__recording", "event__probe", "llr")


def count_people(evidence: Iterable[Evidence]) -> int:
    return len({own.attendance_id for own in evidence})


def counted(evidence: Sequence[Evidence], minimum: MinimumGroup) -> Sequence[Evidence]:
    """Return the part of a probe's evidence that its figure may hold, if that is enough for one."""
    if not minimum.guests:
        return evidence
    people = minimum.counted(_contributors(evidence))
    return [own for own in evidence if own.attendance_id in people]


def size_of(evidence: Iterable[Evidence], minimum: MinimumGroup) -> float:
    """Return how many people count towards the minimum, in a figure of all this evidence."""
    return minimum.size(_contributors(evidence))


def is_enough(evidence: Iterable[Evidence], minimum: MinimumGroup) -> bool:
    """Whether a figure may be made from all of this evidence."""
    return size_of(evidence, minimum) >= minimum.least


def _contributors(evidence: Iterable[Evidence]) -> dict[UUID, Contributor]:
    """Only those who bring evidence now hide the others."""
    people: dict[UUID, Contributor] = {}
    for own in evidence:
        if own.is_fresh:
            people[own.attendance_id] = own.contributor
        else:
            people.setdefault(own.attendance_id, _WITHOUT_EVIDENCE)
    return people


class ShareTrack:
    """The tracker after `probe`, and the epochs of the check in which that probe lies.

    It takes only probes that have enough people. Otherwise a figure could rest on what one person
    showed while they were alone.
    """

    def __init__(self, memory_s: float = DEFAULT_MEMORY_S) -> None:
        self.probe = -1
        self._tracker = Tracker(memory_s)
        self._columns: dict[bytes, int] = {}
        self._check = CheckEpochs()

    def advance(
        self,
        probe: int,
        onset_s: float,
        evidence: Collection[Evidence],
        minimum: MinimumGroup,
        checks: Sequence[range] = (),
        is_continuous: bool = True,
    ) -> dict[str, Any]:
        """Take in one probe, and return the figure as the fields of an estimate.

        `checks` holds the probes of each check. Among continuous tones, a check gives the tracker
        its gain. Otherwise the figure is that of the check so far, and owes nothing to any other.
        """
        check = next((probes for probes in checks if probe in probes), range(0))
        if self._check and self.probe not in check:
            if is_continuous and (gain := self._check.figure().gain):
                self._tracker.take_gain(gain)
            self._check = CheckEpochs()
        self.probe = probe
        # Sorted, so that no rounding depends on the order in which the database gave the rows.
        ordered = sorted(evidence, key=lambda own: (own.key, own.llr, own.contributor))
        if check:
            self._check.add((own.key, own.llr, own.contributor, own.standards) for own in ordered)
        if check and not is_continuous:
            figure: Figure = self._check.figure()
        else:
            figure = self._track(onset_s, ordered, minimum)
        return {field.name: getattr(figure, field.name) for field in fields(Figure)}

    def _track(self, onset_s: float, evidence: Sequence[Evidence], minimum: MinimumGroup) -> Figure:
        weights = dict(zip(self._columns, self._tracker.weights.tolist(), strict=True))
        settled = [own for own in evidence if weights.get(own.key, 0) >= _SETTLED]
        # While newcomers are still fading in, the figure would follow the few who stayed.
        if not is_enough(settled, minimum):
            self._tracker, self._columns = self._tracker.afresh(), {}
        for own in evidence:
            self._columns.setdefault(own.key, len(self._columns))
        llr: dict[bytes, float] = defaultdict(float)
        errors, separations = np.zeros((2, len(self._columns)))
        for own in evidence:
            llr[own.key] += own.llr
            column, model = self._columns[own.key], own.contributor
            errors[column], separations[column] = model.shared_error, model.separation
        row = np.array([llr.get(key, np.nan) for key in self._columns])
        return self._tracker.update(onset_s, row, errors, separations)

    def to_bytes(self) -> bytes:
        check = self._check.to_bytes()
        header = _HEADER.pack(_FORMAT, self.probe, len(self._columns), len(check))
        return b"".join([header, *self._columns, check, self._tracker.to_bytes()])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a track exactly. Raise ValueError if another version wrote it."""
        if data[:1] != bytes([_FORMAT]):
            raise ValueError(f"This version reads only track format {_FORMAT}")
        _, probe, count, length = _HEADER.unpack_from(data)
        track, end = cls(), _HEADER.size + count * _KEY_BYTES
        keys = (data[at : at + _KEY_BYTES] for at in range(_HEADER.size, end, _KEY_BYTES))
        track.probe, track._columns = probe, {key: column for column, key in enumerate(keys)}
        track._check = CheckEpochs.from_bytes(data[end : end + length])
        track._tracker = Tracker.from_bytes(data[end + length :])
        return track


@cache
def warm_up() -> None:
    """Load the libraries that a figure needs, which would hold up a process's first one."""
    Tracker().update(0.0, np.zeros(3))


def probes_of_checks(session: Session) -> list[range]:
    """Return the probes of each of the session's checks."""
    if not (session.has_checks or session.has_gain_checks):
        return []
    return [range(first, first + count) for first, count in _checks(session.pk)]


@prepared
def _checks(session_id: UUID) -> QuerySet[Check, tuple[int, int]]:
    return Check.objects.filter(session=session_id).values_list("first_probe", "probes")


def series(
    session: Session,
    evidence: Mapping[int, Sequence[Evidence]],
    memory_s: float = DEFAULT_MEMORY_S,
) -> Iterator[dict[str, Any]]:
    """Yield the fields of an estimate for each of the session's probes, from other evidence."""
    probes = session.estimates.order_by("probe").values_list("probe", "onset_s")
    return continued(session, ShareTrack(memory_s), probes, evidence)


def continued(
    session: Session,
    track: ShareTrack,
    probes: Iterable[tuple[int, float]],
    evidence: Mapping[int, Sequence[Evidence]],
) -> Iterator[dict[str, Any]]:
    """Yield the same for some probes, each with its onset, that follow those in the track."""
    minimum, checks = MinimumGroup(session), probes_of_checks(session)
    for probe, onset_s in probes:
        own, figure = counted(evidence.get(probe, ()), minimum), {}
        if (size := size_of(own, minimum)) >= minimum.least:
            figure = track.advance(probe, onset_s, own, minimum, checks, not session.has_checks)
        people = {"people": count_people(own), "group_size": size}
        yield {"probe": probe, "onset_s": onset_s, **people, **figure}
