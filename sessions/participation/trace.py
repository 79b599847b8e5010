"""The last seconds of a participant's own EEG, for the trace on their signal check.

A page that is connected to the headset draws its own. This is for one whose EEG a bridge sends.
"""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from devices.protocol import MICROVOLTS_PER
from sessions.ingest import chunks
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Recording

MOST_CHANNELS = 8
LONGEST_S = 3.0
_DRAWN_RATE_HZ = 50


class Trace(BaseModel):
    """`samples_uv` has a row for each sample, with null where one is unknown."""

    type: Literal["trace"] = "trace"
    channels: list[str]
    rate_hz: float
    samples_uv: list[list[float]]
    until_s: float


def since(recording: Recording, from_s: float) -> Trace | None:
    """Return the EEG that has arrived for after `from_s`, averaged down to about 50 Hz."""
    posted = redis_client().get(keys.latest_eeg(recording.pk))
    latest = chunks.frames_in(posted) if isinstance(posted, bytes) else []
    frames = [frame for frame in latest if frame.end_s > from_s]
    if not frames:
        return None
    samples = np.concatenate([frame.samples[:, :MOST_CHANNELS] for frame in frames])
    step = round(recording.rate_hz / _DRAWN_RATE_HZ)
    groups = samples[: len(samples) // step * step].reshape(-1, step, samples.shape[1])
    means_uv = groups.mean(axis=1, dtype=np.float64) * MICROVOLTS_PER[recording.unit]
    return Trace(
        channels=recording.channels[:MOST_CHANNELS],
        rate_hz=recording.rate_hz / step,
        samples_uv=means_uv.round(1).tolist(),
        until_s=frames[-1].end_s,
    )
