"""A round from its invitation to its end, and who is in it."""

import time
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from sessions.access import count_for_figure
from sessions.messaging import changes
from sessions.models import Attendance, Calibration, Entrant, Round, Session, Status, Tap
from sessions.models.round_plan import RoundPlan

MOST_ROUNDS = 100
NO_SIGNAL = "Answering by watching the flashes needs a headset with a signal."
NOT_PRESENT = "You have paused or left the meeting."


def rounds_of(session_id: UUID) -> QuerySet[Round]:
    """Newest first."""
    return Round.objects.filter(session=session_id).defer("stored_plan")


def is_under_way(session_id: UUID) -> bool:
    return rounds_of(session_id).filter(state=Round.State.RUNNING).exists()


@transaction.atomic
def invite(session: Session, kind: str, question: str, plan: RoundPlan) -> Round:
    if not Session.objects.select_for_update().get(pk=session.pk).is_open:
        raise ValidationError("This session has ended.")
    if session.rounds.filter(state__in=Round.OPEN).exists():
        raise ValidationError("Another round is open. Finish or cancel it first.")
    if session.rounds.count() >= MOST_ROUNDS:
        raise ValidationError(f"A session holds at most {MOST_ROUNDS} rounds.")
    changes.session_changed(session.pk)
    stored = plan.model_dump(mode="json", exclude_none=True)
    return session.rounds.create(kind=kind, question=question, stored_plan=stored)


def lock(round_: Round) -> Round:
    """Return the round as it is now. No answer or move can pass it until the transaction ends."""
    return rounds_of(round_.session_id).select_for_update(no_key=True).get(pk=round_.pk)


def start(round_: Round, at_s: float | None = None) -> None:
    least = round_.session.cohort.min_group_size
    if round_.state == Round.State.INVITING and count_able(round_) < least:
        raise ValidationError(
            f"A round needs {least} people who can count in it, so that nobody can be singled out."
        )
    if round_.state == Round.State.INVITING:
        _take_late_headsets(round_)
    _move(round_, [Round.State.INVITING], Round.State.RUNNING, started_s=at_s or time.time())


def _take_late_headsets(round_: Round) -> None:
    """Someone can opt in to a decision before their signal has arrived."""
    own = Attendance.objects.filter(pk=OuterRef("attendance")).exclude(status=Status.AWAY)
    round_.entrants.filter(recording=None).update(recording=Subquery(own.values("recording")))


def finish(round_: Round, result: dict[str, Any]) -> None:
    _move(round_, list(Round.OPEN), Round.State.DONE, ended_s=time.time(), result=result)


def cancel(round_: Round) -> None:
    _move(round_, list(Round.OPEN), Round.State.CANCELLED, ended_s=time.time())


def _move(round_: Round, sources: list[Round.State], state: Round.State, **fields: Any) -> None:
    if Round.objects.filter(pk=round_.pk, state__in=sources).update(state=state, **fields):
        changes.session_changed(round_.session_id)
    round_.refresh_from_db(fields=["state", *fields])


def able(round_: Round) -> QuerySet[Entrant]:
    """Those who are in and can count: a choice needs a signal, and a practice now or before."""
    entrants = round_.entrants.filter(is_in=True)
    if round_.is_decision:
        return entrants
    unpractised = {"awaits_fit": False, "calibration": None}
    return entrants.exclude(attendance__status=Status.AWAY).exclude(**unpractised)


def count_able(round_: Round) -> int:
    """Count those of `able` whom one result could hold."""
    return count_for_figure(round_.session, able(round_).values_list("attendance", flat=True))


@transaction.atomic
def enter(attendance: Attendance, round_: Round) -> Entrant:
    """Opt in. It holds for this round alone, and for one headset."""
    if round_.is_tapped:
        raise ValidationError("This question is answered by tapping.")
    if round_.state != Round.State.INVITING:
        raise ValidationError("This round has begun or is over. You can join the next one.")
    if attendance.recording_since_s is None:
        raise ValidationError(NOT_PRESENT)
    has_signal = attendance.status != Status.AWAY
    if not (has_signal or round_.is_decision):
        raise ValidationError(NO_SIGNAL)
    recording = attendance.recording if has_signal else None
    earlier = Calibration.objects.filter(entrant__attendance=attendance)
    decisions = {"entrant__round__kind": Round.Kind.DECISION}
    if round_.is_decision:
        earlier = earlier.filter(**decisions)
    else:
        earlier = earlier.exclude(**decisions).filter(entrant__recording=recording)
    usable = earlier.exclude(verdict=Calibration.Verdict.UNUSABLE).defer("unfiled")
    entry = {
        "recording": recording,
        "calibration": usable.order_by("pk").last(),
        "is_in": True,
        "awaits_fit": bool(round_.plan.practice),
    }
    round_.taps.filter(attendance=attendance).delete()
    changes.changed([attendance.pk])
    return round_.entrants.update_or_create(attendance=attendance, defaults=entry)[0]


def opt_out(attendance_ids: list[UUID]) -> None:
    """Whatever they gave in the open round is left out of its result."""
    Tap.objects.filter(attendance__in=attendance_ids, round__state__in=Round.OPEN).delete()
    break_off(attendance_ids)


def break_off(attendance_ids: list[UUID]) -> None:
    """They stop answering the open round's flashes or pictures. A tapped answer stays."""
    inside = Entrant.objects.filter(attendance__in=attendance_ids, round__state__in=Round.OPEN)
    if inside.update(is_in=False):
        changes.changed(attendance_ids)
