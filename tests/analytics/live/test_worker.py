"""How workers share the shards out among themselves."""

import pytest

from analytics.live import worker
from analytics.live.worker import ShardWorker
from sessions.messaging import keys
from sessions.participation import membership
from tests.support.live import make_session
from tests.support.people import make_participant


@pytest.fixture(autouse=True)
def session(cohort, redis, settings, monkeypatch):
    settings.SHARD_SIZE = 1
    monkeypatch.setattr(worker, "_LOOK_EVERY_S", 0)
    session = make_session(cohort)
    for _ in range(4):
        membership.join(session, make_participant(cohort))
    return session


def shards_after_turns(*workers):
    for _ in range(5):
        for own in workers:
            own.advance()
    return [
        sorted(stream.shard for stream, shard in own.shards.items() if shard) for own in workers
    ]


def test_one_more_worker_takes_half_and_hands_it_back_when_it_stops():
    first, second = ShardWorker(), ShardWorker()
    assert shards_after_turns(first) == [[0, 1, 2, 3]]
    kept = list(first.shards.values())[:2]

    assert shards_after_turns(first, second) == [[0, 1], [2, 3]]
    assert list(first.shards.values()) == kept

    second.stop()
    assert shards_after_turns(first) == [[0, 1, 2, 3]]


def test_a_worker_that_comes_back_after_a_stall_trusts_only_what_nobody_took(redis):
    stalled = ShardWorker()
    shards_after_turns(stalled)
    before = dict(stalled.shards)
    taken, untouched, *_ = before
    redis.delete(*(keys.lease(*stream) for stream in before))
    redis.set(keys.last_owner(*taken), "another worker")

    shards_after_turns(stalled)

    assert stalled.shards[untouched] is before[untouched]
    assert stalled.shards[taken] not in (before[taken], None)


@pytest.mark.parametrize(("full_load", "is_full"), [(0.85, False), (0, True)])
def test_a_worker_says_when_it_has_no_time_to_spare(redis, monkeypatch, full_load, is_full):
    monkeypatch.setattr(worker, "_FULL_LOAD", full_load)

    shards_after_turns(ShardWorker())

    assert redis.exists(keys.OVERLOADED) == is_full
