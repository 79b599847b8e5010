"""An epoch as a pass makes it. A model would cost several times as much."""

from dataclasses import dataclass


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
