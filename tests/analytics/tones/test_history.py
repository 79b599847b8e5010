"""A person's history with their headset, across days. All the EEG is simulated."""

import io
import json
import zipfile
from datetime import timedelta
from importlib import import_module

import numpy as np
import pytest
from django.apps import apps
from django.utils import timezone

from analytics.science.p300 import calibration as science
from analytics.science.p300.summary import Summary
from devices.blocks import Block
from participants import consent, erasure
from participants.models import Cohort, Purpose
from participants.signals import retention_due
from sessions.calibration import steps
from sessions.models import Attendance, Calibration, HistoryEntry, Step
from sessions.tasks import drop_unconsented
from tests.support.listeners import CHANNELS
from tests.support.people import client_for, make_participant, own_data


def mean_llr(epochs):
    return np.mean([epoch.llr for epoch in epochs])


def come_back(office, participant, **session):
    room = office.room(**session)
    person = room.enter(participant)
    person.press("come-back")
    room.work()
    return room, person


def test_a_clear_response_stops_the_calibration_at_the_first_checkpoint(office):
    room = office.room()
    person = room.enter(p300_uv=30)

    room.calibrate(person)

    assert steps.CHECKPOINTS == science.CHECKPOINTS
    assert person.model.verdict == "ready"
    assert person.recording.fit_requests.count() == 1


def test_a_returning_person_counts_from_the_first_tone_and_each_week_adds_to_their_model(office):
    (participant,) = office.calibrated(1)

    for earlier in ("1 earlier calibration", "1 earlier calibration and 1 earlier meeting"):
        room, person = come_back(office, participant)
        assert (person.page.panel, person.page.standing) == (Step.LISTENING, "")
        assert person.model.rests_on == f"It rests on {earlier}."
        room.start()
        room.wait(30)
        room.end()

        assert person.blocks() <= {Block.MEETING}
        assert person.targets()[0].evidence is not None
        assert mean_llr(person.targets()) > 1


@pytest.mark.parametrize(
    ("protocol", "channels"),
    [({"target_hz": 4000, "standards_hz": (200,)}, ("Cz", "Pz")), ({}, ("Fz", "Cz"))],
)
def test_history_is_of_no_use_with_other_tones_or_another_headset(office, protocol, channels):
    (participant,) = office.calibrated(1)
    room = office.room(protocol=protocol)
    person = room.enter(participant, channels=channels)

    assert not person.page.can_come_back
    room.calibrate(person)

    assert "earlier" not in person.model.rests_on


def test_someone_who_calibrates_on_a_later_day_skips_the_ignore_block(office):
    (participant,) = office.calibrated(1)
    room, person = come_back(office, participant)

    person.press("try-again")
    room.calibrate(person)

    assert Block.IGNORE not in person.blocks()
    assert person.model.has_ignore_block
    assert "calibration targets and 1 earlier calibration" in person.model.rests_on


def test_going_on_for_longer_adds_to_the_calibration_in_use(office):
    room = office.room()
    person = room.enter(p300_uv=12)
    room.calibrate(person)
    first = person.model

    person.press("go-on")
    room.finish_blocks(person, accept=False)
    assert person.model == first
    person.press("accept")

    longer, short = (science.Calibration.from_dict(m.document).basis for m in (person.model, first))
    assert longer.history_targets == short.calibration_targets
    assert longer.calibration_targets >= steps.FURTHER_TARGETS
    assert person.recording.history.filter(is_accepted=True).count() == 2


def test_a_calibration_that_was_given_up_plays_no_part_in_later_models(office):
    room = office.room()
    person = room.enter()
    room.calibrate(person)
    kept = person.model
    person.pays_attention = False
    person.press("try-again")
    room.calibrate(person, accept=False)

    person.press("go-back")
    room.end()

    assert person.model == kept
    _, again = come_back(office, person.participant)
    assert again.model.rests_on == "It rests on 1 earlier calibration."
    alone = science.combine(CHANNELS, history=[Summary.from_dict(kept.history_entry.document)])
    assert again.model.information == pytest.approx(alone.slope**2)


