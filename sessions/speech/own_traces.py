"""The loudness that a host's own pages sent. It is their data, to download or delete."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet, Sum

from participants import audit, cohorts, ledger
from participants.models import Action, User
from sessions.models import LoudnessPiece, Session
from sessions.signals import loudness_deleted
from sessions.speech import loudness


@dataclass(frozen=True)
class OwnTrace:
    """How much of a host's loudness one session holds, and how long its cohort keeps that."""

    session: Session
    duration_s: float
    kept_days: int


def traces_of(host: User) -> list[OwnTrace]:
    """Return the host's traces, newest first. They need not be in the cohort any more."""
    each = host.loudness.values("session", "source").annotate(total=Sum("count"))
    # Sources run side by side, so a session has as much as its longest one, which comes last.
    counts = {row["session"]: row["total"] for row in each.order_by("total")}
    sessions = Session.objects.filter(pk__in=counts).select_related("cohort")
    days = {cohort: cohorts.retention_days(cohort) for cohort in {s.cohort for s in sessions}}
    return [OwnTrace(s, counts[s.pk] / loudness.RATE_HZ, days[s.cohort]) for s in sessions]


@transaction.atomic
def erase(host: User, session: Session) -> None:
    """Delete the host's loudness in one session, at their request."""
    detail = f"Their own loudness in session {session.pk}"
    audit.record(Action.ERASED, actor=host, cohort=session.cohort, detail=detail)
    ledger.record(ledger.Kind.LOUDNESS_DELETED, session.pk, [ledger.key(host.pk)])
    delete(host.loudness.filter(session=session))


def delete(pieces: QuerySet[LoudnessPiece]) -> None:
    """Delete this loudness, and have the copies of it deleted too."""
    if session_ids := set(pieces.values_list("session", flat=True)):
        pieces.delete()
        loudness_deleted.send(LoudnessPiece, session_ids=session_ids)
