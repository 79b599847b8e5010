import time

import pytest
from django.urls import reverse

from devices import protocol
from participants import erasure
from sessions import keys, lifecycle, right_of_way
from sessions.models import Attendance, Cues, Event, Step
from sessions.participation.page_content import page_state
from sessions.streams import archive, events
from tests.support.live import make_session
from tests.support.people import client_for, make_participant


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
    report = {"recording": recordings[bridge].pk.hex, "events": protocol.EVENTS.dump_json(sent)}
    redis.xadd(keys.events(session.pk), report)
    events.collect(session)


def test_one_bridges_markers_are_numbered_and_shared_with_everyone_listening(redis, session):
    carry(redis, session, 0, [(1, "1"), (2, "7"), (3, "comment")])
    carry(redis, session, 0, [(4, "2"), (5, "7")])

    for attendance in session.attendances.all():
        got = attendance.recording.events.order_by("onset_s").values_list(
            "code", "probe", "is_target"
        )
        expected = [("1", 0, False), ("7", 0, True), ("2", 1, False), ("7", 1, True)]
        assert list(got) == (expected if attendance.step == Step.LISTENING else [])


def onsets_s(session):
    found = Event.objects.values_list("onset_s", flat=True).distinct()
    return sorted(round(onset_s - session.started_s, 3) for onset_s in found)


def notices(session):
    seats = Attendance.objects.filter(session=session).exclude(marker_source=None)
    return [page_state(seat).notice for seat in seats.order_by("marker_source")]


def test_a_second_copy_of_the_markers_adds_nothing_and_its_sender_is_told(redis, session):
    carry(redis, session, 2, [(0.5, "comment")])
    for at_s in (1, 2):
        carry(redis, session, 0, [(at_s, "7")])
        carry(redis, session, 1, [(at_s + 0.3, "7")])

    assert onsets_s(session) == [1, 2]
    first, second = notices(session)
    assert "source 1. Its markers count" in first
    assert "source 2. Its markers are not used" in second


def test_the_host_chooses_the_source_by_its_number(redis, session, host):
    carry(redis, session, 0, [(1, "7")])
    carry(redis, session, 1, [(1.3, "7")])
    client, url = client_for(host), reverse("marker-source", args=[session.pk])
    assert "Use source 2" in client.get(url).text
    assert "No marker source 3" in client.post(url, {"source": 3}).text
    assert "whole number" in client.post(url, {"source": "x"}).text

    assert "Use source 1" in client.post(url, {"source": 2}).text
    carry(redis, session, 0, [(2, "7")])
    carry(redis, session, 1, [(2.3, "7")])

    assert onsets_s(session) == [1, 2.3]
    assert ["not used" in notice for notice in notices(session)] == [True, False]


def test_nobody_inherits_the_place_of_a_source_that_was_erased(redis, session, host):
    carry(redis, session, 0, [(1, "7")])
    erasure.erase(session.attendances.get(marker_source=1).participant)

    carry(redis, session, 0, [(2, "7")])

    assert 2 not in onsets_s(session)
    assert "has gone" in client_for(host).get(reverse("marker-source", args=[session.pk])).text


def test_markers_during_a_pause_are_dropped(redis, session):
    lifecycle.pause(session)

    carry(redis, session, 0, [(1, "7")])

    assert not Event.objects.exists()


def report_tones(redis, session, recording, count):
    for number in range(count):
        tone = protocol.Event(onset_s=session.started_s + number, code="standard", probe=0)
        report = {"recording": recording.pk.hex, "heard": protocol.EVENTS.dump_json((tone,))}
        redis.xadd(keys.events(session.pk), report)


@pytest.mark.consent
def test_reports_of_someone_who_was_erased_are_dropped_and_the_others_kept(redis, session):
    gone, kept, _ = archive.recordings_of(session.pk)
    for recording in (gone, kept):
        report_tones(redis, session, recording, 1)
    erasure.erase(gone.attendance.participant)
    assert redis.xlen(keys.events(session.pk)) == 1
    report_tones(redis, session, gone, 1)  # This one was still on its way.

    events.collect(session)

    assert [event.recording for event in Event.objects.all()] == [kept]
    assert redis.xlen(keys.events(session.pk)) == 0


def test_more_reports_than_one_read_takes_are_all_collected(redis, session, monkeypatch):
    monkeypatch.setattr(events, "_REPORTS_AT_ONCE", 2)
    report_tones(redis, session, archive.recordings_of(session.pk)[0], 5)

    events.collect(session)

    assert onsets_s(session) == [0, 1, 2, 3, 4]


def test_only_a_crowds_reports_from_after_a_target_wait_for_its_figure(redis, session, monkeypatch):
    monkeypatch.setattr(right_of_way, "_LONGEST_S", 600)
    recording, due = archive.recordings_of(session.pk)[0], keys.figure_due(session.pk)
    redis.set(due, time.time() - 1)
    report_tones(redis, session, recording, events.MANY_REPORTS - 1)
    assert not events.can_wait(session.pk)

    report_tones(redis, session, recording, 1)
    assert events.can_wait(session.pk)

    redis.set(due, time.time() + 0.001)
    assert not events.can_wait(session.pk)

    right_of_way.clear(session.pk)
    assert not events.can_wait(session.pk)
