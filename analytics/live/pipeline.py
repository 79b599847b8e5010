"""One pass of the live path over a session: collect, score, fuse, publish.

A pass finds its work in the database and in Redis, never in its arguments. So any worker can run
it, running it twice changes nothing, and the next pass makes up for one that was lost.
"""

from functools import lru_cache
from uuid import UUID

from analytics.live import gauge
from analytics.rounds.round_measure import RoundMeasure
from analytics.scores import event_queue
from analytics.scores.measure import Measure
from analytics.speech.speech_measure import SpeechMeasure
from analytics.tones.tone_measure import ToneMeasure
from sessions import keys, lifecycle
from sessions.connections import blocking
from sessions.models import Recording, Session
from sessions.streams import archive, buffer

# The pass knows nothing else of them. A new kind of measure is one more entry here.
MEASURES: tuple[type[Measure], ...] = (ToneMeasure, RoundMeasure, SpeechMeasure)

_LONGEST_PASS_S = 10


def unsettled(session_id: UUID) -> Session | None:
    return Session.objects.select_related("cohort").filter(pk=session_id, settled=False).first()


def advance(session_id: UUID) -> None:
    """Run passes until nothing more is due, unless another worker is doing so."""
    redis, nudge = blocking(), keys.nudge(session_id)
    more = True
    while more:
        with buffer.turn(session_id, "advance", _LONGEST_PASS_S) as mine:
            if not mine:
                redis.set(nudge, 1, ex=1)  # Whoever has the turn goes round again.
                return
            redis.delete(nudge)
            if (session := unsettled(session_id)) is None:
                return
            has_more = _one_pass(session)
        more = has_more or bool(redis.exists(nudge))


def _one_pass(session: Session) -> bool:
    """Return whether some events were due and are left for the next pass."""
    recordings, measures = _recordings(session.pk), [kind(session) for kind in MEASURES]
    for measure in measures:
        measure.collect(recordings)
    backlog = event_queue.score(session, recordings, measures)
    for measure in measures:
        if measure.conclude(backlog):
            gauge.publish(session)
    return backlog.has_more


def _recordings(session_id: UUID) -> list[Recording]:
    """Return the session's recordings from a cache, with only their progress read again."""
    kept = _kept_recordings(session_id)
    found = Recording.objects.filter(attendance__session=session_id)
    progress = list(found.values_list("pk", "stored_until_s", "stored_at"))
    if any(pk not in kept for pk, _, _ in progress):
        kept.update(found.select_related("attendance").in_bulk())
    recordings = []
    for pk, stored_until_s, stored_at in progress:
        if recording := kept.get(pk):
            recording.stored_until_s, recording.stored_at = stored_until_s, stored_at
            recordings.append(recording)
    return recordings


@lru_cache(maxsize=32)
def _kept_recordings(session_id: UUID) -> dict[UUID, Recording]:
    return {}


def tidy(session: Session) -> bool:
    """Let every measure delete what it no longer needs. Return whether they are all done."""
    finished = [kind(session).tidy() for kind in MEASURES]
    return all(finished)


def settle(session: Session) -> None:
    """Mark an ended session as settled, once all that it received is stored and scored."""
    lifecycle.close_streams(session)
    if not archive.store(session) or session.events.filter(is_pending=True).exists():
        return
    if tidy(session):
        buffer.forget(recording.pk for recording in archive.recordings_of(session.pk))
        Session.objects.filter(pk=session.pk).update(settled=True)