def as_format_1(calibration):
    """Leave only what the first release stored of a calibration, and then migrate."""
    added = ("separation", "shared_error", "basis", "summary")
    fitted = {name: value for name, value in calibration.document.items() if name not in added}
    Calibration.objects.update(
        unfiled=fitted | {"format": 1}, information=None, rests_on="", from_s=None, until_s=None
    )
    HistoryEntry.objects.all().delete()
    import_module("analytics.migrations.0014_calibrations_in_one_format").upgrade(apps, None)


def test_a_calibration_in_format_1_becomes_history_that_counts_after_30_s(office):
    (participant,) = office.calibrated(1)
    as_format_1(participant.attendances.get().calibration)

    room, person = come_back(office, participant)
    room.start()
    room.wait(90)
    room.end()

    assert person.blocks() <= {Block.MEETING}
    assert person.model.rests_on.startswith("It rests on 1 earlier calibration and ")
    assert mean_llr(person.targets()[8:]) > 1
    assert come_back(office, participant)[1].model.is_usable


@pytest.mark.consent
def test_a_calibration_in_format_1_of_someone_who_has_withdrawn_becomes_no_history(office):
    (participant,) = office.calibrated(1)
    consent.withdraw(participant)

    as_format_1(Calibration.objects.last())

    assert not HistoryEntry.objects.exists()


def expire(attendances):
    attendances.update(joined_at=timezone.now() - timedelta(days=2))
    before = timezone.now() - timedelta(days=1)
    retention_due.send(Cohort, cohort=Cohort.objects.get(), before=before)


@pytest.mark.consent
def test_once_their_calibration_has_expired_a_person_is_asked_for_another(office):
    (participant,) = office.calibrated(1)
    first = participant.attendances.get()
    room, _ = come_back(office, participant)
    room.start()
    room.wait(30)
    room.end()

    expire(Attendance.objects.filter(pk=first.pk))

    assert [entry.kind for entry in HistoryEntry.objects.all()] == ["meeting"]
    assert not office.room().enter(participant).page.can_come_back
    expire(participant.attendances)
    assert not HistoryEntry.objects.exists()


@pytest.mark.consent
def test_history_needs_no_raw_eeg_and_is_in_the_persons_download(office, cohort):
    participant = make_participant(cohort, [Purpose.LIVE])
    office.calibrated([participant])
    drop_unconsented(participant.pk)
    room, person = come_back(office, participant)
    room.start()
    room.wait(30)
    room.end()

    download = own_data(client_for(participant))

    with zipfile.ZipFile(io.BytesIO(download)) as archive:
        names = [name for name in archive.namelist() if name.endswith("recording.json")]
        found = [entry for name in names for entry in json.loads(archive.read(name))["history"]]
    assert sorted(Summary.from_dict(entry).is_meeting for entry in found) == [False, True]
    assert mean_llr(person.targets()) > 1


def withdraw(participant):
    consent.withdraw(participant)
    drop_unconsented(participant.pk)


@pytest.mark.consent
@pytest.mark.parametrize("leave", [withdraw, erasure.erase])
def test_history_goes_with_withdrawal_and_with_erasure(office, leave):
    leaver, stayer = office.calibrated(2)

    leave(leaver)

    owners = HistoryEntry.objects.values_list("recording__attendance__participant", flat=True)
    assert list(owners) == [stayer.pk]


@pytest.mark.consent
def test_someone_who_withdraws_and_agrees_again_in_one_meeting_starts_afresh(office):
    room = office.room()
    person = room.enter()
    room.calibrate(person)

    withdraw(person.participant)

    assert (person.model, person.attendance.step) == (None, Step.SIGNAL)


@pytest.mark.consent
def test_a_new_consent_form_keeps_the_history(office, cohort):
    participant = make_participant(cohort, ())
    consent.give(participant, consent.current_form(cohort), list(Purpose))
    office.calibrated([participant])

    form = consent.publish(cohort, consent.wording_of(consent.current_form(cohort)))
    drop_unconsented(participant.pk)
    consent.give(participant, form, [Purpose.LIVE])

    assert office.room().enter(participant).page.can_come_back
