"""An event as its audience meets it."""

import json

import numpy as np
import pytest
from django.urls import reverse

from participants import consent
from participants.models import Participant, Purpose
from sessions import access, lifecycle
from sessions.events import programme
from sessions.ingest import raw
from sessions.models import Attendance, Recording, Session, Status, Step
from sessions.participation import membership
from tests.support.events import make_event, make_talk
from tests.support.guests import knock
from tests.support.live import Wire, make_session, next_matching, socket_as
from tests.support.people import client_for
from tests.support.probes import fitted
from tests.support.services import eventually


@pytest.fixture
def event(cohort):
    cohort.allows_guests = True
    cohort.save()
    return make_event(cohort)


def calibrated(talk, participant):
    own = membership.join(talk, participant)
    own.recording = own.recordings.create(channels=["Cz"], rate_hz=250)
    own.calibration = own.recording.calibrations.create(
        verdict="ready", auc=0.8, has_ignore_block=True, document=fitted(1.5)
    )
    own.step, own.status = Step.LISTENING, Status.READY
    own.save()
    return own


def where(participant):
    return participant.attendances.get(has_left=False)


def test_one_answer_at_the_door_opens_every_talk_of_the_event_and_nothing_else(event, cohort):
    talks, lone = [make_talk(event, track) for track in "AB"], make_session(cohort)

    browser, guest = knock(event).client, Participant.objects.get()

    for talk in talks:
        browser.post(reverse("join", args=[talk.pk]))
        assert where(guest).session == talk
    assert set(access.meetings_of(guest)) == set(talks)
    assert browser.post(reverse("join", args=[lone.pk])).status_code == 404
    assert guest.consents.count() == 1


def test_a_calibration_goes_along_and_outlives_the_talk_that_it_was_made_in(event, participant):
    first, second = (make_talk(event, track, state="running") for track in "AB")
    calibrated(first, participant)

    membership.join(second, participant)
    first.attendances.all().delete()

    own = where(participant)
    assert (own.session, own.step, own.recording.channels) == (second, Step.LISTENING, ["Cz"])
    assert (own.calibration.document, own.calibration.is_reused) == (fitted(1.5), True)


def test_going_back_and_forth_adds_no_rows(event, participant):
    first, second = (make_talk(event, track, state="running") for track in "AB")
    calibrated(first, participant)

    for talk in (second, first, second, first):
        membership.join(talk, participant)

    assert (Attendance.objects.count(), Recording.objects.count()) == (2, 2)
    assert [own.calibrations.count() for own in Recording.objects.all()] == [1, 1]


@pytest.mark.parametrize(
    ("track", "later", "wanted"),
    [
        ("A", [("B", 5, "lobby"), ("A", 10, "lobby")], "A at 10"),
        ("A", [("", 5, "lobby"), ("A", 10, "lobby")], " at 5"),
        ("A", [("A", 5, "cancelled"), ("A", 10, "lobby")], "A at 10"),
        ("A", [("A", 60, "scheduled")], None),
        ("", [("A", 5, "lobby"), ("B", 5, "lobby")], None),
    ],
)
def test_a_talk_leads_to_the_next_in_its_track_unless_there_is_a_choice(
    event, track, later, wanted
):
    talk = make_talk(event, track)
    for own in later:
        make_talk(event, *own)

    assert getattr(programme.following(talk), "title", None) == wanted


@pytest.mark.consent
@pytest.mark.parametrize("stop", ["pause", "leave", "withdraw"])
def test_the_end_of_a_talk_starts_no_recording_of_someone_who_had_stopped(
    event, participant, stop, django_capture_on_commit_callbacks, redis
):
    first, _ = make_talk(event, state="running"), make_talk(event, in_min=10)
    own = calibrated(first, participant)
    with django_capture_on_commit_callbacks(execute=True):
        consent.withdraw(participant) if stop == "withdraw" else getattr(membership, stop)(own)

    lifecycle.end(first)

    assert not Attendance.objects.filter(recording_since_s__isnull=False).exists()


@pytest.mark.consent
def test_a_pause_that_names_the_last_talk_stops_the_next(event, participant):
    first, second = make_talk(event, state="running"), make_talk(event, in_min=10)
    calibrated(first, participant)
    lifecycle.end(first)
    assert (where(participant).session, where(participant).is_taking_part) == (second, True)

    client_for(participant).post(reverse("join-act", args=[first.pk]), {"action": "pause"})

    assert not where(participant).is_taking_part


@pytest.mark.consent
def test_someone_who_only_answers_agrees_to_nothing_and_cannot_be_recorded(event):
    first, second = (make_talk(event, track, state="running") for track in "AB")
    browser, guest = knock(event, only_answers=1).client, Participant.objects.get()

    assert "only_answers" in browser.get(event.join_path).text
    for talk in (first, second):
        browser.post(reverse("join", args=[talk.pk]), {"only_answers": 1})
    resumed = browser.post(reverse("join-act", args=[second.pk]), {"action": "resume"})

    own = where(guest)
    assert (own.session, own.is_taking_part, own.recording_since_s) == (second, True, None)
    assert (consent.allows(guest.pk, Purpose.LIVE), resumed.status_code) == (False, 400)


def test_a_bridge_stays_connected_through_two_moves_and_every_sample_is_stored_once(stack, event):
    first, second = (make_talk(event, track, state="running") for track in "AB")
    third = make_talk(event, "B", in_min=10)
    wire = Wire(stack, first)

    def press(page, talk):
        page.send(json.dumps({"type": "move", "to": str(talk.pk)}))

    def arrives(page, talk):
        next_matching(page, lambda said: said.get("talk", {}).get("id") == str(talk.pk))
        # The wire's EEG lies in the past.
        Attendance.objects.filter(session=talk).update(recording_since_s=wire.start_s)

    listener = f"/ws/sessions/{first.pk}/listener/"
    with wire.connected(), socket_as(stack, listener, wire.participant) as page:
        wire.send_seconds(range(10))
        wire.flush()
        press(page, make_talk(make_event(event.cohort)))
        assert "not open" in next_matching(page, lambda said: "message" in said)["message"]
        press(page, second)
        arrives(page, second)
        wire.send_seconds(range(10, 20))
        wire.flush()
        lifecycle.end(Session.objects.get(pk=second.pk))
        arrives(page, third)
        wire.send_seconds(range(20, 30))
        wire.flush()

    def stored(talk):
        frames = raw.stored_frames(Recording.objects.get(attendance__session=talk))
        return [frame.samples for frame in frames]

    eventually(lambda: [len(stored(talk)) for talk in (first, second, third)] == [10, 10, 10])
    samples = np.concatenate([*stored(first), *stored(second), *stored(third)])
    np.testing.assert_array_equal(samples, wire.eeg[: len(samples)])


def test_someone_who_cannot_be_let_in_is_told_why(event, participant):
    talk, browser = make_talk(event), client_for(participant)
    event.cohort.archived_at = talk.created_at
    event.cohort.save()

    page = browser.post(reverse("join", args=[talk.pk]), {"only_answers": 1}, follow=True)

    assert ("is archived" in page.text, Attendance.objects.count()) == (True, 0)
