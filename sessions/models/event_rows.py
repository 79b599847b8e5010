"""Events as the live path handles them. Models would cost several times as much."""

from typing import NamedTuple, Self
from uuid import UUID

from sessions.models.recording import Event


class NewEvent(NamedTuple):
    """A row of `Event`, for `prepared.insert`."""

    session_id: UUID
    recording_id: UUID
    onset_s: float
    block: str
    code: str
    is_target: bool
    probe: int | None = None
    entrant_id: int | None = None
    number: int | None = None
    is_pending: bool = True


class PendingEvent(NamedTuple):
    """The fields of an `Event` that scoring needs."""

    pk: int
    recording_id: UUID
    onset_s: float
    block: str
    is_target: bool
    entrant_id: int | None
    number: int | None

    @classmethod
    def of(cls, event: Event) -> Self:
        return cls._make(getattr(event, name) for name in cls._fields)
