"""While a crowd's epochs of a target come in, other work lets their figure go first.

lua/due.lua notes when those epochs will be complete, and the pass that makes the figure clears it.
"""

import time
from uuid import UUID

from sessions import keys
from sessions.connections import blocking

# The last frame takes 0.5 s to fill. After this long, the figure waits for someone who is late.
_LONGEST_S = 1.2
# This lies between one tick and two, so that no job gives way twice in a row.
_GIVES_WAY_EVERY_MS = 1600


def is_figure_near(session_id: UUID) -> bool:
    due_s = blocking().get(keys.figure_due(session_id))
    return isinstance(due_s, bytes) and 0 < time.time() - float(due_s) < _LONGEST_S


def gives_way(session_id: UUID, job: str) -> bool:
    """Whether a job that runs every second should leave out this turn."""
    gave_way = keys.lock(session_id, f"{job}-gave-way")
    return is_figure_near(session_id) and bool(
        blocking().set(gave_way, 1, nx=True, px=_GIVES_WAY_EVERY_MS)
    )


def clear(session_id: UUID) -> None:
    blocking().delete(keys.figure_due(session_id))
