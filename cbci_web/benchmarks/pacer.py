"""One timer for everything that a simulated crowd does in the same moment.

The load generator shares its cores with the server. Waking for each of thousands of messages a
second would cost it more than sending them.
"""

import asyncio
import math
import time
from collections.abc import Callable

STEP_S = 0.01

_planned: dict[int, list[Callable[[], None]]] = {}


def call_at(time_s: float, action: Callable[[], None]) -> None:
    """Do it at most `STEP_S` after this time on the wall clock."""
    step = math.ceil(time_s / STEP_S)
    if step not in _planned:
        _planned[step] = []
        asyncio.get_running_loop().call_later(step * STEP_S - time.time(), _run, step)
    _planned[step].append(action)


def _run(step: int) -> None:
    for action in _planned.pop(step):
        action()
