"""A session from its lobby to its end, and the marks made on the way."""

import time

from django.core.exceptions import ValidationError
from django.db import transaction

from participants import audit, ledger
from participants.models import Action, User
from participants.tokens import hash_token, new_token
from sessions import segments, series
from sessions.events import moves
from sessions.ingest import gates
from sessions.messaging import changes
from sessions.models import Mark, Round, Session, State, Status
from sessions.participation import membership
from sessions.rounds import transitions
from sessions.signals import round_ending

ABANDONED_AFTER_S = 30 * 60
LONGEST_S = 12 * 3600
_WHERE = {
    State.SCHEDULED.value: "has not started",
    State.LOBBY.value: "has not started",
    State.RUNNING.value: "has already started",
    State.PAUSED.value: "has already started",
    State.ENDED.value: "has ended",
    State.CANCELLED.value: "was cancelled",
}


def open_lobby(session: Session) -> None:
    """Let people join a scheduled session. A series gets its next week at this moment."""
    with transaction.atomic():
        _move(session, [State.SCHEDULED], State.LOBBY, active_s=time.time())
        series.plan_next(session)


def is_untouched(session: Session) -> bool:
    """Whether it can still be planned anew: it is scheduled, or nobody has come to its lobby."""
    is_empty = session.state == State.LOBBY and not session.attendances.exists()
    return session.is_scheduled or is_empty


def cancel(session: Session, actor: User | None = None) -> None:
    """Call off a session to which nobody has come yet. Its series, if it has one, goes on."""
    with transaction.atomic():
        now = Session.objects.select_for_update().get(pk=session.pk)
        if now.state == State.LOBBY and not (now.starts_at and is_untouched(now)):
            raise ValidationError("People have come to its lobby. End the session instead.")
        is_moved = _move(session, [State.SCHEDULED, State.LOBBY], State.CANCELLED, settled=True)
        if session.series_id and session.week:
            series.note_change(session, session.week, None)
        series.plan_next(session)
        if is_moved:
            ends_series = session.series_id and not series.upcoming(session)
            detail = audit_label(session) + (", and the weeks after it" if ends_series else "")
            audit.record(
                Action.SESSION_CANCELLED, actor=actor, cohort=session.cohort, detail=detail
            )


def audit_label(session: Session) -> str:
    """How the audit log names a session that nobody may be able to look up any more."""
    return f"“{session.title}”, session {session.pk}"


def start(session: Session, at_s: float | None = None) -> None:
    """Start, or go on after a pause."""
    if session.is_scheduled:
        open_lobby(session)
    started_s = session.started_s or at_s or time.time()
    resumed_s = time.time() if session.started_s else 0
    _move(
        session,
        [State.LOBBY, State.PAUSED],
        State.RUNNING,
        started_s=started_s,
        resumed_s=resumed_s,
    )
    session.pauses.filter(to_s=None).update(to_s=session.resumed_s)
    if not session.marks.filter(kind=Mark.Kind.AGENDA).exists() and next_agenda_item(session):
        add_mark(session, Mark.Kind.AGENDA, at_s=started_s)


def pause(session: Session) -> None:
    _move(session, [State.RUNNING], State.PAUSED)
    if not session.pauses.filter(to_s=None).exists():
        session.pauses.create(from_s=time.time())


@transaction.atomic
def end(session: Session, at_s: float | None = None) -> None:
    _move(
        session,
        [State.LOBBY, State.RUNNING, State.PAUSED],
        State.ENDED,
        ended_s=at_s or time.time(),
    )
    for round_ in transitions.rounds_of(session.pk).filter(state__in=Round.OPEN):
        round_ending.send(Round, round_=round_)
        transitions.cancel(round_)
    moves.carry_on(session)
    transaction.on_commit(lambda: close_streams(session), robust=True)


def close_streams(session: Session) -> None:
    gates.close(session.attendances.filter(has_left=False).values_list("participant", flat=True))


def end_if_abandoned(session: Session, has_open_pages: bool) -> None:
    """An abandoned lobby stays open for its host, but stops recording whoever had joined it."""
    present, now_s = session.attendances.filter(has_left=False), time.time()
    seats = list(present.values_list("status", "recording_since_s"))
    has_signal = any(status != Status.AWAY for status, _ in seats)
    if has_signal or (seats and has_open_pages):
        session.active_s = now_s
        Session.objects.filter(pk=session.pk).update(active_s=now_s)
    moments_s = [session.active_s, session.resumed_s, session.started_s, *(s for _, s in seats)]
    idle_s = now_s - max(session.created_at.timestamp(), *(s or 0 for s in moments_s))
    if session.started_s is None:
        for attendance in present if idle_s > ABANDONED_AFTER_S else ():
            membership.leave(attendance)
    elif idle_s > ABANDONED_AFTER_S or now_s - session.started_s > LONGEST_S:
        end(session)


def _move(session: Session, sources: list[State], state: State, **fields: float) -> bool:
    """False if the session was in that state already."""
    moved = Session.objects.filter(pk=session.pk, state__in=sources).update(state=state, **fields)
    changes.session_changed(session.pk)
    session.refresh_from_db()
    changes.programme_changed(session.event_id)
    if not moved and session.state != state:
        raise ValidationError(f"This session {_WHERE[session.state]}.")
    return bool(moved)


def next_agenda_item(session: Session) -> str:
    """The first planned item that has not begun, or an empty string."""
    planned = [line.strip()[:200] for line in session.agenda.splitlines() if line.strip()]
    for begun in session.marks.filter(kind=Mark.Kind.AGENDA).values_list("label", flat=True):
        if begun in planned:
            planned.remove(begun)
    return planned[0] if planned else ""


def add_mark(session: Session, kind: str, label: str = "", at_s: float | None = None) -> Mark:
    """Mark this moment, or else the Unix time `at_s`, which also works after the end."""
    if session.started_s is None or not (session.is_open or at_s):
        raise ValidationError("A mark needs a session that is running, or a time in one that ran.")
    if at_s and not session.is_open:
        segments.require_inside(session, at_s - session.started_s)
    segments.require_room(session)
    if not label and kind == Mark.Kind.AGENDA:
        label = next_agenda_item(session)
    label = label or f"{Mark.Kind(kind).label} {session.marks.filter(kind=kind).count() + 1}"
    return session.marks.create(kind=kind, label=label, at_s=at_s or time.time())


def undo_mark(session: Session, pk: int) -> None:
    if not session.is_open:
        raise ValidationError("The session has ended, so change its segments on its timeline.")
    session.marks.filter(pk=pk).delete()


@transaction.atomic
def new_overlay_token(session: Session, maker: User | None = None) -> str:
    """Make the token of the read-only overlay, which replaces any earlier one."""
    revoke_overlay(session, maker)
    token, detail = new_token(), f"Overlay link of session {session.pk}"
    audit.record(Action.LINK_ISSUED, actor=maker, cohort=session.cohort, detail=detail)
    session.overlay_token_hash, session.overlay_maker = hash_token(token), maker
    session.save(update_fields=["overlay_token_hash", "overlay_maker"])
    return token


@transaction.atomic
def revoke_overlay(session: Session, actor: User | None = None) -> None:
    had_link = Session.objects.filter(pk=session.pk).exclude(overlay_token_hash="").exists()
    session.overlay_token_hash = ""
    if had_link:
        session.save(update_fields=["overlay_token_hash"])
        detail = f"Overlay link of session {session.pk}"
        audit.record(Action.LINK_REVOKED, actor=actor, cohort=session.cohort, detail=detail)
        ledger.record(ledger.Kind.OVERLAY_REVOKED, session.pk)
