"""Moves reported events from Redis to the database, and gives each its meaning."""

from collections.abc import Collection, Iterator, Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from devices import protocol
from participants.prepared import insert, prepared
from sessions import cues, keys, marker_sources, schedule
from sessions.connections import run_all
from sessions.cues import BridgeEvents
from sessions.models import Block, Event, Recording, Session, State, Step
from sessions.rounds import transitions

# A marker this close to the last one is a repeat, such as just after a change of source.
SAME_MARKER_S = 0.05
_FROM_BROWSER = b"heard"
_MOST_PEOPLE = 100_000


def collect_new(session: Session, recordings: Sequence[Recording]) -> None:
    """Collect only from those who have reported since the last call.

    If that knowledge is lost with a worker, storing their frames collects their events too.
    """
    (reported,) = run_all([("SPOP", keys.reported(session.pk), _MOST_PEOPLE)])
    if reported := {int(pk, 16) for pk in reported}:
        collect(session, [recording for recording in recordings if recording.pk.int in reported])


def collect(session: Session, recordings: Sequence[Recording]) -> None:
    """Store what was reported for these recordings. Doing so twice at once doubles nothing."""
    found = run_all([("XRANGE", keys.events(r.pk), "-", "+") for r in recordings])
    taken = []
    own: list[Event] = []
    markers: list[protocol.Event] = []
    for recording, entries in zip(recordings, found, strict=True):
        meaning = cues.source_of(session, recording.attendance).bridge_events
        offered: list[protocol.Event] = []
        for _, (field, listed) in entries:
            reported = protocol.EVENTS.validate_json(listed)
            if field == _FROM_BROWSER or meaning is BridgeEvents.OWN_TONES:
                own += _own_events(session, recording, reported)
            elif meaning is BridgeEvents.EVERYONES_MARKERS:
                offered += [e for e in reported if _is_target(session, e.code) is not None]
        if offered and marker_sources.offer(session.pk, recording.attendance_id):
            markers += offered
        if entries:
            taken.append(("XDEL", keys.events(recording.pk), *(entry[0] for entry in entries)))
    insert(own)
    if markers and session.state == State.RUNNING and not transitions.is_under_way(session.pk):
        _share(session, markers)
    run_all(taken)


@prepared
def next_pending(recording_ids: Collection[UUID]) -> QuerySet[Event, tuple[UUID, float, str]]:
    """Return the recording, onset and block of each one's earliest event that is not scored."""
    own = Event.objects.filter(recording=OuterRef("pk"), is_pending=True).order_by("onset_s")
    firsts = Recording.objects.filter(pk__in=recording_ids).values(
        at=Subquery(own.values("pk")[:1])
    )
    return Event.objects.filter(pk__in=firsts).values_list("recording", "onset_s", "block")


def _own_events(
    session: Session, recording: Recording, reported: Sequence[protocol.Event]
) -> Iterator[Event]:
    for event in reported:
        in_meeting = event.block == "meeting"
        if in_meeting and (event.probe is None or session.state in (State.LOBBY, State.PAUSED)):
            continue
        is_target = _is_target(session, event.code)
        if is_target is not None or event.block == "calibrate":
            yield Event(
                session_id=session.pk,
                recording_id=recording.pk,
                onset_s=event.onset_s,
                block=event.block,
                code=event.code,
                is_target=bool(is_target),
                probe=event.probe if in_meeting else None,
            )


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
            shared = {"onset_s": marker.onset_s, "code": marker.code, "is_target": is_target}
            rows += [
                Event(session=session, recording_id=pk, block=Block.MEETING, probe=probe, **shared)
                for pk in ready
            ]
            probe, last_s = probe + is_target, marker.onset_s
    insert(rows)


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
