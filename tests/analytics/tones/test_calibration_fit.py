import time

import pytest
from django.db import OperationalError

from analytics.scores import fit_attempts
from analytics.tones import calibration_fit, tasks
from sessions.calibration import steps
from sessions.models import Attendance, Calibration, FitRequest, Step
from sessions.participation import membership, page_content
from tests.support.live import make_session


@pytest.fixture
def cue(participant, redis):
    attendance = membership.join(make_session(participant.cohort), participant)
    steps.change_headset(attendance, attendance.recordings.create(channels=["Cz"], rate_hz=250))
    steps.restart(attendance, Step.VERDICT)
    return steps.request_fit(attendance.recording_id, time.time())


def assert_ended_in_a_fault(cue):
    cue.refresh_from_db()
    outcome = page_content.page_state(Attendance.objects.get()).outcome
    assert not cue.is_pending
    assert (outcome.is_usable, "on our side" in outcome.meaning) == (False, True)


def test_a_fit_that_raises_an_error_ends_with_a_verdict(cue, monkeypatch, caplog):
    monkeypatch.setattr(calibration_fit.science, "calibrate", lambda *_, **__: 1 / 0)

    tasks.calibrate(cue.pk)

    assert_ended_in_a_fault(cue)
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("error", [OperationalError, SystemExit])
def test_a_fit_that_keeps_losing_its_database_or_its_worker_is_given_up(cue, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(calibration_fit.science, "calibrate", fail)
    for _ in range(fit_attempts.MOST_ATTEMPTS):
        with pytest.raises(error):
            tasks.calibrate(cue.pk)

    tasks.calibrate(cue.pk)

    assert_ended_in_a_fault(cue)


def test_a_fit_is_dropped_if_they_have_started_again(cue):
    Attendance.objects.update(calibrating_since_s=cue.onset_s + 1)

    tasks.calibrate(cue.pk)

    assert not FitRequest.objects.filter(is_pending=True).exists()
    assert not Calibration.objects.exists()
