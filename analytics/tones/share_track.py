"""Runs the science's tracker on a session's people. The gauge, exports and reanalyses all do."""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cache, lru_cache
from hashlib import blake2b
from itertools import compress
from typing import Any, NamedTuple, Self
from uuid import UUID

import numpy as np
from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from analytics.models import Epoch
from analytics.science.group.published import PublishedTracker
from analytics.science.group.tracker import DEFAULT_MEMORY_S, NO_FIGURE, Figure, Tracker
from analytics.science.packing import join_parts, split_parts
from analytics.scores import group_size
from analytics.scores.group_size import Contributor, MinimumGroup
from analytics.tones.check_epochs import CheckEpochs, has_standards_before
from analytics.tones.shown_check import ShownCheck
from participants.prepared import prepared
from sessions.models import Check, Session

# No epoch is counted more probes than this after its own.
LATEST_BY_PROBES = 50
_FORMAT = 4
_HEADER = struct.Struct("<Bq")
_KEY_BYTES = 8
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
    """The published figure after `probe`, and all that the next one needs.

    It takes only probes that have enough people. Otherwise a figure could rest on what one person
    showed while they were alone.
    """

    def __init__(self, memory_s: float = DEFAULT_MEMORY_S) -> None:
        self.probe = -1
        self._tracker = PublishedTracker(memory_s)
        self._columns: dict[bytes, int] = {}
        self._check = CheckEpochs()
        # The last check before this one that was shown, and the same if this one ended now.
        self._earlier = self._latest = ShownCheck(CheckEpochs())

    def advance(
        self,
        probe: int,
        onset_s: float,
        evidence: Collection[Evidence],
        minimum: MinimumGroup,
        checks: Sequence[range] = (),
        is_continuous: bool = True,
    ) -> dict[str, Any]:
        """Take in one probe, and return the figure and its group's size as fields of an estimate.

        `checks` holds the probes of each check. Among continuous tones, a check gives the tracker
        its gain. Otherwise the figure is that of the check so far.
        """
        check = next((probes for probes in checks if probe in probes), range(0))
        if self._check and self.probe not in check:
            if is_continuous and (gain := self._check.scores().gain):
                self._tracker.tracker.take_gain(gain)
            self._check, self._earlier = CheckEpochs(), self._latest
        self.probe = probe
        # Sorted, so that no rounding depends on the order in which the database gave the rows.
        ordered = sorted(evidence, key=lambda own: (own.key, own.llr, own.contributor))
        crowds_hide = minimum.crowds_hide(own.contributor for own in ordered)
        if check:
            self._check = self._check.plus(
                (own.key, own.llr, own.contributor, own.standards) for own in ordered
            )
        if is_check := bool(check) and not is_continuous:
            figure, shown = self._earlier.followed_by(self._check, onset_s, minimum, crowds_hide)
            scores = self._check.scores()
            members = {int(key).to_bytes(_KEY_BYTES) for key in scores.keys[scores.is_member]}
        else:
            figure = self._track(onset_s, ordered, crowds_hide, bool(check))
            members = set(compress(self._columns, self._tracker.is_member))
        # Newcomers who are still followed unseen hide nobody.
        size = size_of((own for own in ordered if own.key in members), minimum)
        figure = figure if size >= minimum.least else NO_FIGURE
        if is_check:
            self._latest = shown if figure.is_informative else self._earlier
        return {"group_size": size} | {f.name: getattr(figure, f.name) for f in fields(Figure)}

    def match(self, made: float, shown: float, is_continuous: bool) -> None:
        """Go on from the share that was `shown`, where the latest probe has now `made` another.

        That happens when a track is made again without its older steps, or an erased person.
        """
        if is_continuous:
            self._tracker.move_by(shown - made)
        else:
            self._latest = self._latest.moved_by(shown - made, made)

    def _track(
        self, onset_s: float, evidence: Sequence[Evidence], crowds_hide: bool, in_check: bool
    ) -> Figure:
        for own in evidence:
            self._columns.setdefault(own.key, len(self._columns))
        llr: dict[bytes, float] = defaultdict(float)
        errors, separations = np.zeros((2, len(self._columns)))
        for own in evidence:
            llr[own.key] += own.llr
            column, model = self._columns[own.key], own.contributor
            errors[column], separations[column] = model.shared_error, model.separation
        row = np.array([llr.get(key, np.nan) for key in self._columns])
        return self._tracker.update(onset_s, row, errors, separations, crowds_hide, in_check)

    def to_bytes(self) -> bytes:
        parts = self._tracker, self._check, self._earlier, self._latest
        state = join_parts(b"".join(self._columns), *(part.to_bytes() for part in parts))
        return _HEADER.pack(_FORMAT, self.probe) + state

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a track exactly. Raise ValueError if another version wrote it."""
        if data[:1] != bytes([_FORMAT]):
            raise ValueError(f"This version reads only track format {_FORMAT}")
        keys, tracker, check, *shown = split_parts(data[_HEADER.size :], 5)
        track, starts = cls(), range(0, len(keys), _KEY_BYTES)
        _, track.probe = _HEADER.unpack_from(data)
        track._columns = {keys[at : at + _KEY_BYTES]: column for column, at in enumerate(starts)}
        track._tracker = PublishedTracker.from_bytes(tracker)
        track._check = CheckEpochs.from_bytes(check)
        track._earlier, track._latest = map(ShownCheck.from_bytes, shown)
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
