"""Starts the process that plays rehearsals, so that a server without one does not pay for it.

A rehearsal lasts too long to be a task itself: it would take a worker's place from real work.
"""

from uuid import uuid4

from celery import shared_task

from cbci_web.launcher import parts
from cbci_web.launcher.supervisor import Child
from sessions.planning import rehearsals

_STARTS_WITHIN_S = 30
_started: list[Child] = []


@shared_task
def start_runner() -> None:
    """Start a runner, as this worker's child, if a rehearsal is open and none is playing it."""
    _started[:] = [child for child in _started if not child.has_exited()]  # This reaps them.
    name = uuid4().hex
    if rehearsals.open_ones().exists() and rehearsals.hold_runner(name, _STARTS_WITHIN_S):
        runner = Child("rehearsal runner", parts.rehearsal_runner(name), parts.environment())
        runner.spawn()
        _started.append(runner)
