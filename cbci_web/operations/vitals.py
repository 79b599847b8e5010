"""How the installation is doing, read from the parts that all its processes share."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.db.models import Count, Max

from analytics.models import Estimate, Job
from cbci_web.celery import QUEUES
from cbci_web.operations import disk
from sessions.messaging import heartbeat
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Chunk, Session, State, Status


@dataclass(frozen=True)
class Vital:
    """`name` is the metric's, after `cbci_`. `label` tells readings of one metric apart."""

    name: str
    title: str
    value: float
    label: tuple[str, str] | None = None


def answers(with_storage: bool = False) -> dict[str, bool]:
    checks: dict[str, Callable[[], object]] = {
        "database": _ask_database,
        "redis": lambda: redis_client().ping(),
        "worker": heartbeat.is_recent,
    }
    if with_storage:
        checks["storage"] = _ask_storage
    up = {part: _passes(check) for part, check in checks.items()}
    # A database whose disk is full still answers a question.
    return up | ({"disk": False} if disk.free_bytes() < disk.FULL_BYTES else {})


def readings(up: dict[str, bool]) -> list[Vital]:
    found = [*(_from_database() if up["database"] else ()), *(_from_redis() if up["redis"] else ())]
    free = disk.free_bytes()
    return [*found, Vital("disk_free_bytes", "Free space in the data folder", free)]


def _passes(check: Callable[[], object]) -> bool:
    try:
        return bool(check())
    except Exception:  # Each driver has errors of its own, and all of them mean "no".
        return False


def _ask_database() -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
    return True


def _ask_storage() -> bool:
    default_storage.delete(default_storage.save("status-check", ContentFile(b"check")))
    return True


def _from_database() -> list[Vital]:
    running = Session.objects.filter(state=State.RUNNING)
    present = Attendance.objects.filter(session__settled=False, has_left=False)
    people = dict(present.values_list("status").annotate(Count("pk")))
    jobs = dict(Job.objects.values_list("state").annotate(Count("pk")).order_by())
    latest = Estimate.objects.filter(session__in=running).values("session")
    fused_s = latest.annotate(at=Max("fused_s")).values_list("at", flat=True)
    oldest_s = time.time() - min(fused_s) if fused_s else 0
    return [
        Vital("sessions_running", "Sessions running", running.count()),
        Vital("estimate_age_seconds", "Age of the stalest running gauge", oldest_s),
        Vital(
            "damaged_chunks", "Damaged files of EEG", Chunk.objects.filter(is_damaged=True).count()
        ),
        *(Vital("people", "People in sessions", people.get(s, 0), ("status", s)) for s in Status),
        *(
            Vital("jobs", "Jobs", jobs.get(s, 0), ("state", s))
            for s in ("queued", "running", "failed")
        ),
    ]


def _from_redis() -> list[Vital]:
    redis = redis_client()
    memory: Any = redis.info("memory")
    return [
        *(Vital("tasks_waiting", "Tasks waiting", redis.llen(q), ("queue", q)) for q in QUEUES),
        Vital("redis_memory_bytes", "Memory that Redis uses", memory["used_memory"]),
    ]
