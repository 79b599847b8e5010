"""What a pass does when it has no time for everyone."""

import time

import numpy as np
import pytest

from analytics.live import pipeline, snapshot
from analytics.models import Epoch
from analytics.scores import event_queue
from devices.protocol import SampleFrame
from sessions import chunks
from sessions.models import Block
from tests.support import rounds
from tests.support.live import make_session

pytestmark = pytest.mark.django_db


def person_with_tones(session, ages_s):
    """Someone whose EEG of the last minute is stored, and whose tones are this old."""
    recording, now_s, rate_hz = rounds.arrive(session).recording, time.time(), rounds.RATE_HZ
    eeg = np.random.default_rng(0).normal(0, 10, (60, rate_hz, len(rounds.CHANNELS)))
    frames = [
        SampleFrame(n, n * rate_hz, now_s - 60 + n, 1 / rate_hz, np.zeros(rate_hz), samples)
        for n, samples in enumerate(eeg)
    ]
    chunks.write(recording, "all", frames).save()
    recording.stored_until_s = now_s
    recording.save()
    for age_s in ages_s:
        tone = {"block": Block.IGNORE, "code": "standard", "is_target": False}
        recording.events.create(session=session, onset_s=now_s - age_s, **tone)
    return recording


def test_those_who_are_current_go_first_and_the_rest_are_scored_later(cohort, redis, monkeypatch):
    monkeypatch.setattr(event_queue, "EVENTS_PER_BATCH", 2)
    monkeypatch.setattr(event_queue, "BUDGET_S", 60)
    monkeypatch.setattr(event_queue, "BACKLOG_BUDGET_S", 0)
    session = make_session(cohort, started_s_ago=60)
    behind = [person_with_tones(session, [40, 30, 2]) for _ in range(3)]
    current = [person_with_tones(session, [2]) for _ in range(2)]

    assert pipeline.advance(session.pk, for_s=0)
    session.refresh_from_db()
    assert set(Epoch.objects.values_list("event__recording", flat=True)) == {r.pk for r in current}
    assert snapshot.take(session).people_behind == len(behind)

    assert not pipeline.advance(session.pk)
    session.refresh_from_db()
    assert Epoch.objects.filter(rejection="").count() == session.events.count() == 11
    assert snapshot.take(session).people_behind == 0
