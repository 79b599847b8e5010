"""Where a person's tones or pictures come from, and what follows from that.

The live path asks here, so it treats a simulated or replayed seat like anyone else.
"""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from sessions.models import Cues, Session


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
    # A hidden page counts too, since its owner can turn to it when a check is announced.
    Cues.SCREEN.value: CueSource({True, False}, BridgeEvents.NOTHING),
    Cues.MARKERS.value: CueSource({True, False}, BridgeEvents.EVERYONES_MARKERS),
}
# A simulated or replayed seat has no page. Its bridge reports every tone that it heard.
_OF_SEATS = CueSource({True, False, None}, BridgeEvents.OWN_TONES, is_guided=False)


class Cued(Protocol):
    """An attendance, or what a shard keeps of one."""

    @property
    def cued_by_bridge(self) -> bool: ...
    @property
    def prefers_tones(self) -> bool: ...


def source_of(session: Session, person: Cued) -> CueSource:
    if person.cued_by_bridge:
        return _OF_SEATS
    return _OF_PAGES[
        Cues.BROWSER if session.has_pictures and person.prefers_tones else session.cues
    ]
