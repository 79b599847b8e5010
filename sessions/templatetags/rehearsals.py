from typing import Any

from django import template

from participants.models import User
from sessions.methods import METHODS, method_of
from sessions.models import Session
from sessions.planning import rehearsals

register = template.Library()


@register.inclusion_tag("sessions/rehearsal/button.html")
def rehearse_button(host: User) -> dict[str, Any]:
    return {"rehearsal": rehearsals.latest(host)}


@register.inclusion_tag("sessions/rehearsal/banner.html")
def rehearsal_banner(session: Session) -> dict[str, Any]:
    """What the host needs to know about their rehearsal, and the other ways to try."""
    return {
        "session": session,
        "methods": METHODS,
        "current": method_of(session) if session.is_open else "",
        "longest_min": rehearsals.LONGEST.seconds // 60,
    }
