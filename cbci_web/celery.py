"""The Celery app. `launcher.parts` has the commands that run it."""

import gc
import logging
import os
import signal
import warnings
from contextlib import suppress
from typing import Any

from celery import Celery, bootsteps
from celery.signals import setup_logging, task_failure, worker_init
from celery.worker import state
from click import Option
from django.db import connections
from redis import RedisError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "cbci_web.settings")

# The warning is about pickled messages run as root, and only JSON is accepted here.
warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")

# What the gauge waits for, what a participant waits for, and everything else.
QUEUES = ("live", "calibration", "slow")
_SHARDS_EVERY_S, _IDLE_S = 0.015, 30

app = Celery("cbci")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


class RunShards(bootsteps.StartStopStep):
    """Lets every worker of the live queue run shards, on its timer and between its tasks.

    A task could go to any worker, and a shard has to stay with the one that holds it in memory.
    """

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer: Any = None
    shards: Any = None

    def start(self, consumer: Any) -> None:
        if "live" in consumer.app.amqp.queues.consume_from:
            from analytics.live.worker import ShardWorker

            self.shards = self.shards or ShardWorker()
            self.timer = consumer.timer.call_repeatedly(_SHARDS_EVERY_S, self.advance)

    def advance(self) -> None:
        try:
            self.shards.advance()
        except Exception as error:  # Redis or the database is down. Leases lapse meanwhile.
            logging.getLogger(__name__).warning("Could not look for shards: %s", error)
            connections.close_all()

    def stop(self, consumer: Any) -> None:
        if self.timer:
            self.timer.cancel()

    def shutdown(self, consumer: Any) -> None:
        self.stop(consumer)
        with suppress(RedisError):
            if self.shards:
                self.shards.stop()


class EndWhenIdle(bootsteps.StartStopStep):
    """Gives a worker's memory back. It stays through a meeting, as starting again takes seconds."""

    requires = ("celery.worker.components:Timer",)
    accepted = -1

    def __init__(self, worker: Any, end_when_idle: bool = False, **_: Any) -> None:
        self.enabled = end_when_idle

    def start(self, worker: Any) -> None:
        worker.timer.call_repeatedly(_IDLE_S, self.look)

    def look(self) -> None:
        before, self.accepted = self.accepted, sum(state.total_count.values())
        if before == self.accepted and not state.requests:
            from sessions.messaging import keys
            from sessions.messaging.connections import redis_client

            if not redis_client().exists(keys.SHARDS_RUNNING):
                os.kill(os.getpid(), signal.SIGTERM)


app.steps["consumer"].add(RunShards)
app.steps["worker"].add(EndWhenIdle)
app.user_options["worker"].add(Option(["--end-when-idle"], is_flag=True))


def ask_for_rehearsal_runner(**_: object) -> None:
    """It is sent by name, so that the web process need not import the task."""
    app.send_task("cbci_web.audiences.rehearsal_tasks.start_runner", expires=10, ignore_result=True)


@setup_logging.connect
def keep_djangos_logging(**_: object) -> None:
    """Celery replaces the logging set-up unless this signal has a receiver."""


@task_failure.connect
def reconnect(**_: object) -> None:
    """Connections are kept between tasks, and this one may have failed because its own broke."""
    connections.close_all()


@worker_init.connect
def freeze_imports(**_: object) -> None:
    """What was imported stays for good, so collections need not pause to look at it."""
    gc.freeze()
    # A turn over hundreds of people leaves less than this behind. A full collection would hold a
    # figure up, so `ShardWorker` makes one between meetings.
    gc.set_threshold(50_000, 1, 5000)
