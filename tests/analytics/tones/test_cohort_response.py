"""The cohort's response, and the newcomers who start from it. All the EEG is simulated."""

import io
import json
import zipfile

import numpy as np
import pytest
from django.urls import reverse

from analytics.science.p300.cohort import Cohort
from analytics.tones import cohort_response
from devices.blocks import Block
from participants import consent, erasure
from participants.models import Participant, Purpose
from sessions.calibration import history
from sessions.models import Calibration, CohortResponse, HistoryEntry, Step
from sessions.tasks import drop_unconsented
from tests.support.people import client_for, make_participant, own_data

NOT_FOR_NEWCOMERS = [purpose for purpose in Purpose if purpose != Purpose.COHORT]
QUIET_MEETING = {"interval_s": 1.0, "group_size": 5}


def responses():
    """Return the people in each response that exists, the largest first."""
    found = CohortResponse.objects.exclude(data=None).order_by("-people", "pk")
    owner = "recording__attendance__participant"
    return [set(response.members.values_list(owner, flat=True)) for response in found]


def at_the_choice(room, participant=None, **head):
    person = room.enter(participant, **head)
    person.press("confirm-signal", "confirm-sound")
    return person


def newcomer_in_a_meeting(office, **session):
    room = office.room(**session)
    person = at_the_choice(room)
    person.press("borrow")
    room.start()
    room.wait(33, step_s=3)
    return room, person


def test_a_newcomer_counts_after_half_a_minute_and_for_less_than_with_a_calibration(office):
    lenders = office.calibrated(3)

    room, person = newcomer_in_a_meeting(office, protocol=QUIET_MEETING)

    assert person.page.is_counted
    assert person.model.rests_on == "It rests on a cohort of 3 and 6 meeting targets."
    calibrated = [lender.attendances.get().calibration for lender in lenders]
    assert (person.model.verdict, {model.verdict for model in calibrated}) == ("weak", {"ready"})
    assert person.model.information < min(model.information for model in calibrated)
    assert person.model.shared_error > 0
    room.wait(45)
    person.pays_attention = False
    room.wait(45)
    counted = [epoch.llr for epoch in person.targets() if epoch.evidence is not None]
    assert len(person.targets()) - len(counted) == 6
    assert np.mean(counted[:8]) > 0 > np.mean(counted[-8:])


def test_a_cohort_that_fails_on_held_out_people_lets_nobody_skip_the_calibration(office):
    office.calibrated(3, p300_uv=0)

    person = at_the_choice(office.room())
    person.press("borrow")

    assert [response.is_proved for response in CohortResponse.objects.all()] == [False]
    assert (person.page.panel, person.page.can_borrow) == (Step.IGNORE, False)


def test_a_response_is_only_for_its_own_channels_tones_and_cohort(office):
    office.calibrated(3)

    assert at_the_choice(office.room(), channels=("Pz", "Cz")).page.can_borrow
    assert not at_the_choice(office.room(), channels=("Fz", "Cz")).page.can_borrow
    assert not at_the_choice(office.room(protocol={"target_hz": 4000})).page.can_borrow
    real = at_the_choice(office.room()).attendance
    real.recording.is_simulated = False
    assert not history.has_proved_cohort(real)
    office.cohort = type(office.cohort).objects.create(name="Another", min_group_size=3)
    assert not at_the_choice(office.room()).page.can_borrow


@pytest.mark.consent
def test_only_a_whole_group_of_people_who_agreed_makes_a_response(office, cohort):
    guest, decliner = make_participant(cohort), make_participant(cohort, NOT_FOR_NEWCOMERS)
    willing = office.calibrated(2)
    office.calibrated([decliner, *willing])
    room = office.room()
    room.calibrate(room.enter(guest))
    Participant.objects.filter(pk=guest.pk).update(is_guest=True)
    room.end()
    assert responses() == []

    willing += office.calibrated(1)
    office.calibrated(2)

    assert responses() == [{person.pk for person in willing}]


