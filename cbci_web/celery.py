"""The Celery app. `launcher.parts` has the commands that run it."""

import gc
import os
import warnings

from celery import Celery
from celery.signals import setup_logging, task_failure, worker_init
from django.db import connection, connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "cbci_web.settings")

# The warning is about pickled messages run as root, and only JSON is accepted here.
warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")

# What the gauge waits for, what a participant waits for, and everything else.
QUEUES = ("live", "calibration", "slow")

app = Celery("cbci")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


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
def spare_the_disk(**_: object) -> None:
    """Workers do not wait for SQLite to sync. Pages do, so no power cut undoes a withdrawal."""
    if connection.vendor == "sqlite":
        # Storing empties SQLite's log in good time, so that scoring seldom has to.
        relaxed = "; PRAGMA synchronous=NORMAL; PRAGMA wal_autocheckpoint=16000"
        relaxed += "; PRAGMA cache_size=-32000"  # A pass touches a few pages for each person.
        connection.settings_dict["OPTIONS"]["init_command"] += relaxed


@worker_init.connect
def freeze_imports(**_: object) -> None:
    """What was imported stays for good, so collections need not pause to look at it."""
    gc.freeze()
    gc.set_threshold(50_000)  # More than a pass over hundreds of people leaves behind.
