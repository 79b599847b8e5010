"""The states of a gauge, and the rules that its kinds of figure share."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from pydantic import BaseModel

from sessions.models import Session

TREND_S = 300


class Showing(StrEnum):
    WAITING = "waiting"
    CALIBRATING = "calibrating"
    TOO_FEW = "too_few"
    UNCERTAIN = "uncertain"
    STALE = "stale"
    ROUND = "round"
    LIVE = "live"
    PAUSED = "paused"
    ENDED = "ended"
    # Only in a session whose gauge shows attention checks.
    UNCHECKED = "unchecked"
    CHECKING = "checking"
    CHECKED = "checked"
    # Only in a speech session.
    NO_MICROPHONE = "no_microphone"
    MUTED = "muted"
    LEARNING = "learning"
    GATHERING = "gathering"
    SILENT = "silent"
    NO_TRACKING = "no_tracking"
    SOUND_CHANGED = "sound_changed"
    FOLLOWING = "following"


class Headcount(BaseModel):
    """`connected` includes the other two."""

    connected: int
    calibrating: int
    ready: int


@dataclass(frozen=True)
class Reading:
    """What one series has to say, if the session is running and has people.

    `since_s` is the time from which it shows figures, or None if it has none.
    """

    showing: Showing
    direction: str | None = None
    alert: bool = False
    since_s: float | None = None


def direction(change: float, low: float, high: float) -> str:
    """A change counts once it is more than half the reach of the range."""
    if abs(change) <= max(0.1, (high - low) / 4):
        return "steady"
    return "rising" if change > 0 else "falling"


def direction_since(earlier: float, now: float, low: float, high: float) -> str:
    """The same for figures that share no evidence, which chance alone sets further apart."""
    if low <= earlier <= high:
        return "steady"
    return "rising" if now > earlier else "falling"


def stays_low(session: Session, figures: Sequence[tuple[float, float]]) -> bool:
    """Whether the host's alert is due. `figures` are (time, value) up to the present, in order."""
    if session.alert_below_percent is None:
        return False
    for (at_s, value), (later_s, _) in reversed(list(pairwise([*figures, *figures[-1:]]))):
        # Across a pause, or any stretch without figures, nobody knows that it stayed low.
        if 100 * value >= session.alert_below_percent or later_s - at_s > session.stale_after_s:
            return False
        if figures[-1][0] - at_s >= session.alert_after_s:
            return True
    return False
