from django import template

from sessions import links, series
from sessions.methods import METHODS, method_of
from sessions.models import Mode, Session, SessionLink
from sessions.participation import invitations
from sessions.planning import removal

register = template.Library()
register.simple_tag(invitations.listing, name="meetings_for")
register.filter(invitations.past_meetings)
register.filter(invitations.tone_pace)
register.filter(removal.can_delete)
register.filter("next_in_series", series.upcoming)


@register.filter
def clock(seconds: float) -> str:
    """A time into a session, as 4:05 or 1:04:05."""
    minutes, second = divmod(max(0, round(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


@register.filter
def length_of_time(seconds: float) -> str:
    """As 45 s, 5 min or 1 h 4 min, where 5:00 could be minutes or hours."""
    if round(seconds) < 120:
        return f"{max(0, round(seconds))} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


@register.filter
def mode_name(session: Session) -> str:
    """Name the way in which a session is measured, as the form for a new session does."""
    name = METHODS[method_of(session)].name
    return f"{name}, dual task" if session.mode == Mode.DUAL_TASK else name


@register.filter
def link_of(session: Session, kind: str) -> SessionLink | None:
    return links.valid(session.links.filter(kind=kind))


@register.filter
def percent(share: float) -> int:
    return round(100 * share)
