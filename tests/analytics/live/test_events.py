from itertools import count

import pytest
from django.urls import reverse

from analytics.live import shard
from devices import protocol
from participants import erasure
from sessions import lifecycle
from sessions.ingest.records import Heard, PageOpen, Sent
from sessions.ingest.stream import Stream
from sessions.models import Attendance, Cues, Recording, Step
from sessions.participation.page_content import page_state
from tests.support import workers
from tests.support.live import make_session
from tests.support.people import client_for, make_participant
from tests.support.probes import fitted

NUMBERS = count()


@pytest.fixture
def session(cohort, redis):
    codes = {"target_codes": ["7"], "standard_codes": ["1", "2"]}
    session = make_session(cohort, started_s_ago=60, cues=Cues.MARKERS, **codes)
    for step in (Step.LISTENING, Step.LISTENING, Step.ATTEND):
        attendance = session.attendances.create(
            participant=make_participant(cohort),
            step=step,
            shard=session.attendances.count(),
            recording_since_s=0,
        )
        attendance.recording = attendance.recordings.create(channels=["Cz"], rate_hz=250)
        attendance.calibration = attendance.recording.calibrations.create(
            verdict="weak", has_ignore_block=True, document=fitted(1)
        )
        attendance.save()
        Stream.of(attendance).post(PageOpen(attendance.pk.bytes, False))
    return session


def recordings_of(session):
    return list(Recording.objects.filter(attendance__session=session).order_by("attendance__shard"))


def carry(session, bridge, markers):
    recording, number = recordings_of(session)[bridge], next(NUMBERS)
    sent = tuple(protocol.Event(onset_s=session.started_s + s, code=code) for s, code in markers)
    frame = protocol.EventFrame(number, sent).encode()
    Stream.of(recording.attendance).post(Sent(recording.pk.bytes, bytes(16), number, frame))
    workers.advance(session)


def test_one_bridges_markers_are_numbered_and_shared_with_everyone_listening(redis, session):
    carry(session, 0, [(1, "1"), (2, "7"), (3, "comment")])
    carry(session, 0, [(4, "2"), (5, "7")])

    workers.forget_shards()
    workers.advance(session)
    for (member,) in (own.roster for own in workers.shards_of(session)):
        got = [(event.code, event.probe, event.is_target) for event in member.person.pending]
        expected = [("1", 0, False), ("7", 0, True), ("2", 1, False), ("7", 1, True)]
        assert got == (expected if member.place.step == Step.LISTENING else [])


def onsets_s(session):
    found = {event.onset_s for event in workers.pending(session)}
    return sorted(round(onset_s - session.started_s, 3) for onset_s in found)


def notices(session):
    seats = Attendance.objects.filter(session=session).exclude(marker_source=None)
    return [page_state(seat).notice for seat in seats.order_by("marker_source")]


def test_a_second_copy_of_the_markers_adds_nothing_and_its_sender_is_told(redis, session):
    carry(session, 2, [(0.5, "comment")])
    for at_s in (1, 2):
        carry(session, 0, [(at_s, "7")])
        carry(session, 1, [(at_s + 0.3, "7")])

    assert onsets_s(session) == [1, 2]
    first, second = notices(session)
    assert "source 1. Its markers count" in first
    assert "source 2. Its markers are not used" in second


def test_the_host_chooses_the_source_by_its_number(redis, session, host):
    carry(session, 0, [(1, "7")])
    carry(session, 1, [(1.3, "7")])
    client, url = client_for(host), reverse("marker-source", args=[session.pk])
    assert "Use source 2" in client.get(url).text
    assert "No marker source 3" in client.post(url, {"source": 3}).text
    assert "whole number" in client.post(url, {"source": "x"}).text

    assert "Use source 1" in client.post(url, {"source": 2}).text
    carry(session, 0, [(2, "7")])
    carry(session, 1, [(2.3, "7")])

    assert onsets_s(session) == [1, 2.3]
    assert ["not used" in notice for notice in notices(session)] == [True, False]


def test_nobody_inherits_the_place_of_a_source_that_was_erased(redis, session, host):
    carry(session, 0, [(1, "7")])
    erasure.erase(session.attendances.get(marker_source=1).participant)

    carry(session, 0, [(2, "7")])

    assert 2 not in onsets_s(session)
    assert "has gone" in client_for(host).get(reverse("marker-source", args=[session.pk])).text


def test_markers_during_a_pause_are_dropped(redis, session):
    lifecycle.pause(session)

    carry(session, 0, [(1, "7")])

    assert not workers.pending(session)


def report_tones(session, recording, count, late_s=0.0):
    for number in range(count):
        about = session.started_s + number + late_s, "standard", "meeting", 0
        Stream.of(recording.attendance).post(Heard(recording.pk.bytes, str(number), *about))


@pytest.mark.consent
def test_an_erasure_empties_the_stream_and_keeps_what_the_others_sent(session):
    session.attendances.update(shard=0)
    gone, kept, _ = recordings_of(session)
    for recording in (gone, kept):
        report_tones(session, recording, 1)
    workers.advance(session, stores=False)
    report_tones(session, gone, 2)

    erasure.erase(gone.attendance.participant)
    workers.advance(session, stores=False)

    assert not workers.streamed(session)
    workers.forget_shards()
    assert onsets_s(session) == [0]


def test_a_tone_that_is_reported_again_or_by_a_second_tab_counts_once(session, monkeypatch):
    monkeypatch.setattr(shard, "_ENTRIES_AT_ONCE", 2)
    recording = recordings_of(session)[0]
    report_tones(session, recording, 5)
    report_tones(session, recording, 5, late_s=0.01)
    workers.advance(session)

    workers.forget_shards()
    report_tones(session, recording, 5)
    workers.advance(session)

    assert [event.onset_s - session.started_s for event in workers.pending(session)] == [*range(5)]
