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

from analytics.science.group.published import PublishedTracker
from analytics.science.group.tracker import DEFAULT_MEMORY_S, NO_FIGURE, Figure, Tracker
from analytics.science.packing import join_parts, split_parts
from analytics.scores import calibrations, group_size
from analytics.scores.group_size import Contributor, MinimumGroup
from analytics.tones import deliveries
from analytics.tones.check_epochs import CheckEpochs, has_standards_before
from analytics.tones.deliveries import Delivery
from analytics.tones.shown_check import ShownCheck
from sessions.models import Attendance, Session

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


@lru_cache(maxsize=16384)
def key_of(recording: bytes, calibration_id: int | None) -> bytes:
    """Name a person to the tracker. Once their rows are erased, nothing links the name to them.

    Give the calibration that their model began with, so that refining it keeps the name.
    """
    name = f"{UUID(bytes=recording)}:{calibration_id}"
    return blake2b(name.encode(), digest_size=_KEY_BYTES).digest()


def evidence_in(delivered: Iterable[Delivery], checks: Sequence[range]) -> list[Evidence]:
    """Return the evidence of those who are in the count. `checks` is from `probes_of_checks`."""
    in_count = [delivery for delivery in delivered if delivery.is_in_count]
    models = calibrations.described(delivery.calibration_id for delivery in in_count)
    bringing = {p for p in {d.probe for d in in_count} if has_standards_before(p, checks)}
    return [
        Evidence(
            key_of(own.recording, model.first_id),
            _to_uuid(own.attendance),
            group_size.contributor(model.strength, model.verdict, own.is_simulated),
            own.llr,
            own.is_fresh,
            own.standards if own.probe in bringing else (),
        )
        for own in in_count
        for model in [models[own.calibration_id]]
    ]


def stored_evidence(
    session: Session, first: int, last: int, among: QuerySet[Attendance] | None = None
) -> dict[int, list[Evidence]]:
    """Return the stored evidence that counts at these probes."""
    checks, by_probe = probes_of_checks(session), deliveries.stored(session, first, last, among)
    return {probe: evidence_in(own, checks) for probe, own in by_probe.items()}


@lru_cache(maxsize=16384)
def _to_uuid(value: bytes) -> UUID:
    return UUID(bytes=value)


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
    return [check.probe_numbers for check in session.checks.all()]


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