@pytest.mark.consent
def test_any_two_responses_differ_by_a_whole_group_and_nobody_starts_from_their_own(office):
    first, second = office.calibrated(3), office.calibrated(3)

    everyone, *panels = responses()

    assert panels in ([{p.pk for p in first}, {p.pk for p in second}][::way] for way in (1, -1))
    assert everyone == panels[0] | panels[1]
    own = history.cohort_responses(office.room().enter(first[0]).attendance)
    assert [set(response.members.all()) for response in own] == [
        set(HistoryEntry.objects.filter(recording__attendance__participant__in=second))
    ]


def withdraw(participant):
    consent.withdraw(participant)
    drop_unconsented(participant.pk)


def stop_helping(participant):
    consent.give(participant, consent.current_form(participant.cohort), NOT_FOR_NEWCOMERS)
    drop_unconsented(participant.pk)


def expire(participant):
    participant.attendances.all().delete()


@pytest.mark.consent
@pytest.mark.parametrize("leave", [withdraw, stop_helping, erasure.erase, expire])
def test_the_response_and_its_copies_forget_someone_who_leaves(office, cohort, leave):
    leaver, *_ = office.calibrated(3)
    stayers = office.calibrated(3)
    room, newcomer = newcomer_in_a_meeting(office)
    tainted = newcomer.model
    assert "a cohort of 6" in tainted.rests_on

    leave(leaver)

    assert responses() == [{person.pk for person in stayers}]
    room.wait(3)
    cohort_response.renew(cohort)
    assert responses() == [{person.pk for person in stayers}]
    assert "a cohort of 3" in newcomer.model.rests_on
    assert newcomer.page.is_counted
    for model in (tainted, *(person.attendances.get().calibration for person in stayers)):
        model.refresh_from_db()
        assert (model.is_forgotten, model.document) == (True, {})
    assert office.room().enter(stayers[0]).page.can_come_back


@pytest.mark.consent
def test_a_newcomer_whose_cohort_has_gone_is_told_to_calibrate(office):
    leaver, *_ = office.calibrated(3)
    room, person = newcomer_in_a_meeting(office)

    withdraw(leaver)
    room.wait(3)

    assert not person.page.is_counted
    assert "you need a calibration" in person.page.standing
    room.end()
    assert not office.room().enter(person.participant).page.can_come_back


def test_a_newcomer_who_never_calibrates_starts_at_once_the_next_time(office):
    office.calibrated(3)
    room, person = newcomer_in_a_meeting(office)
    room.end()

    room = office.room()
    again = room.enter(person.participant)
    again.press("come-back")
    room.work()

    assert again.model.rests_on == "It rests on 1 earlier meeting and a cohort of 3."
    assert (again.model.is_usable, again.page.has_calibrated) == (True, False)
    assert Block.ATTEND not in again.blocks()


@pytest.mark.consent
def test_no_download_holds_the_cohorts_response(office):
    office.calibrated(3)
    _, person = newcomer_in_a_meeting(office)

    download = own_data(client_for(person.participant))

    with zipfile.ZipFile(io.BytesIO(download)) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("recording.json"))
        models = json.loads(archive.read(name))["calibrations"]
    assert {model["detector"] for model in models} == {None}
    assert Calibration.objects.get(pk=person.model.pk).document["detector"]


def test_a_response_that_raises_an_error_is_not_built_for_ever(office, cohort, monkeypatch):
    calls = []
    monkeypatch.setattr(Cohort, "of", lambda *_: calls.append(1) or 1 / 0)
    office.calibrated(3)

    cohort_response.renew(cohort)

    assert len(calls) == 1
    assert not at_the_choice(office.room()).page.can_borrow


def test_the_analysts_pages_say_what_each_model_rests_on(office, analyst):
    office.calibrated(3)
    room, person = newcomer_in_a_meeting(office)
    room.end()

    for path in (
        reverse("session-people", args=[room.session.pk]),
        reverse("session-person", args=[room.session.pk, person.recording.pk]),
    ):
        assert "a cohort of 3 and 6 meeting targets" in client_for(analyst).get(path).text
