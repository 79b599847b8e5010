"""The command line of each part. One machine runs them all, and many run one each."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from click import ClickException

# -P keeps the working directory, which may hold anything, off the import path.
_PYTHON = [sys.executable, "-P", "-m"]
_CELERY = [*_PYTHON, "celery", "--quiet", "--app=cbci_web.celery"]
# No other part needs these, and they would add to its start-up time and memory.
_SLOW_TASKS = "analytics.browse.tasks,analytics.exchange.tasks,analytics.studies.tasks"
_OPEN_FILES = 10_000
_SHARED = ("DATABASE_URL", "REDIS_URL", "CBCI_SECRET_KEY", "CBCI_PUBLIC_URL")


def environment() -> dict[str, str]:
    # The matrices are small, and a thread pool in each process would only fight for the cores.
    defaults = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "CELERY_SKIP_CHECKS": "1"}
    # glibc would hand each batch's memory back to the system, and then ask for it again.
    defaults |= {"MALLOC_MMAP_THRESHOLD_": str(16 << 20), "MALLOC_TRIM_THRESHOLD_": str(32 << 20)}
    return {**defaults, **os.environ}


def web(host: str, port: int) -> list[str]:
    return [*_PYTHON, "cbci_web.launcher.web", host, str(port)]


def worker(queues: Sequence[str], processes: int, *, on_demand: bool = False) -> list[str]:
    """With `on_demand`, its processes start when there is work, and it ends when it is idle."""
    pool = f"--concurrency={processes}" if processes > 1 else "--pool=solo"
    size = [f"--autoscale={processes},0", "--end-when-idle"] if on_demand else [pool]
    alone = ["--without-mingle", "--without-gossip", "--without-heartbeat"]
    command = [*_CELERY, "worker", f"--queues={','.join(queues)}", *size, *alone]
    return [*command, f"--include={_SLOW_TASKS}"] if "slow" in queues else command


def scheduler() -> list[str]:
    return [*_PYTHON, "cbci_web.launcher.scheduler"]


def migration() -> list[str]:
    return [*_PYTHON, "cbci_web", "migrate"]


def rehearsal_runner(name: str) -> list[str]:
    return [*_PYTHON, "cbci_web.audiences", name]


def require_shared_settings() -> None:
    """A part on its own must not fall back to a database, a Redis or a key that is its alone."""
    if missing := [name for name in _SHARED if not os.environ.get(name)]:
        raise ClickException(
            f"Set {', '.join(missing)}, the same for every part. "
            "To run everything on one machine, use `cbci serve`."
        )
    os.environ.setdefault("CBCI_LOG_FORMAT", "json")


def allow_many_sockets() -> None:
    """A shell often allows 1,024 open files, or 256, and each participant takes two."""
    import resource

    now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if most == resource.RLIM_INFINITY else min(_OPEN_FILES, most)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(now, wanted), most))


def become(command: Sequence[str]) -> NoReturn:
    allow_many_sockets()
    os.execve(command[0], list(command), environment())
