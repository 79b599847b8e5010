"""Where a person's tones come from, and what follows from that.

The live path asks here, so it treats a simulated or replayed seat like anyone else.
"""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum, auto

from sessions.models import Attendance, Cues, Session


class BridgeEvents(Enum):
    """What the events from a person's bridge mean."""

    NOTHING = auto()
    OWN_TONES = auto()
    EVERYONES_MARKERS = auto()


@dataclass(frozen=True)
class CueSource:
    """`pages` are the states of a person's page in which the tones reach them.

    A state is whether the page's sound is on, or None while no page is open.
    `is_guided` says whether that page leads them through the steps of a calibration.
    """

    pages: Set[bool | None]
    bridge_events: BridgeEvents
    is_guided: bool = True


_OF_PAGES = {
    Cues.BROWSER.value: CueSource({True}, BridgeEvents.NOTHING),
    Cues.MARKERS.value: CueSource({True, False}, BridgeEvents.EVERYONES_MARKERS),
}
# A simulated or replayed seat has no page. Its bridge reports every tone that it heard.
_OF_SEATS = CueSource({True, False, None}, BridgeEvents.OWN_TONES, is_guided=False)


def source_of(session: Session, attendance: Attendance) -> CueSource:
    return source_for(session, attendance.cued_by_bridge)


def source_for(session: Session, is_seat: bool) -> CueSource:
    """Return the source of someone's tones. `is_seat` is their `cued_by_bridge`."""
    return _OF_SEATS if is_seat else _OF_PAGES[session.cues]
