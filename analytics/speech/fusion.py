"""Makes one figure for every step of a live speech session, in order.

A step of a large group takes seconds to work out. A task on another worker does that, so that the
shards of other meetings do not wait for it.
"""

import time
from collections.abc import Callable

from celery import current_app

from analytics.science.shard.reception import Reach
from analytics.science.speech import has_speech, loudness_span
from analytics.scores import locks, shard_status
from analytics.speech import inputs, people, steps, windows
from analytics.speech.arrivals import Arrivals
from sessions import keys
from sessions.connections import redis_client
from sessions.models import Session, Step
from sessions.speech import loudness

# How long one call may go on taking steps. It always takes one that is due.
_BUDGET_S = 2.0
_CATCH_UP_KEPT_S = 60
_TASK = "analytics.tasks.take_speech_step"
# A task that is lost is sent again after this long.
_SEND_AGAIN_S = 5


def take_due(session: Session, announce: Callable[[], None]) -> bool:
    """Return whether a step has passed that still has no figure."""
    if not session.follows_speech or session.started_s is None:
        return False
    first = step = steps.next_step(session)
    stop_at = time.monotonic() + _BUDGET_S
    while _has_passed(session, step) and time.monotonic() < stop_at and _take(session, step):
        step += 1
    if step > first:
        announce()
    return _has_passed(session, step)


def take_answered(session: Session) -> bool:
    """Make the next step's figure, if the shards have handed in its EEG. Return whether it did."""
    try:
        if not windows.is_requested(session.pk, step := steps.next_step(session)):
            return False
        eeg = windows.collect(session.pk, step, shard_status.streams_of(session.pk))
        return eeg is not None and steps.take(session, step, eeg)
    finally:
        redis_client().delete(keys.lock(session.pk, _TASK))


def tidy(session: Session) -> None:
    """Delete what only a running session needs."""
    windows.forget(session.pk)
    if session.follows_speech and session.started_s is not None:
        people.drop_needless_decoders(session.attendances.all(), is_over=True)
        steps.drop_hidden(session)


def _has_passed(session: Session, step: int) -> bool:
    return inputs.end_s(session, step) <= (session.ended_s or time.time())


def _take(session: Session, step: int) -> bool:
    """Move a step on, and return whether it has its figure now."""
    if windows.is_requested(session.pk, step):
        is_answered = windows.is_answered(session.pk, step, shard_status.streams_of(session.pk))
        if is_answered and locks.is_first_in(session.pk, _TASK, _SEND_AGAIN_S):
            current_app.send_task(_TASK, [session.pk], ignore_result=True)
        return False
    if session.is_open and not _is_due(session, step):
        return False
    if not has_speech(inputs.speech_in(session, loudness_span(step))):
        return steps.take(session, step, {})  # Cutting everyone's EEG would be wasted.
    windows.request(session.pk, step)
    return _take(session, step)


def _is_due(session: Session, step: int) -> bool:
    end_s, now_s = inputs.end_s(session, step), time.time()
    has_loudness = loudness.has_reached(session.pk, loudness.number_at(end_s))
    arrivals = Arrivals(end_s, now_s, _reaches(session), has_loudness)
    redis, key, since_s = redis_client(), keys.lock(session.pk, "speech-catch-up"), now_s
    if arrivals.is_old and not arrivals.is_outage:
        since_s = float(redis.get(key) or now_s)
        redis.set(key, since_s, ex=_CATCH_UP_KEPT_S)
    else:
        redis.delete(key)
    return arrivals.is_due(now_s - since_s, session.is_assembled)


def _reaches(session: Session) -> list[Reach]:
    """For each listener who is recorded. Where no shard has said, it is the checkpoint."""
    posted: dict[bytes, tuple[float, float]] = {}
    for stream in shard_status.streams_of(session.pk):
        posted |= stream.reaches()
    seats = session.attendances.filter(step__in=[Step.FOLLOWING, Step.LISTENING])
    recorded = seats.exclude(recording=None).exclude(recording_since_s=None)
    rows = recorded.values_list("recording", "recording__stored_until_s", "recording__stored_at")
    return [Reach(*posted.get(pk.bytes, (end_s, at.timestamp()))) for pk, end_s, at in rows]
