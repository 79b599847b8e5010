"""The stretch of a speech session against which its level is measured."""

from django.core.exceptions import ValidationError
from django.db import transaction

from sessions import lifecycle
from sessions.models import Mark, Session

# A shorter baseline is mostly noise, and every later level would inherit that noise.
SHORTEST_S = 60


def mark(session: Session, from_s: float, to_s: float) -> None:
    """Make this stretch the baseline. The times are seconds from the session's start."""
    if not 0 <= from_s <= to_s <= (session.duration_s or 0):
        raise ValidationError("The baseline must lie between the session’s start and now.")
    if to_s - from_s < SHORTEST_S:
        raise ValidationError(f"A baseline lasts at least {SHORTEST_S} seconds.")
    started_s = session.started_s or 0
    _set(session, started_s + from_s, started_s + to_s, "New baseline")


def mark_latest(session: Session, length_s: float) -> None:
    """Make the last `length_s` the baseline."""
    now_s = session.duration_s or 0
    if now_s < length_s:
        raise ValidationError("The session has not run that long yet.")
    mark(session, now_s - length_s, now_s)


def use_opening(session: Session) -> None:
    """Go back to the opening minutes."""
    _set(session, None, None, "Opening as baseline")


@transaction.atomic
def _set(session: Session, from_s: float | None, to_s: float | None, label: str) -> None:
    if not session.follows_speech:
        raise ValidationError("Only a session that follows the speaker has a baseline.")
    # Figures are final, so the timeline must show where their scale changes.
    lifecycle.add_mark(session, Mark.Kind.MOMENT, label)
    session.baseline_from_s, session.baseline_to_s = from_s, to_s
    session.save(update_fields=["baseline_from_s", "baseline_to_s"])
