"""The work that needs a whole session: fusing the shards' evidence, and settling at the end.

It finds its work in the database and in Redis, never in its arguments. So any worker can run it,
running it twice changes nothing, and the next call makes up for one that was lost.
"""

import time
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from analytics import webhook_queue
from analytics.figures.versions import Figures
from analytics.gauge import snapshot
from analytics.gauge import sockets as gauge
from analytics.live import presence
from analytics.rounds import progress as rounds
from analytics.science.shard.reception import GIVE_UP_AFTER_S
from analytics.scores import locks, shard_status
from analytics.scores.shard_status import ShardStatus
from analytics.speech import fusion as speech
from analytics.tones import calibration_fit, cohort_response, fusion, tasks
from sessions import lifecycle
from sessions.ingest import gates
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import (
    Attendance,
    CalibrationTarget,
    FitRequest,
    Recording,
    Round,
    Session,
    State,
)
from sessions.tones import checks

_LONGEST_FUSING_S = 8
_CHORES_EVERY_S = 10
# A stream that needs longer than this after the end connects again.
_LATE_DELIVERY_S = 10
# What was on its way when the gates closed has reached its stream after this long.
_ON_ITS_WAY_S = 0.5
_CLEARED_UP_WITHIN = timedelta(seconds=GIVE_UP_AFTER_S + 60)


def busy() -> QuerySet[Session, UUID]:
    """Return the sessions that have live work."""
    attendances = Attendance.objects.filter(session=OuterRef("pk"))
    is_busy = ~Q(state__in=(State.SCHEDULED, State.LOBBY))
    is_busy |= Q(Exists(attendances.filter(has_left=False)))
    # A lobby that has emptied still has EEG to store, score and drop.
    lately = timezone.now() - _CLEARED_UP_WITHIN
    is_busy |= Q(Exists(attendances.filter(recording__stored_at__gt=lately)))
    is_busy |= Q(pk__in=Round.objects.filter(settled=False).values("session"))
    return Session.objects.filter(is_busy, settled=False).values_list("pk", flat=True)


def unsettled(session_id: UUID) -> Session | None:
    return Session.objects.select_related("cohort").filter(pk=session_id, settled=False).first()


def fuse(session_id: UUID) -> None:
    """Make the figures that are due, unless another worker is doing so."""
    redis, requested = redis_client(), keys.fuse_requested(session_id)
    while True:
        with locks.attempt(session_id, "fuse", _LONGEST_FUSING_S) as is_mine:
            if not is_mine:
                redis.set(requested, 1, ex=_LONGEST_FUSING_S)  # That worker goes round again.
                return
            if session := unsettled(session_id):
                _fuse(session, shard_status.read(session_id))
        if not redis.delete(requested):
            return


def watch(session_id: UUID) -> None:
    """Every second: deadlines, the gauges' heartbeat, and the chores."""
    fuse(session_id)
    if (session := unsettled(session_id)) is None:
        return
    checks.begin_if_due(session)
    _note_alert(session, gauge.publish(session))
    if session.is_open and locks.is_first_in(session_id, "chores", _CHORES_EVERY_S):
        presence.note_devices(session)
        _tidy(session)
        tasks.file_models.delay(session_id)
        shards = shard_status.read(session_id)
        if not any(shard.is_silent for shard in shards):
            lifecycle.end_if_abandoned(session, any(shard.has_open_pages for shard in shards))


def _note_alert(session: Session, published: snapshot.Snapshot) -> None:
    is_watched = session.alert_below_percent and session.state == State.RUNNING
    if not (is_watched and (webhook := webhook_queue.awaiting_alert(session))):
        return
    shown = Figures.for_viewer(webhook.maker, session)
    taken = snapshot.take(session, shown=shown) if shown.is_recomputed else published
    if taken.alert:
        with locks.attempt(session.pk, "alert", _LONGEST_FUSING_S) as is_mine:
            if is_mine and webhook_queue.awaiting_alert(session):
                webhook.messages.create(session=session, event=webhook_queue.Event.ALERT)


def _fuse(session: Session, shards: Sequence[ShardStatus]) -> None:
    _note_shards(session, shards)
    announce = partial(gauge.publish, session)
    has_more = fusion.fuse_due(session, shards, announce)
    has_more |= rounds.advance(session, shards)
    has_more |= speech.take_due(session, announce)
    if not session.is_open:
        lifecycle.close_streams(session)
        over_s = max((session.ended_s or 0) + _ON_ITS_WAY_S, session.late_eeg_s + _LATE_DELIVERY_S)
        is_read = all(shard.is_finished and shard.read_until_s > over_s for shard in shards)
        if is_read and not has_more and time.time() > session.late_eeg_s + _LATE_DELIVERY_S:
            _settle(session)


def _note_shards(session: Session, shards: Sequence[ShardStatus]) -> None:
    probes = [shard.unstored_probe for shard in shards if shard.unstored_probe is not None]
    news = {
        "people_behind": sum(shard.people_behind for shard in shards),
        "unstored_probe": min(probes, default=None),
    }
    if not news.items() <= vars(session).items():
        vars(session).update(news)
        Session.objects.filter(pk=session.pk).update(**news)


def _tidy(session: Session) -> None:
    calibration_fit.drop_samples(session)
    cohort_response.empty_copies()
    if session.has_tones:
        tasks.renew_cohort_response.delay(session.cohort_id)


def _settle(session: Session) -> None:
    """Delete what only a running session needs. EEG that comes late unsettles it again."""
    _tidy(session)
    speech.tidy(session)
    gates.forget(gates.places(session.attendances.all()))
    for stream in shard_status.streams_of(session.pk):
        stream.delete()
        redis_client().delete(keys.last_owner(*stream))
    redis_client().delete(*(key(session.pk) for key in (keys.track, keys.evidence, keys.statuses)))
    with transaction.atomic():
        unchanged = Session.objects.filter(pk=session.pk, late_eeg_s=session.late_eeg_s)
        if unchanged.update(settled=True, has_small_files=True):
            recordings = Recording.objects.filter(attendance__session=session)
            recordings.update(shard_state=None)
            CalibrationTarget.objects.filter(recording__in=recordings).delete()
            FitRequest.objects.filter(recording__in=recordings).delete()
            session.markers.all().delete()
            webhook_queue.note_settled(session)
