"""Decides when each probe of a live session gets its estimate.

Nobody waits for the slowest, and a figure never changes once it is made: the difference between two
versions would be one person's evidence. A target that comes a little too late therefore counts at
the next probe, among everyone else's new evidence.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress

from analytics.science.shard.reception import GIVE_UP_AFTER_S
from analytics.scores.shard_status import ShardStatus, lowest
from analytics.tones import deliveries
from analytics.tones.deliveries import Delivery
from analytics.tones.estimator import Estimator
from analytics.tones.share_track import ShareTrack
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Session

DEADLINE_S = 1.5
# A probe that is too old for the gauge can wait. After an outage, bridges come back within 10 s.
BACKLOG_WAIT_S = 12.0
TRACK_KEPT_S = 600
# What does not fit in this long waits for the next call.
BUDGET_S = 0.5


def fuse_due(
    session: Session, shards: Sequence[ShardStatus], announce: Callable[[], object] = lambda: None
) -> bool:
    """Estimate the probes that are due, in order. Return whether any are left for later."""
    if not session.is_open and not all(shard.is_all_scored for shard in shards):
        return True  # Nobody waits for these figures, so they can have everyone's evidence.
    waiting, late, final = _sort_out(session)
    due = _due(session, waiting, shards)
    if due:
        estimator, stop_at = Estimator(session, _saved_track(session)), time.monotonic() + BUDGET_S
        for probe in due:
            own = waiting.pop(probe)
            recent_s = own[0].onset_s - session.stale_after_s
            is_newest = probe > max(final, default=-1)
            carried = [d for d in late if is_newest and d.onset_s >= recent_s]
            names = [delivery.name for delivery in (*own, *carried)]
            deliveries.note_try(session.pk, probe, names)
            has_figure = estimator.estimate(probe, own, carried)
            if is_last := probe == due[-1] or time.monotonic() > stop_at:
                announce()
            if has_figure:
                final.add(probe)
                late = [delivery for delivery in late if delivery not in carried]
                deliveries.remove(session.pk, names, [probe])
            else:  # Those in the count wait, since more people may yet deliver.
                deliveries.remove(session.pk, (d.name for d in own if not d.is_in_count))
            if is_last:
                break
        if estimator.newest:
            redis_client().set(keys.track(session.pk), estimator.newest.to_bytes(), ex=TRACK_KEPT_S)
    return bool(waiting)


def _sort_out(session: Session) -> tuple[dict[int, list[Delivery]], list[Delivery], set[int]]:
    """Return the probes with news, the targets that missed their figure, and the final probes.

    Whatever else is waiting has been counted already or never will be, and is removed.
    """
    by_probe, tried = deliveries.waiting(session.pk)
    if not (by_probe or tried):
        return {}, [], set()
    found = session.estimates.filter(probe__gte=min([*by_probe, *tried]))
    made = {probe: row for probe, *row in found.values_list("probe", "share", "people")}
    final = {probe for probe, (share, _) in made.items() if share is not None}
    counted = frozenset[str]().union(*(tried.get(probe, ()) for probe in final))
    news, late, needless, now_s = {}, [], [], time.time()
    for probe, own in by_probe.items():
        if probe in final:
            oldest_s = now_s - session.stale_after_s if session.is_open else math.inf
            for delivery in own:
                is_over = delivery.is_repeat or delivery.since_s < oldest_s
                if is_over or delivery.name in counted:
                    needless.append(delivery)
                else:
                    late.append(delivery)
        elif probe not in made or _has_news(own, tried.get(probe, frozenset()), made[probe][1]):
            news[probe] = own
        elif max(delivery.since_s for delivery in own) < now_s - GIVE_UP_AFTER_S:
            needless += own
    old_tries = [probe for probe in tried if probe in final or probe not in by_probe]
    deliveries.remove(session.pk, (delivery.name for delivery in needless), old_tries)
    return news, late, final


def _has_news(own: Sequence[Delivery], tried: Set[str], people: float | None) -> bool:
    """Whether a probe that had too few people now has more. After a fault it may have fewer."""
    in_count = {delivery.name for delivery in own if delivery.is_in_count}
    return not in_count <= tried and len(in_count) > (people or 0)


def _due(
    session: Session, waiting: Mapping[int, Sequence[Delivery]], shards: Sequence[ShardStatus]
) -> list[int]:
    """Return the probes that everyone has delivered, or that have waited long enough."""
    if not (waiting and session.is_open):
        return sorted(waiting)
    live, backlog, now_s = {}, {}, time.time()
    for probe, own in waiting.items():
        times_s = [delivery.since_s for delivery in own]
        if session.is_assembled or max(times_s) - own[0].onset_s > session.stale_after_s:
            backlog[probe] = now_s - max(times_s) >= BACKLOG_WAIT_S
        else:
            live[probe] = now_s - min(times_s) >= DEADLINE_S
    if live and backlog and not session.estimates.filter(share__isnull=False).exists():
        live = {}  # No gauge is running yet, so the first figures can wait for the earlier ones.
    delivered = lowest([shard.ready_until for shard in shards])
    # A latecomer is ready a moment before they hear their first tone, and is not waited for yet.
    if any(shard.newcomers for shard in shards) and not session.estimates.exists():
        delivered = -1
    by_everyone = lowest([shard.listening_until for shard in shards])
    return sorted([*_up_to_last_due(live, delivered), *_up_to_last_due(backlog, by_everyone)])


def _up_to_last_due(is_overdue: Mapping[int, bool], delivered: float) -> list[int]:
    """People deliver their probes in order, so one that is due makes the earlier ones due too."""
    last = max([delivered, *(probe for probe, overdue in is_overdue.items() if overdue)])
    return [probe for probe in is_overdue if probe <= last]


def _saved_track(session: Session) -> ShareTrack | None:
    """Return the track that the last call left. Without one, the estimator makes it again."""
    saved = redis_client().get(keys.track(session.pk))
    with suppress(ValueError):
        return ShareTrack.from_bytes(saved) if isinstance(saved, bytes) else None
    return None
