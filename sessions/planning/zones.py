"""Time zones: those that a host can choose, and the one that a reader is in."""

from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.conf import settings
from django.http import HttpRequest

# static/js/page.js sets it on every page.
COOKIE = "zone"


@cache
def zones() -> dict[str, str]:
    """Map each zone's name to its label."""
    return {name: name.replace("_", " ") for name in sorted(available_timezones() - {"localtime"})}


def reader_zone(request: HttpRequest) -> ZoneInfo:
    """Return the browser's zone, or the server's if the browser has not told it."""
    name = request.COOKIES.get(COOKIE, "")
    return ZoneInfo(name if name in zones() else settings.TIME_ZONE)
