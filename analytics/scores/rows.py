"""Events and epochs as a pass handles them. Models would cost several times as much."""

from dataclasses import dataclass
from typing import NamedTuple, Self
from uuid import UUID

from sessions.models import Event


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


@dataclass(slots=True)
class NewEpoch:
    """A row of `Epoch`, for `prepared.insert`."""

    event_id: int
    rejection: str = ""
    calibration_id: int | None = None
    samples: bytes | None = None
    trace: bytes | None = None
    llr: float = 0.0
    evidence: float | None = None
    weight: float | None = None
    counted_at: int | None = None
    unfused_since_s: float | None = None
