from django import template

from analytics import research
from participants.models import User
from sessions.access import may_study
from sessions.models import Session

register = template.Library()


@register.filter
def tabs_for(session: Session, user: User) -> set[str]:
    """Return the analyst's tabs that this session has something for."""
    if not may_study(user, session):
        return set()
    has_people, kinds = (
        research.recordings(session).exists(),
        set(session.jobs.values_list("kind", flat=True)),
    )
    has_rounds = session.rounds.exists()
    found = {
        "people": has_people,
        "rounds": has_rounds,
        "reanalyses": has_people or "reanalysis" in kinds,
        "studies": has_rounds or (has_people and session.has_tones) or "study" in kinds,
        "exports": True,
    }
    return {name for name, is_shown in found.items() if is_shown}


@register.filter
def signed(difference: float, is_level: bool) -> str:
    """A difference of levels as it is, and one of shares in points."""
    text = f"{difference:+.2f}" if is_level else f"{round(100 * difference):+d}"
    return text.replace("-", "−")
