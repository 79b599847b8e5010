"""Other work gives way to a crowd's figure, and none of it is lost."""

import time
from uuid import uuid4

import msgpack
import pytest

from analytics.live import pipeline
from analytics.tones import fusion, tasks
from devices.protocol import Event
from sessions import keys, right_of_way
from sessions.streams import archive, batcher, event_reports
from sessions.streams.buffer import EPOCH_ENDS_S
from sessions.streams.progress import Progress
from tests.support.live import make_session, seat_ready

CROWD = 200


def report(redis, session_id, people, code, due_in_s):
    """Send one tone from each of these many bridges, through the script that takes frames."""
    tone = Event(onset_s=time.time() + due_in_s - EPOCH_ENDS_S, code=code)
    redis.mset({"gate": "mine", "stored": "0"})
    frames = []
    for pk in (uuid4() for _ in range(people)):
        own = keys.progress(pk), keys.frames(pk), keys.due(pk)
        route = "mine", "stream", "gate", "stored", *own, keys.awaited(session_id), "nudge"
        reporter = event_reports.Reporter(session_id, pk, event_reports.FROM_BRIDGE)
        frames.append((route, "0", "*", Progress().to_bytes(), None, reporter.report((tone,))))
    packed = msgpack.packb(frames, use_bin_type=False)
    redis.eval(batcher.script("append"), 0, packed, 10, *[b""] * people)


@pytest.mark.parametrize(
    ("people", "code", "due_in_s", "is_near"),
    [
        (CROWD, "target", -1, True),
        (CROWD - 1, "target", -1, False),
        (CROWD, "standard", -1, False),
        (CROWD, "target", 60, False),
        (CROWD, "target", -120, False),
    ],
)
def test_only_a_crowds_target_that_is_coming_in_has_right_of_way(
    redis, monkeypatch, people, code, due_in_s, is_near
):
    monkeypatch.setattr(right_of_way, "_LONGEST_S", 60)
    session_id = uuid4()

    report(redis, session_id, people, code, due_in_s)

    assert right_of_way.is_figure_near(session_id) == is_near


@pytest.fixture
def session(cohort, redis, monkeypatch):
    """A running session whose figure is near, however long the test takes."""
    monkeypatch.setattr(right_of_way, "_LONGEST_S", 600)
    monkeypatch.setattr(right_of_way, "_GIVES_WAY_EVERY_MS", 600_000)
    session = make_session(cohort, started_s_ago=60)
    redis.set(keys.figure_due(session.pk), time.time() - 1)
    return session


def test_storing_gives_way_for_one_turn_and_makes_it_up(session, monkeypatch):
    seat_ready(session, 30)
    for seat in session.attendances.all():
        seat.recordings.create(channels=["Cz"], rate_hz=250)
    turns = []
    monkeypatch.setattr(archive, "_store", lambda _, chosen: turns.append([r.pk for r in chosen]))

    for _ in range(archive.STORE_EVERY_S):
        archive.store_some(session)

    assert len(turns) == archive.STORE_EVERY_S - 1
    assert sorted(pk for turn in turns for pk in turn) == sorted(archive.recording_ids(session.pk))


def test_learning_is_asked_for_once_the_figure_is_made(session, monkeypatch):
    asked = []
    monkeypatch.setattr(tasks, "ask_to_learn", asked.append)
    pipeline.advance(session.pk)
    assert not asked

    monkeypatch.setattr(fusion, "fuse_due", lambda *_: True)
    pipeline.advance(session.pk)

    assert asked == [session.pk]
    assert not right_of_way.is_figure_near(session.pk)
