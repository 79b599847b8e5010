"""A crowd has its standards scored after their figure. All the EEG is simulated."""

from itertools import count
from types import SimpleNamespace

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analytics.live import pipeline
from analytics.models import Epoch
from analytics.scores import calibrations, lanes
from sessions import keys, right_of_way
from sessions.streams import archive


@pytest.fixture
def begin(office, monkeypatch):
    """`begin(is_crowd)` starts a meeting of the same three people, at the same time."""
    monkeypatch.setattr(lanes, "time", SimpleNamespace(time=lambda: office.now_s))
    start_s = office.now_s

    def begin(is_crowd):
        monkeypatch.setattr(archive, "CROWD", 2 if is_crowd else 3)
        office.seeds, office.now_s = count(), start_s
        room = office.room(origin="simulated")
        room.calibrate(*(room.enter() for _ in range(3)))
        room.start()
        return room

    return begin


def standards(room, **conditions):
    return room.session.events.filter(block="meeting", is_target=False, **conditions)


def wait_for_figure(room):
    while not room.session.estimates.exists():
        room.wait(1)
    return room.session.estimates.get()


def test_standards_and_waveforms_follow_their_figure(begin, redis, monkeypatch):
    room = begin(is_crowd=True)

    figure = wait_for_figure(room)
    assert figure.people == 3
    assert standards(room, probe=0).exists()
    assert not standards(room, is_pending=False).exists()

    with monkeypatch.context() as patch:
        patch.setattr(right_of_way, "is_figure_near", lambda _: True)
        pipeline.advance(room.session.pk)
    figure.refresh_from_db()
    assert not standards(room, is_pending=False).exists()
    assert figure.target_trace is None

    pipeline.advance(room.session.pk)
    figure.refresh_from_db()
    assert not standards(room, probe=0, is_pending=True).exists()
    assert figure.target_trace
    assert figure.standard_trace
    assert not redis.exists(keys.owed_waveforms(room.session.pk))


def test_standards_wait_only_so_long_for_a_figure(begin, office):
    room = begin(is_crowd=True)
    wait_for_figure(room)
    room.wait(1)
    assert standards(room, is_pending=True).exists()

    office.now_s += lanes.PUT_OFF_S
    pipeline.advance(room.session.pk)

    assert not standards(room, is_pending=True).exists()


def test_a_crowd_ends_with_the_scores_models_and_waveforms_of_a_small_group(begin):
    def hold(room):
        room.wait(30, step_s=1)
        learned = [person.attendance.learned_targets for person in room.people]
        room.end()
        epochs = Epoch.objects.filter(event__session=room.session, event__block="meeting")
        targets = epochs.filter(event__is_target=True).order_by("event__onset_s", "llr")
        scores = [epochs.count(), *targets.values_list("llr", "evidence", "trace")]
        waveforms = room.session.estimates.order_by("probe").values_list("standard_trace")
        return learned, scores, [len(trace) for (trace,) in waveforms]

    small = begin(is_crowd=False)
    expected = hold(small)
    for person in small.people:
        person.participant.delete()  # Or the cohort would lend their response to the crowd.

    assert expected[0] == [6, 6, 6]
    assert hold(begin(is_crowd=True)) == expected


def test_a_worker_reads_the_models_before_the_first_target(begin):
    room = begin(is_crowd=True)
    calibrations.clear_cache()

    pipeline.prepare(room.session)

    in_use = [person.model.pk for person in room.people]
    with CaptureQueriesContext(connection) as queries:
        assert len(calibrations.scorers(in_use)) == 3
    assert not queries


def test_urgent_events_are_found_without_reading_the_standards(cohort):
    with CaptureQueriesContext(connection) as queries:
        lanes.URGENT.heads(cohort.pk, 0.0)

    plan = connection.cursor().execute(f"EXPLAIN QUERY PLAN {queries[0]['sql']}").fetchall()

    assert "urgent_queues" in str(plan)
