"""Limits the retries of a fit, which is asked for again until it has a result."""

import logging
from collections.abc import Callable
from typing import TypeVar
from uuid import UUID

from django.db import OperationalError

from sessions.messaging import keys
from sessions.messaging.connections import pipeline

MOST_ATTEMPTS = 3
_COUNTED_FOR_S = 3600

T = TypeVar("T")

logger = logging.getLogger(__name__)


def attempt(session_id: UUID, job: str, fit: Callable[[], T]) -> T | None:
    """Return what `fit` gives, or None if it raises an error or has been tried too often.

    The attempts are counted in Redis, which also catches a fit that kills its worker and one whose
    result cannot be stored. An error from a database that is down is raised, to be tried again.
    """
    counter = keys.lock(session_id, f"attempts:{job}")
    attempts, _ = pipeline().incr(counter).expire(counter, _COUNTED_FOR_S).execute()
    if attempts > MOST_ATTEMPTS:
        logger.error("Gave up on %s after %d attempts", job, MOST_ATTEMPTS)
        return None
    return once(job, fit)


def once(job: str, fit: Callable[[], T]) -> T | None:
    """Return what `fit` gives. If it raises an error, log that and return None."""
    try:
        return fit()
    except OperationalError:
        raise
    except Exception:
        logger.exception("Could not work out %s", job)
        return None
