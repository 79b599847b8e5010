import pytest

from devices import protocol
from sessions import keys, lifecycle
from sessions.models import Cues, Event, Step
from sessions.streams import archive, events
from tests.support.live import make_session
from tests.support.people import make_participant


@pytest.fixture
def session(cohort, redis):
    codes = {"target_codes": ["7"], "standard_codes": ["1", "2"]}
    session = make_session(cohort, started_s_ago=60, cues=Cues.MARKERS, **codes)
    for step in (Step.LISTENING, Step.LISTENING, Step.ATTEND):
        attendance = session.attendances.create(
            participant=make_participant(cohort), step=step, recording_since_s=0
        )
        attendance.recording = attendance.recordings.create(channels=["Cz"], rate_hz=250)
        attendance.calibration = attendance.recording.calibrations.create(
            verdict="weak", has_ignore_block=True, fitted={}
        )
        attendance.save()
        redis.set(keys.page(attendance.pk), "silent")
    return session


def carry(redis, session, bridge, markers):
    recordings = archive.recordings_of(session.pk)
    sent = tuple(protocol.Event(onset_s=session.started_s + s, code=code) for s, code in markers)
    redis.xadd(keys.events(recordings[bridge].pk), {"events": protocol.EVENTS.dump_json(sent)})
    events.collect(session, recordings)


def test_one_bridges_markers_are_numbered_and_shared_with_everyone_listening(redis, session):
    carry(redis, session, 0, [(1, "1"), (2, "7"), (3, "comment")])
    carry(redis, session, 0, [(4, "2"), (5, "7")])

    for attendance in session.attendances.all():
        got = attendance.recording.events.order_by("onset_s").values_list(
            "code", "probe", "is_target"
        )
        expected = [("1", 0, False), ("7", 0, True), ("2", 1, False), ("7", 1, True)]
        assert list(got) == (expected if attendance.step == Step.LISTENING else [])


def test_a_marker_that_two_bridges_carry_counts_once(redis, session):
    carry(redis, session, 0, [(1, "7"), (2, "7")])
    carry(redis, session, 1, [(1.004, "7"), (2.004, "7"), (3.004, "7")])

    assert sorted(Event.objects.values_list("probe", flat=True)) == [0, 0, 1, 1, 2, 2]


def test_markers_during_a_pause_are_dropped(redis, session):
    lifecycle.pause(session)

    carry(redis, session, 0, [(1, "7")])

    assert not Event.objects.exists()
