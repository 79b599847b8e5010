"""Which of a participant's tabs plays the tones: always the one that was opened last."""

import time
from uuid import UUID

from sessions.messaging import changes, keys
from sessions.messaging.connections import redis_client

# Longer than any outage from which an older tab could come back.
_KEPT_S = 3600


def new_number() -> int:
    """Return a number for a page that is being opened. Later pages get higher ones."""
    return time.time_ns() // 1000


def claim(attendance_id: UUID, number: int) -> bool:
    """Return whether this tab is the newest. If it has just become so, the others are told."""
    key = keys.tabs(attendance_id)
    claiming = redis_client().pipeline()
    claiming.zadd(key, {"newest": number}, gt=True, ch=True)
    claiming.zscore(key, "newest")
    claiming.expire(key, _KEPT_S)
    is_new, newest, _ = claiming.execute()
    if is_new:
        changes.changed([attendance_id])
    return bool(newest == number)
