"""Questions that are written beforehand, and asked with one click."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction

from sessions.models import Round, Session
from sessions.models.round_plan import RoundPlan
from sessions.rounds import transitions

MOST = 30


def add(session: Session, question: str, options: Sequence[str]) -> None:
    if not (session.is_open or session.is_scheduled):
        raise ValidationError("This session is over.")
    if session.prepared_questions.count() >= MOST:
        raise ValidationError(f"A session holds at most {MOST} questions for later.")
    session.prepared_questions.create(question=question, options="\n".join(options))


@transaction.atomic
def ask(session: Session, pk: int) -> None:
    """A question that has gone, as after a second click, is not asked again."""
    if prepared := session.prepared_questions.select_for_update().filter(pk=pk).first():
        plan = RoundPlan(tap_options=tuple(prepared.options.splitlines()))
        transitions.invite(session, Round.Kind.TAP, prepared.question, plan)
        prepared.delete()
