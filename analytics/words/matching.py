"""Places captions, a recording or another session in a session's stored loudness."""

import numpy as np

from analytics.science import sound_match
from analytics.science.array_types import Floats
from sessions.models import Session
from sessions.speech import loudness


def pattern(session: Session, from_s: float = 0, to_s: float | None = None) -> Floats:
    """Return the pattern of the loudness between two times. It is all 0 where there is none."""
    to_s = (session.duration_s or 0) if to_s is None else to_s
    first = loudness.number_at((session.started_s or 0) + from_s)
    count = max(loudness.number_at(to_s - from_s), 0)
    values = loudness.combined(loudness.read(session.pk, first, count), count)
    return sound_match.of_loudness(values.astype(np.float64), loudness.RATE_HZ)


def offset_s(session: Session, part: Floats) -> float | None:
    """Return the session's time at which this pattern begins, if that is clear."""
    match = sound_match.find(part, pattern(session))
    return match.offset_s if match.is_clear else None
