import time
from uuid import uuid4

import pytest

from devices import registry
from devices.protocol import Hello
from sessions import steps
from sessions.models import Block, Calibration, Status, Step
from sessions.participation import membership, page_content
from sessions.streams import admission
from tests.support.live import make_session


def at_first_block(participant, channels=("Cz", "Pz"), output_latency_s=0.02):
    attendance = membership.join(make_session(participant.cohort), participant)
    recording = attendance.recordings.create(model="Cap", channels=list(channels), rate_hz=250)
    steps.change_headset(attendance, recording)
    steps.confirm_signal(attendance)
    steps.confirm_sound(attendance, output_latency_s)
    attendance.status = Status.CALIBRATING
    return attendance


def hear(attendance, block, targets):
    steps.begin_block(attendance)
    for _ in range(targets):
        onset_s = time.time() + attendance.recording.events.count()
        fields = {"block": block, "code": "target", "is_target": True, "onset_s": onset_s}
        attendance.recording.events.create(session=attendance.session, **fields)
        steps.move_on(attendance)


def fit(attendance, verdict):
    attendance.recording.events.update(is_pending=False)
    attendance.calibration = Calibration.objects.create(
        recording=attendance.recording,
        verdict=verdict,
        discrimination_rate=77,
        has_ignore_block=True,
        output_latency_s=attendance.output_latency_s,
        fitted={},
    )
    attendance.save()
    steps.move_on(attendance)


def calibrated(participant):
    attendance = at_first_block(participant)
    hear(attendance, Block.IGNORE, 20)
    hear(attendance, Block.ATTEND, 30)
    fit(attendance, "ready")
    steps.report_count(attendance, 29)
    return attendance


def test_a_good_calibration_stops_at_the_first_checkpoint(participant):
    attendance = calibrated(participant)

    outcome = page_content.page_state(attendance).outcome
    assert outcome.headline == "You are ready"
    assert outcome.count == "You counted 29 rare tones, and 30 were played."
    assert attendance.recording.events.filter(block=Block.CALIBRATE).count() == 1


@pytest.mark.parametrize(("verdict", "step"), [("weak", "listening"), ("unusable", "verdict")])
def test_a_poor_calibration_runs_to_the_last_checkpoint(participant, verdict, step):
    attendance = at_first_block(participant)
    hear(attendance, Block.IGNORE, 20)
    for targets in (30, 10, 10, 10):
        assert attendance.step == Step.ATTEND
        hear(attendance, Block.ATTEND, targets)
        fit(attendance, verdict)

    steps.report_count(attendance, 60)
    steps.accept_verdict(attendance)

    assert attendance.recording.events.filter(block=Block.CALIBRATE).count() == 4
    assert attendance.step == step


def test_no_step_can_be_skipped(participant):
    attendance = at_first_block(participant)

    steps.report_count(attendance, 3)
    steps.accept_verdict(attendance)
    steps.reuse(attendance)

    assert attendance.step == Step.IGNORE


def test_a_calibration_is_reused_only_with_the_same_headset_and_output(participant):
    steps.accept_verdict(calibrated(participant))

    assert steps.reusable(at_first_block(participant, channels=["Fz"])) is None
    assert steps.reusable(at_first_block(participant, output_latency_s=0.29)) is None
    again = at_first_block(participant)
    steps.reuse(again)
    assert (again.step, again.calibration.recording) == (Step.LISTENING, again.recording)


def test_a_calibration_from_before_a_change_of_output_is_not_offered_again(participant):
    steps.accept_verdict(calibrated(participant))
    again = at_first_block(participant)
    steps.reuse(again)

    steps.change_output(again)
    assert (again.step, again.calibration) == (Step.SOUND, None)
    assert "sound output changed" in again.restart_reason
    steps.confirm_sound(again, 0.02)

    assert steps.reusable(again) is None


@pytest.mark.parametrize(
    ("output_latency_s", "step", "reason"),
    [(0.03, Step.LISTENING, ""), (0.29, Step.SOUND, steps.NEW_OUTPUT)],
)
def test_someone_who_comes_back_skips_the_steps_only_with_the_same_output(
    participant, output_latency_s, step, reason
):
    steps.accept_verdict(calibrated(participant))
    again = at_first_block(participant)
    steps.restart(again, Step.SIGNAL)

    steps.come_back(again, output_latency_s)

    assert (again.step, again.restart_reason) == (step, reason)
    assert (again.calibration is not None) == (step == Step.LISTENING)


def test_nobody_comes_back_without_an_earlier_calibration(participant):
    attendance = at_first_block(participant)
    steps.restart(attendance, Step.SIGNAL)

    steps.come_back(attendance, 0.02)

    assert attendance.step == Step.SIGNAL


def test_calibration_tones_wait_while_there_is_no_signal(participant):
    attendance = at_first_block(participant)
    steps.begin_block(attendance)
    assert {tone.block for tone in page_content.page_state(attendance).tones} == {"ignore"}

    attendance.status = Status.AWAY

    assert page_content.page_state(attendance).tones == []


def test_joining_one_meeting_leaves_another(participant):
    first = at_first_block(participant)

    at_first_block(participant)

    first.refresh_from_db()
    assert (first.has_left, first.recording_since_s) == (True, None)


def test_leaving_in_the_middle_of_a_calibration_starts_it_again(participant):
    attendance = at_first_block(participant)
    hear(attendance, Block.IGNORE, 20)
    membership.leave(attendance)

    assert membership.join(attendance.session, participant).step == Step.IGNORE


def test_pairing_the_same_headset_again_keeps_the_calibration(participant):
    attendance = calibrated(participant)
    hello = Hello(stream=uuid4(), channels=("Cz", "Pz"), rate_hz=250, model="Cap")

    recording = admission.admit(registry.register(participant)[0], hello)

    assert recording == attendance.recording
    assert recording.attendance.calibration == attendance.calibration
