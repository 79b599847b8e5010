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


def send(redis, session_id, frames):
    """Each frame is a recording, the end of its samples and its tone. Return their answers."""
    redis.mset({"gate": "mine", "stored": "0"})
    items = []
    for pk, end_s, tone in frames:
        route = "gate", "stored", keys.due(pk), "mine", "stream", keys.progress(pk), keys.frames(pk)
        route += keys.awaited(session_id), keys.nudge(session_id)
        reporter = event_reports.Reporter(session_id, pk, event_reports.FROM_BRIDGE)
        said = tone and reporter.report((tone,))
        items.append((route, "0", "*", Progress().to_bytes(), False, end_s and str(end_s), said))
    packed = msgpack.packb(items, use_bin_type=False)
    return redis.eval(batcher.script("append"), 0, packed, 10, *[b""] * len(items))


def report(redis, session_id, people, code, due_in_s):
    """Send one tone from each of these many bridges, and return their recordings."""
    tone = Event(onset_s=time.time() + due_in_s - EPOCH_ENDS_S, code=code)
    recordings = [uuid4() for _ in range(people)]
    send(redis, session_id, [(pk, None, tone) for pk in recordings])
    return recordings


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


@pytest.mark.parametrize(("code", "passes"), [("target", 1), ("standard", 0)])
def test_a_pass_is_asked_for_when_the_last_epoch_of_a_target_is_complete(redis, code, passes):
    session_id = uuid4()
    *others, last = report(redis, session_id, 3, code, due_in_s=-1)

    early = send(redis, session_id, [(pk, time.time(), None) for pk in others])
    late = send(redis, session_id, [(last, time.time(), None)])

    assert (early.count([b"due"]), late.count([b"due"])) == (0, passes)


def test_a_crowds_reports_of_a_target_are_collected_before_its_eeg_comes(redis):
    session_id = uuid4()
    crowd = report(redis, session_id, 4500, "target", due_in_s=60)
    due_s = float(redis.get(keys.figure_due(session_id)))

    answers = send(redis, session_id, [(pk, due_s - 0.3, None) for pk in crowd])

    assert (answers.count([b"due"]), answers.count(b"0")) == (1, 4499)


@pytest.fixture
def session(cohort, redis, monkeypatch):
    """A running session whose figure is near, however long the test takes."""
    monkeypatch.setattr(right_of_way, "_LONGEST_S", 600)
    session = make_session(cohort, started_s_ago=60)
    redis.set(keys.figure_due(session.pk), time.time() - 1)
    return session


def test_storing_gives_way_and_makes_it_up(session, monkeypatch):
    seat_ready(session, 30)
    for seat in session.attendances.all():
        seat.recordings.create(channels=["Cz"], rate_hz=250)
    turns = []
    monkeypatch.setattr(archive, "_store", lambda _, chosen: turns.append([r.pk for r in chosen]))

    for tick in range(archive.STORE_EVERY_S):
        if tick == 2:
            right_of_way.clear(session.pk)
        archive.store_some(session)

    assert len(turns) == archive.STORE_EVERY_S - 2
    assert sorted(pk for turn in turns for pk in turn) == sorted(archive.recording_ids(session.pk))


def test_a_job_keeps_its_pace_when_a_figure_is_always_near(session):
    assert [right_of_way.turns(session.pk, "store") for _ in range(7)] == [0, 0, 2, 0, 2, 0, 2]


def test_learning_is_asked_for_once_the_figure_is_made(session, monkeypatch):
    asked = []
    monkeypatch.setattr(tasks, "ask_to_learn", asked.append)
    pipeline.advance(session.pk)
    assert not asked

    monkeypatch.setattr(fusion, "fuse_due", lambda *_: True)
    pipeline.advance(session.pk)

    assert asked == [session.pk]
    assert not right_of_way.is_figure_near(session.pk)
