"""A calendar file's time zone, with yearly rules. Outlook is said to misread a list of dates."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

if TYPE_CHECKING:
    from icalendar import Timezone

_DAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
# In this time a change of the clocks falls on every day of the month that it can.
_YEARS = 12


def timezone_from(zone: ZoneInfo, year: int) -> "Timezone":
    """Return the zone from that year on. Changes that follow no yearly rule stay as dates."""
    from icalendar import Timezone

    found = Timezone.from_tzinfo(zone, zone.key, date(year, 1, 1), date(year + _YEARS, 1, 1))
    for part in found.subcomponents:
        later = [start for start, _ in part.rdates]
        if later and (rule := _yearly_rule(changes := _changes(part.decoded("dtstart"), later))):
            for name in ("rdate", "dtstart"):
                del part[name]
            part.add("dtstart", _before_change(changes[0], part, zone))
            part.add("rrule", rule)
    found.pop("comment", None)
    return found


def _changes(first: datetime, later: Sequence[Any]) -> list[datetime]:
    """The first entry may be only the start of the period that was asked for."""
    return [first, *later] if first.month == later[0].month else list(later)


def _before_change(at: datetime, part: Any, zone: ZoneInfo) -> datetime:
    """A rule begins on the old clock, but icalendar gives the end of the hour that is skipped."""
    earlier = at - (part["tzoffsetto"].td - part["tzoffsetfrom"].td)
    is_skipped = zone.utcoffset(earlier) != zone.utcoffset(earlier.replace(fold=1))
    return earlier if earlier < at and is_skipped else at


def _yearly_rule(changes: Sequence[datetime]) -> dict[str, Any] | None:
    first = changes[0]
    is_yearly = [change.year - first.year for change in changes] == list(range(len(changes)))
    alike = {(change.month, change.weekday(), change.time()) for change in changes}
    if len(changes) < _YEARS - 1 or not is_yearly or len(alike) > 1:
        return None
    rule, day = {"freq": "yearly", "bymonth": first.month}, _DAYS[first.weekday()]
    if all(change.day + 7 > monthrange(change.year, change.month)[1] for change in changes):
        return rule | {"byday": f"-1{day}"}
    weeks = {(change.day + 6) // 7 for change in changes}
    return rule | {"byday": f"{weeks.pop()}{day}"} if len(weeks) == 1 else None
