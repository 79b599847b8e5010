"""Where a person's tones come from, and what follows from that.

The live path asks here, so it treats a simulated or replayed seat like anyone else.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from enum import Enum, auto
from uuid import UUID

from sessions import keys
from sessions.connections import run_all
from sessions.models import Attendance, Cues, Session

# What `keys.page` holds while a page is open. It is absent when none is.
SOUND, SILENT = b"sound", b"silent"


class BridgeEvents(Enum):
    """What the events from a person's bridge mean."""

    NOTHING = auto()
    OWN_TONES = auto()
    EVERYONES_MARKERS = auto()


@dataclass(frozen=True)
class CueSource:
    """`pages` are the states of a person's page in which the tones reach them.

    `is_guided` says whether that page leads them through the steps of a calibration.
    """

    pages: Set[bytes | None]
    bridge_events: BridgeEvents
    is_guided: bool = True


_OF_PAGES = {
    Cues.BROWSER.value: CueSource({SOUND}, BridgeEvents.NOTHING),
    Cues.MARKERS.value: CueSource({SOUND, SILENT}, BridgeEvents.EVERYONES_MARKERS),
}
# A simulated or replayed seat has no page. Its bridge reports every tone that it heard.
_OF_SEATS = CueSource({SOUND, SILENT, None}, BridgeEvents.OWN_TONES, is_guided=False)


def source_of(session: Session, attendance: Attendance) -> CueSource:
    return source_for(session, attendance.cued_by_bridge)


def reached(session: Session, seats: Sequence[tuple[UUID, bool]] | None = None) -> set[UUID]:
    """Return the attendances whom a tone would reach at this moment.

    `seats` saves a query. It gives each attendance's id and its `cued_by_bridge`.
    """
    if seats is None:
        seats = list(session.attendances.values_list("pk", "cued_by_bridge"))
    pages = run_all([("MGET", *(keys.page(pk) for pk, _ in seats))])[0] if seats else []
    return {
        pk
        for (pk, is_seat), page in zip(seats, pages, strict=True)
        if page in source_for(session, is_seat).pages
    }


def source_for(session: Session, is_seat: bool) -> CueSource:
    """Return the source of someone's tones. `is_seat` is their `cued_by_bridge`."""
    return _OF_SEATS if is_seat else _OF_PAGES[session.cues]
