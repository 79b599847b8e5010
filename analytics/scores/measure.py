"""The interface through which the live pass asks each kind of measure for its work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

from analytics.scores.new_epoch import NewEpoch
from participants.models import Purpose
from sessions.models import Block, Recording, Session
from sessions.models.event_rows import PendingEvent
from sessions.raw import Stretch
from sessions.streams.buffer import Span


@dataclass(slots=True)
class DueEvents:
    """One person's events that can be scored now, in order of time, with their EEG and consent."""

    recording: Recording
    events: Sequence[PendingEvent]
    stretch: Stretch
    purposes: Set[Purpose]


@dataclass(frozen=True)
class Backlog:
    """What a pass left pending.

    `cues` are the calibration cues that are next in someone's queue. `has_more` is true if the
    pass stopped before it had scored everything that was due. `people_behind` counts those who
    are too late for the gauge, and for whom it had no time. `gave_way` is true if it did not
    look at the standards that were put off, because a figure had to go first.
    """

    cues: Sequence[PendingEvent]
    has_more: bool
    people_behind: int = 0
    gave_way: bool = False


class Measure(ABC):
    """One thing that a session reads from its audience, such as attention to tones.

    Each pass makes a new instance, and calls its methods in order, up to `conclude`. A measure
    gets only the events of its own `blocks`. Speech has none, and does its work in `conclude`.
    """

    blocks: ClassVar[Set[Block]] = frozenset()

    def __init__(self, session: Session, announce: Callable[[], None] = lambda: None) -> None:
        self.session, self.announce = session, announce

    def prepare(self) -> None:  # noqa: B027  (most measures need nothing)
        """Load a part of what later passes will need into this process."""

    def collect(self) -> None:  # noqa: B027  (a measure without events has nothing to collect)
        """Move what pages and bridges have reported from Redis to the database."""

    def must_wait(self, event: PendingEvent) -> bool:
        """Whether it is plain that `window_s` would give None. That spares reading the queue."""
        return False

    def window_s(self, event: PendingEvent) -> Span | None:
        """Return the times between which the event needs EEG, or None if it must wait."""
        return None

    def epochs(self, due: Sequence[DueEvents]) -> Iterable[NewEpoch]:
        """Score the events, and return unsaved rows that hold only what each person agreed to."""
        return ()

    @abstractmethod
    def conclude(self, backlog: Backlog) -> None:
        """Work out group figures from the stored rows. Call `announce` if the gauge has news."""

    @abstractmethod
    def tidy(self) -> bool:
        """Delete what is no longer needed. Return whether all of the measure's work is done."""
