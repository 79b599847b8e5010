"""Makes one figure for every step of a live speech session, in order."""

import time
from collections.abc import Callable

from analytics.science.shard.reception import Reach
from analytics.science.speech.onsets import has_speech
from analytics.science.speech.steps import loudness_span
from analytics.scores import shard_status
from analytics.speech import inputs, people, steps
from analytics.speech.arrivals import Arrivals
from analytics.speech.mailbox import Kind, Mailbox
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Session, Step
from sessions.speech import loudness

# How long one call may go on taking steps. It always takes one that is due.
_BUDGET_S = 2.0
_CATCH_UP_KEPT_S = 60


def take_due(session: Session, announce: Callable[[], object]) -> bool:
    """Return whether a step has passed that has no figure, or that shards have yet to learn."""
    if not session.follows_speech or session.started_s is None:
        return False
    first = step = steps.next_step(session)
    stop_at = time.monotonic() + _BUDGET_S
    while _has_passed(session, step) and time.monotonic() < stop_at and _take(session, step):
        step += 1
    if step > first:
        announce()
    return _has_passed(session, step) or _is_learning(Mailbox(session.pk, step - 1))


def tidy(session: Session) -> None:
    """Delete what only a running session needs."""
    if session.follows_speech and session.started_s is not None:
        forget_step(session)
        people.drop_needless_decoders(session.attendances.all(), is_over=True)
        steps.drop_hidden(session)


def forget_step(session: Session) -> None:
    """Delete what has been posted for the step that is under way."""
    Mailbox(session.pk, steps.next_step(session)).clear()


def _has_passed(session: Session, step: int) -> bool:
    return inputs.end_s(session, step) <= (session.ended_s or time.time())


def _is_learning(mailbox: Mailbox) -> bool:
    return any(kind == Kind.FEEDBACK for kind, _ in mailbox.contents())


def _take(session: Session, step: int) -> bool:
    """Move a step on, and return whether it has its figure now."""
    mailbox = Mailbox(session.pk, step)
    if (Kind.LOUDNESS, 0) not in (contents := mailbox.contents()):
        if session.is_open and not _is_due(session, step):
            return False
        if not has_speech(sound := inputs.speech_in(session, loudness_span(step))):
            return steps.take(session, mailbox, {}, {})
        mailbox.post(Kind.LOUDNESS, {0: sound})
    shards = [stream.shard for stream in shard_status.streams_of(session.pk)]
    if any((Kind.EVIDENCE, shard) not in contents for shard in shards):
        return False
    evidence, sound = mailbox.evidence(shards), mailbox.loudness()
    is_whole = bool(sound) and len(evidence) == len(shards)
    return is_whole and steps.take(session, mailbox, sound, evidence)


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
