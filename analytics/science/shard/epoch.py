"""A stimulus as one person got it, and what became of it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.science import arrays
from analytics.science.p300.epochs import TIMES_S, Epochs, Rejection
from devices.blocks import Block


@dataclass(slots=True)
class Epoch:
    """The fields from `is_scored` on are filled in when it is scored. Their order is stored.

    A probe is a target and the standards that lead up to it. `number` is the place of a flash or a
    trial in its round's plan. `evidence` is the log-odds of attending at a target, or None for
    someone who is out of the count. `weight` is what an answer weighs in a decision.

    `samples` is the filtered EEG, (channels, points) in µV, and `trace` is the normalised waveform,
    (points,). `arrays` packs both. A trial has its own layout of `samples`: see `trials`.
    """

    onset_s: float
    block: str
    code: str
    is_target: bool
    probe: int | None = None
    entrant_id: int | None = None
    number: int | None = None
    response_time_s: float | None = None
    is_scored: bool = False
    calibration_id: int | None = None
    rejection: str = ""
    llr: float = 0.0
    evidence: float | None = None
    weight: float | None = None
    samples: bytes | None = None
    trace: bytes | None = None

    @property
    def identity(self) -> Hashable:
        """Two events of one person that have the same identity are the same event."""
        if self.entrant_id is not None:
            return self.entrant_id, self.number
        if self.is_target and self.probe is not None:
            return self.probe
        return self.onset_s, self.block, self.code

    @property
    def is_probe_target(self) -> bool:
        return self.is_target and self.block == Block.MEETING

    @property
    def is_usable(self) -> bool:
        return self.is_scored and not self.rejection

    @property
    def reason(self) -> Rejection | None:
        return Rejection[self.rejection] if self.rejection else None


def stacked(rows: Sequence[Epoch], channels: int) -> Epochs:
    """Return these epochs as one array. Each needs its `samples`."""
    samples = np.array([arrays.unpack(row.samples or b"") for row in rows], dtype=np.float32)
    return Epochs(
        samples.reshape(len(rows), channels, len(TIMES_S)), tuple(row.reason for row in rows)
    )
