"""What a server does when it has no time for everyone."""

import time

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from analytics.gauge import snapshot
from analytics.live import fusing
from analytics.science.shard import scoring
from devices.protocol import SampleFrame
from sessions.ingest.records import Heard
from sessions.messaging import keys
from sessions.participation import membership
from tests.support import rounds, workers
from tests.support.live import make_session
from tests.support.people import make_participant


def person_with_tones(session, ages_s):
    """Someone whose EEG of the last minute has come, and whose tones are this old."""
    recording, now_s, rate_hz = rounds.arrive(session).recording, time.time(), rounds.RATE_HZ
    eeg = np.random.default_rng(0).normal(0, 10, (60, rate_hz, len(rounds.CHANNELS)))
    frames = [
        SampleFrame(n, n * rate_hz, now_s - 60 + n, 1 / rate_hz, np.zeros(rate_hz), samples)
        for n, samples in enumerate(eeg)
    ]
    tones = [
        Heard(recording.pk.bytes, str(s), now_s - s, "standard", "ignore", None) for s in ages_s
    ]
    workers.send_eeg(recording, frames, *tones)
    return recording


def test_those_who_are_current_go_first_and_the_rest_are_scored_later(cohort, redis, monkeypatch):
    monkeypatch.setattr(scoring, "EVENTS_AT_ONCE", 2)
    session = make_session(cohort, started_s_ago=60)
    behind = [person_with_tones(session, [40, 30, 2]) for _ in range(3)]
    current = [person_with_tones(session, [2]) for _ in range(2)]

    (shard,) = workers.shards_of(session)
    shard.advance()
    fusing.fuse(session.pk)
    session.refresh_from_db()
    assert {m.recording for m in shard.roster if m.person.scored} == set(current)
    assert snapshot.take(session).people_behind == len(behind)

    workers.advance(session)
    session.refresh_from_db()
    assert [epoch.is_usable for epoch in workers.stored_epochs()] == [True] * 11
    assert snapshot.take(session).people_behind == 0


def test_a_full_server_turns_away_only_a_big_meetings_newcomers(cohort, redis, monkeypatch):
    monkeypatch.setattr(membership, "ALWAYS_ADMITTED", 2)
    big, small = make_session(cohort), make_session(cohort)
    member, _ = (membership.join(big, make_participant(cohort)) for _ in range(2))
    membership.leave(member)

    redis.set(keys.OVERLOADED, 1)

    with pytest.raises(ValidationError, match="as many people as the server can serve"):
        membership.join(big, make_participant(cohort))
    assert not membership.join(big, member.participant).has_left
    assert not membership.join(small, make_participant(cohort)).has_left
