"""Moves reported events from Redis to the database, and gives each its meaning."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from devices import protocol
from participants.prepared import insert, prepared, to_uuid
from sessions import cues, keys, marker_sources, right_of_way, schedule
from sessions.connections import run_all
from sessions.cues import BridgeEvents
from sessions.models import Block, Event, Recording, Session, State, Step
from sessions.models.event_rows import NewEvent
from sessions.rounds import transitions
from sessions.streams.event_reports import FROM_PAGE

# A marker this close to the last one is a repeat, such as just after a change of source.
SAME_MARKER_S = 0.05
_REPORTS_AT_ONCE = 5000
# Fewer may be late reports of the target itself, and they take no time.
MANY_REPORTS = 100
_WITHOUT_TONES = (State.LOBBY, State.PAUSED)


def collect(session: Session) -> None:
    """Store what has been reported in this session. Doing so twice at once doubles nothing."""
    key, count = keys.events(session.pk), _REPORTS_AT_ONCE
    while entries := run_all([("XRANGE", key, "-", "+", "COUNT", count)])[0]:
        _store(session, [fields for _, fields in entries])
        last_ms, last_number = map(int, entries[-1][0].split(b"-"))
        run_all([("XTRIM", key, "MINID", f"{last_ms}-{last_number + 1}")])
        if len(entries) < count:
            return


def can_wait(session_id: UUID) -> bool:
    """Whether the reports came after a crowd's target was due. Its figure then goes before them."""
    if (due_s := right_of_way.figure_due_s(session_id)) is None:
        return False
    key = keys.events(session_id)
    count, oldest = run_all([("XLEN", key), ("XRANGE", key, "-", "+", "COUNT", 1)])
    return (
        count >= MANY_REPORTS and bool(oldest) and int(oldest[0][0].split(b"-")[0]) > due_s * 1000
    )


def forget(session_id: UUID) -> None:
    run_all([("DEL", keys.events(session_id))])


def drop(session_ids: Iterable[UUID], recording_ids: Collection[UUID]) -> None:
    """Delete what these recordings have reported, and no worker has collected yet."""
    theirs = {pk.hex.encode() for pk in recording_ids}
    for key in map(keys.events, session_ids):
        (entries,) = run_all([("XRANGE", key, "-", "+")])
        run_all([("XDEL", key, entry) for entry, fields in entries if fields[1] in theirs])


@prepared
def next_pending_s(recording_ids: Collection[UUID]) -> QuerySet[Event, tuple[UUID, float]]:
    """Return each recording with the onset of its earliest event that is not scored."""
    recordings = Recording.objects.filter(pk__in=recording_ids)
    firsts = first_of_each(Event.objects.filter(is_pending=True), recordings)
    return firsts.values_list("recording", "onset_s")


def first_of_each(among: QuerySet[Event], recordings: QuerySet[Recording]) -> QuerySet[Event]:
    """Find each recording's earliest event among these, without reading its later ones."""
    own = among.filter(recording=OuterRef("pk")).order_by("onset_s")
    return Event.objects.filter(pk__in=recordings.values(at=Subquery(own.values("pk")[:1])))


def _store(session: Session, reports: Sequence[Sequence[bytes]]) -> None:
    by_recording = defaultdict(list)
    for _, recording_hex, source, listed in reports:
        by_recording[to_uuid(recording_hex.decode())].append((source, listed))
    own: list[NewEvent] = []
    offers: dict[UUID, list[protocol.Event]] = defaultdict(list)
    # A recording that has been erased is not found, so its events are dropped.
    for recording_id, attendance_id, is_seat, state in _owners(by_recording):
        meaning = cues.source_for(session, is_seat).bridge_events
        for source, listed in by_recording[recording_id]:
            reported = protocol.EVENTS.validate_json(listed)
            if source == FROM_PAGE or meaning is BridgeEvents.OWN_TONES:
                own += _own_events(session, recording_id, reported, state not in _WITHOUT_TONES)
            elif meaning is BridgeEvents.EVERYONES_MARKERS:
                known = [e for e in reported if _is_target(session, e.code) is not None]
                offers[attendance_id] += known
    insert(Event, own)
    markers = [
        marker
        for attendance_id, offered in offers.items()
        if offered and marker_sources.offer(session.pk, attendance_id)
        for marker in offered
    ]
    if markers and session.state == State.RUNNING and not transitions.is_under_way(session.pk):
        _share(session, markers)


@prepared
def _owners(recording_ids: Collection[UUID]) -> QuerySet[Recording, tuple[Any, ...]]:
    found = Recording.objects.filter(pk__in=recording_ids)
    # The session may have started since the caller read it, so its state is read again.
    about = "attendance__cued_by_bridge", "attendance__session__state"
    return found.values_list("pk", "attendance", *about)


def _own_events(
    session: Session, recording_id: UUID, reported: Sequence[protocol.Event], has_tones: bool
) -> Iterator[NewEvent]:
    for event in reported:
        in_meeting = event.block == "meeting"
        if in_meeting and (event.probe is None or not has_tones):
            continue
        is_target = _is_target(session, event.code)
        if is_target is not None or event.block == "calibrate":
            about = event.onset_s, event.block, event.code, bool(is_target)
            yield NewEvent(session.id, recording_id, *about, event.probe if in_meeting else None)


@transaction.atomic
def _share(session: Session, markers: list[protocol.Event]) -> None:
    """Number the markers of an external stream, and give each to everyone who listens."""
    Session.objects.select_for_update(no_key=True).get(pk=session.pk)
    last = session.events.filter(probe__isnull=False).order_by("-probe", "-onset_s").first()
    probe = (last.probe or 0) + last.is_target if last else 0
    last_s = last.onset_s if last else session.started_s or 0.0
    ready = _listening(session)
    rows = []
    for marker in sorted(markers, key=lambda marker: marker.onset_s):
        is_target = _is_target(session, marker.code)
        if is_target is not None and marker.onset_s > last_s + SAME_MARKER_S:
            shared = marker.onset_s, Block.MEETING.value, marker.code, is_target, probe
            rows += [NewEvent(session.pk, pk, *shared) for pk in ready]
            probe, last_s = probe + is_target, marker.onset_s
    insert(Event, rows)


def _listening(session: Session) -> list[UUID]:
    """The recordings of those who listen, even with no signal: it may be on its way."""
    seats = session.attendances.filter(step=Step.LISTENING, recording_since_s__isnull=False)
    # A person with no model yet learns one from the markers. A seat is still calibrating.
    seats = seats.exclude(recording=None).exclude(calibration=None, cued_by_bridge=True)
    reached = cues.reached(session)
    return [recording for pk, recording in seats.values_list("pk", "recording") if pk in reached]


def _is_target(session: Session, code: str) -> bool | None:
    """None for a code that means nothing in this session."""
    if code in session.target_codes or code in session.standard_codes:
        return code in session.target_codes
    return {schedule.TARGET: True, schedule.STANDARD: False}.get(code)
