"""While a crowd's epochs of a target come in, other work lets their figure go first.

lua/due.lua notes when those epochs will be complete, and the pass that makes the figure clears it.
"""

import time
from uuid import UUID

from sessions import keys
from sessions.connections import blocking

# The last frame takes 0.5 s to fill. After this long, the figure waits for someone who is late.
_LONGEST_S = 1.2
# Work that begins this long before the first epochs are complete would still be running then.
_NOTICE_S = 0.5
# Two ticks can fall into that time. A job that owes so many turns goes ahead in any case.
_MOST_OWED = 2
_OWED_FOR_S = 60


def figure_due_s(session_id: UUID) -> float | None:
    """Return the time from which the epochs are complete, if their figure is near."""
    due_s = float(blocking().get(keys.figure_due(session_id)) or 0)
    return due_s if -_NOTICE_S < time.time() - due_s < _LONGEST_S else None


def is_figure_near(session_id: UUID) -> bool:
    return figure_due_s(session_id) is not None


def is_pass_next(session_id: UUID) -> bool:
    """Whether more of a near figure's epochs are complete, so that another pass must come first."""
    return is_figure_near(session_id) and bool(blocking().exists(keys.nudge(session_id)))


def turns(session_id: UUID, job: str) -> int:
    """Return how many turns a job that runs every second should take now.

    It is 0 while the job gives way, and 2 while it makes up for that.
    """
    key = keys.lock(session_id, f"{job}-owed")
    owed = int(blocking().get(key) or 0)
    if owed < _MOST_OWED and is_figure_near(session_id):
        blocking().set(key, owed + 1, ex=_OWED_FOR_S)
        return 0
    if owed:
        blocking().set(key, owed - 1, ex=_OWED_FOR_S)
    return 2 if owed else 1


def clear(session_id: UUID) -> None:
    blocking().delete(keys.figure_due(session_id))
