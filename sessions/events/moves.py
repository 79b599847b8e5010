"""Takes people from one talk of an event to another, with their headset and their calibration.

A whole room moves at once, so a move takes the same few queries for any number of people. Their
sockets stay open, and follow by themselves.
"""

import time
from collections.abc import Collection, Sequence
from copy import copy
from itertools import count
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet

from sessions.events import programme
from sessions.ingest import gates
from sessions.models import OPEN_STATES, Attendance, Calibration, Recording, Session, Status, Step

# After a longer break, the headset has been off, and its wearer starts at the signal check.
LONGEST_BREAK_S = 2 * 3600
_KEPT = ("stops", "only_answers", "cued_by_bridge", "prefers_tones", "output_latency_s")
_AFRESH = (
    *("has_left", "candidate", "restart_reason", "block_started_s", "wrong_signal"),
    *("reported_count", "wanted_targets", "is_extending"),
)
_SET = (
    *("recording_since_s", "calibrating_since_s", "status", "step"),
    *("recording", "calibration", "awaits_model", "learned_targets"),
)


def present_at(event_id: UUID | None, people: Collection[UUID]) -> QuerySet[Attendance]:
    """Return the places from which these people can move on."""
    is_recent = Q(session__ended_s=None) | Q(session__ended_s__gt=time.time() - LONGEST_BREAK_S)
    present = Attendance.objects.filter(is_recent, participant__in=people, has_left=False)
    return present.filter(session__event=event_id) if event_id else present.none()


def carry_on(talk: Session) -> None:
    """At a talk's end, move everyone whose EEG is arriving, so that none of it is lost."""
    if following := programme.following(talk):
        move(talk.attendances.exclude(status=Status.AWAY), following)


@transaction.atomic
def move(attendances: QuerySet[Attendance], talk: Session) -> list[Attendance]:
    """Return the new attendances. There are none if the talk is not open."""
    own = Session.objects.filter(pk=talk.pk)
    if not own.select_for_update(no_key=True).filter(state__in=OPEN_STATES).values_list("pk"):
        return []
    moving = attendances.filter(has_left=False).exclude(session=talk).order_by("pk")
    moving = moving.select_for_update(of=["self"], no_key=True)
    if not (earlier := list(moving.select_related("recording", "calibration"))):
        return []
    people = [attendance.participant_id for attendance in earlier]
    places = _places(talk, people)
    pairs = [(attendance, places[attendance.participant_id]) for attendance in earlier]
    _take_headsets(pairs)
    _take_calibrations(pairs)
    now_s = time.time()
    for pair in pairs:
        _take_state(*pair, now_s)
    fields = *_KEPT, *_AFRESH, *_SET
    Attendance.objects.bulk_create(
        places.values(), update_conflicts=True, unique_fields=["id"], update_fields=fields
    )
    if any(old.recording and old.recording.is_simulated for old in earlier):
        own.update(has_simulated_eeg=True)
    gates.stop_recording([attendance.pk for attendance in earlier], people, has_left=True)
    return list(places.values())


def _places(talk: Session, people: Sequence[UUID]) -> dict[UUID, Attendance]:
    """Return each person's attendance. It is new and unsaved, unless they are coming back."""
    known = talk.attendances.filter(participant__in=people).select_related("calibration")
    places = {own.participant_id: own for own in known.defer("calibration__unfiled")}
    newcomers = [pk for pk in people if pk not in places]
    for seat, pk in zip(count(talk.attendances.count()), newcomers, strict=False):
        places[pk] = Attendance(session=talk, participant_id=pk, shard=seat // settings.SHARD_SIZE)
    return places


def _take_headsets(pairs: Sequence[tuple[Attendance, Attendance]]) -> None:
    returning = [new.pk for _, new in pairs if new.recording_id]
    known = {
        (own.attendance_id, repr(own.header)): own
        for own in Recording.objects.filter(attendance__in=returning)
    }
    for old, new in pairs:
        new.recording = None
        if was := old.recording:
            fresh = Recording(attendance_id=new.pk, channel_states=was.channel_states, **was.header)
            new.recording = known.get((new.pk, repr(was.header)), fresh)
            new.recording.device_id = was.device_id
    Recording.objects.bulk_create(
        [new.recording for _, new in pairs if new.recording],
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["device"],
    )


def _take_calibrations(pairs: Sequence[tuple[Attendance, Attendance]]) -> None:
    """Each talk gets its own copy, so that its data is whole when an earlier talk's has expired."""
    copies = []
    for old, new in pairs:
        was, had = old.calibration, new.calibration
        if was is None:
            new.calibration = None
        elif had is None or (had.made_at, had.recording_id) != (was.made_at, new.recording_id):
            copies.append((new, _copy_of(was, new.recording_id)))
    Calibration.objects.bulk_create([own for _, own in copies])
    for new, own in copies:
        new.calibration = own


def _copy_of(calibration: Calibration, recording_id: UUID | None) -> Calibration:
    own = copy(calibration)
    own.document, own.file = calibration.document, ""
    own.pk, own.refines_id, own.recording_id = None, None, recording_id
    own.is_reused |= calibration.auc is not None
    return own


def _take_state(old: Attendance, new: Attendance, now_s: float) -> None:
    """A pause holds. A calibration that is under way is dropped, and the one in use stays."""
    blank = Attendance()
    for name in _KEPT:
        setattr(new, name, getattr(old, name))
    for name in _AFRESH:
        setattr(new, name, getattr(blank, name))
    new.recording_since_s = None if old.recording_since_s is None else now_s
    new.calibrating_since_s, new.learned_targets = now_s, old.learned_targets
    new.status = Status.READY if old.status == Status.READY else Status.AWAY
    new.awaits_model = old.awaits_model or bool(new.calibration and new.calibration.is_forgotten)
    if old.step in (Step.LISTENING, Step.FOLLOWING, Step.ROUNDS, Step.PICTURES):
        new.step = old.step
    else:
        new.step = Step.LISTENING if new.calibration else Step.SIGNAL
