"""The small event that `cbci demo` shows: one day that is over, and one that is to come."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from django.conf import settings

from cbci_web.audiences.history import ScriptedItem, write_session
from participants.models import Cohort, Participant
from sessions.models import Event, Tones
from sessions.planning.event_forms import add_talks, new_talk

_DAY_S = 86400
_SLOT_MIN = 5
# Each talk's title, and the share who pay attention in each of its minutes.
_GIVEN = (
    ("What the pilot taught us", (0.95, 0.9, 0.95, 0.9)),
    ("The budget, line by line", (0.35, 0.2, 0.1, 0.2)),
    ("A tour of the new design", (0.9, 0.85, 0.8, 0.9)),
)
# Each talk's title, its track and its slot.
_COMING = (
    ("Opening the second day", "", 0),
    ("Listening to customers", "Room A", 1),
    ("Faster releases", "Room B", 1),
)


def set_up(cohort: Cohort) -> Event:
    event = cohort.events.create(
        title="Lightning talks", time_zone=settings.TIME_ZONE, method="checks", check_every_s=120
    )
    tomorrow = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(days=1)
    forms = [
        new_talk(
            event,
            {
                "title": title,
                "track": track,
                "starts_at": tomorrow + timedelta(minutes=slot * _SLOT_MIN),
                "length_min": _SLOT_MIN,
            },
        )
        for title, track, slot in _COMING
    ]
    add_talks(event, [form.instance for form in forms if form.is_valid()])
    return event


def add_first_day(event: Event, people: Sequence[Participant]) -> None:
    for slot, (title, shares) in enumerate(_GIVEN):
        ago_s = _DAY_S - 60 * slot * _SLOT_MIN
        write_session(
            event.cohort,
            people,
            title,
            [ScriptedItem(f"Minute {n}", 60, share) for n, share in enumerate(shares, 1)],
            days_ago=ago_s / _DAY_S,
            tones=Tones.CHECKS,
            event=event,
            starts_at=datetime.fromtimestamp(time.time() - ago_s - 60 * len(shares), UTC),
            length_min=len(shares),
        )
