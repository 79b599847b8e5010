"""One pass of the live path over a session: collect, score, fuse, publish.

A pass finds its work in the database and in Redis, never in its arguments. So any worker can run
it, running it twice changes nothing, and the next pass makes up for one that was lost.
"""

from collections.abc import Callable
from functools import lru_cache
from uuid import UUID

from django.db.models import Q

from analytics.live import gauge
from analytics.models import Epoch
from analytics.rounds import measure as rounds
from analytics.scores import pending
from analytics.tones import fusion
from participants import consent
from participants.models import Purpose
from sessions import keys, lifecycle
from sessions.connections import blocking
from sessions.models import Event, Recording, Session, Step
from sessions.streams import archive, buffer, events

_LONGEST_PASS_S = 10
_FUSING_S = 0.06


def unsettled(session_id: UUID) -> Session | None:
    return Session.objects.select_related("cohort").filter(pk=session_id, settled=False).first()


def advance(session_id: UUID, ask_for_fit: Callable[[Event], None]) -> None:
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
            recordings = _recordings(session_id)
            events.collect(session, recordings)
            unsettled_rounds = rounds.collect(session)
            done = pending.score_pending(session, recordings)
            for cue in done.cues:
                ask_for_fit(cue)
            if fusion.fuse_due(session, _FUSING_S if session.is_open else _LONGEST_PASS_S / 2):
                gauge.publish(session)
            if done.is_complete:
                rounds.advance(unsettled_rounds)
        more = not done.is_complete or bool(redis.exists(nudge))


def _recordings(session_id: UUID) -> list[Recording]:
    """A pass needs little of a recording that ever changes, so a worker holds on to them."""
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


def settle(session: Session) -> None:
    """Close the books on an ended session, once all that it received is stored and scored."""
    lifecycle.close_streams(session)
    if not archive.store(session) or session.events.filter(is_pending=True).exists():
        return
    if Epoch.objects.filter(event__session=session, unfused_since_s__isnull=False).exists():
        return
    if session.rounds.filter(settled=False).exists():
        return
    drop_calibration_samples(session)
    buffer.forget(recording.pk for recording in archive.recordings_of(session.pk))
    Session.objects.filter(pk=session.pk).update(settled=True)


def drop_calibration_samples(session: Session) -> None:
    """For people who keep no raw EEG, a calibration's epochs last only until it is done with."""
    done = session.attendances.exclude(participant__in=consent.consenting(Purpose.KEEP_RAW))
    if session.is_open:
        is_listening = Q(step=Step.LISTENING, calibration__isnull=False)
        done = done.filter(Q(has_left=True) | Q(step=Step.ROUNDS) | is_listening)
    epochs = Epoch.objects.filter(event__recording__attendance__in=done, samples__isnull=False)
    epochs = epochs.filter(event__entrant=None)  # A round drops its own.
    if epochs.exists():
        epochs.update(samples=None)
