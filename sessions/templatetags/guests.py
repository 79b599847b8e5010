from urllib.parse import urlsplit

from django import template

from sessions.guests import codes, door

register = template.Library()
register.filter("meeting_code", codes.of)
register.filter(door.takes_guests)
register.filter("is_door_closed", door.is_closed)
register.filter("is_full_of_guests", door.is_full)


@register.filter
def is_local(url: str) -> bool:
    """Whether only the server's own computer can open this address."""
    return urlsplit(url).hostname in ("127.0.0.1", "::1", "localhost")
