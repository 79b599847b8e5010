"""One pass of the live path over a session: collect, score, fuse, publish.

A pass finds its work in the database and in Redis, never in its arguments. So any worker can run
it, running it twice changes nothing, and the next pass makes up for one that was lost.
"""

import math
import time
from functools import partial
from uuid import UUID

from django.db.models import QuerySet

from analytics.live import gauge
from analytics.rounds.round_measure import RoundMeasure
from analytics.scores import event_queue
from analytics.scores.measure import Measure
from analytics.speech.speech_measure import SpeechMeasure
from analytics.tones.tone_measure import ToneMeasure
from participants.prepared import first, prepared
from sessions import keys, lifecycle, right_of_way
from sessions.connections import blocking
from sessions.models import Session
from sessions.streams import archive, buffer, events

# The pass knows nothing else of them. A new kind of measure is one more entry here.
MEASURES: tuple[type[Measure], ...] = (ToneMeasure, RoundMeasure, SpeechMeasure)

_LONGEST_PASS_S = 10
# A stream that needs longer than this after the end connects again.
_LATE_DELIVERY_S = 10


def unsettled(session_id: UUID) -> Session | None:
    return first(_unsettled(session_id))


@prepared
def _unsettled(session_id: UUID) -> QuerySet[Session]:
    return Session.objects.select_related("cohort").filter(pk=session_id, settled=False)


def advance(session_id: UUID, for_s: float = math.inf) -> bool:
    """Run passes until nothing more is due, unless another worker is doing so.

    Return True if `for_s` ran out first.
    """
    redis, nudge, stop_at = blocking(), keys.nudge(session_id), time.monotonic() + for_s
    while True:
        with buffer.turn(session_id, "advance", _LONGEST_PASS_S) as mine:
            if not mine:
                redis.set(nudge, 1, ex=1)  # Whoever has the turn goes round again.
                return False
            redis.delete(nudge)
            if (session := unsettled(session_id)) is None:
                return False
            has_more = _one_pass(session)
        if not (has_more or redis.exists(nudge)):
            return False
        if time.monotonic() > stop_at:
            return True


def _one_pass(session: Session) -> bool:
    """Return whether some events were due and are left for the next pass."""
    measures = [kind(session, partial(gauge.publish, session)) for kind in MEASURES]
    for measure in measures:
        measure.collect()
    backlog = event_queue.score(session, measures)
    behind = backlog.people_behind if session.is_live else 0
    if behind != session.people_behind:
        session.people_behind = behind
        Session.objects.filter(pk=session.pk).update(people_behind=behind)
    for measure in measures:
        measure.conclude(backlog)
    return backlog.has_more


def prepare(session: Session) -> None:
    """Let every measure load ahead what it needs, unless a figure is waiting for the cores."""
    if not right_of_way.is_figure_near(session.pk):
        for kind in MEASURES:
            kind(session).prepare()


def tidy(session: Session) -> bool:
    """Let every measure delete what it no longer needs. Return whether they are all done."""
    finished = [kind(session).tidy() for kind in MEASURES]
    return all(finished)


def settle(session: Session) -> None:
    """Mark an ended session as settled, once all that it received is stored and scored."""
    if time.time() - session.late_eeg_s < _LATE_DELIVERY_S:
        archive.store_some(session)
        return
    lifecycle.close_streams(session)
    if not archive.store(session) or session.events.filter(is_pending=True).exists():
        return
    if tidy(session):
        buffer.forget(archive.recording_ids(session.pk))
        events.forget(session.pk)
        Session.objects.filter(pk=session.pk, late_eeg_s=session.late_eeg_s).update(settled=True)
