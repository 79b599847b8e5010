"""What the parts do when there are too few cores for them all."""

import sys

from cbci_web.celery import app
from cbci_web.launcher import parts
from cbci_web.launcher.supervisor import Child, Supervisor
from tests.support.services import eventually

# A real worker, whose processes need as long to start as they do on a busy machine.
SLOW_TO_START = """
import pathlib, runpy, sys, time
from celery.signals import worker_process_init

started = pathlib.Path(sys.argv.pop(1))

@worker_process_init.connect
def dawdle(**_):
    time.sleep(5)
    started.touch()

runpy.run_module("celery", run_name="__main__")
"""


def test_a_worker_waits_for_a_process_that_is_slow_to_start(redis, tmp_path):
    usual, started = parts.worker(["slow"], processes=2, on_demand=True), tmp_path / "started"
    arguments = usual[usual.index("celery") + 1 :]
    command = [sys.executable, "-c", SLOW_TO_START, str(started), *arguments]

    app.send_task("celery.accumulate")  # Any task makes the worker start a process.
    with Supervisor() as supervisor:
        supervisor.start(Child("slow worker", command, parts.environment()))
        assert eventually(started.exists, timeout_s=40)
