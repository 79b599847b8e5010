import time
from itertools import count
from types import SimpleNamespace
from uuid import uuid4

import numpy as np
import pytest

from devices import registry
from devices.blocks import Block
from devices.protocol import Hello
from sessions import schedule
from sessions.calibration import history, steps
from sessions.ingest import admission
from sessions.models import Calibration, CalibrationTarget, Cues, Session, Status, Step
from sessions.participation import membership, page_content
from tests.support.live import make_session

FIRST = steps.CHECKPOINTS[0]
CLOCK = count(int(time.time()) - 10_000)


@pytest.fixture(autouse=True)
def _one_clock(monkeypatch):
    """Tones and steps take their times from one counter, so they are in order without waiting."""
    monkeypatch.setattr(steps, "time", SimpleNamespace(time=lambda: next(CLOCK)))


def at_first_block(participant, channels=("Cz", "Pz"), output_latency_s=0.02, **session):
    attendance = membership.join(make_session(participant.cohort, **session), participant)
    recording = attendance.recordings.create(model="Cap", channels=list(channels), rate_hz=250)
    steps.change_headset(attendance, recording)
    steps.confirm_signal(attendance)
    steps.confirm_sound(attendance, output_latency_s)
    attendance.status = Status.CALIBRATING
    return attendance


def hear(attendance, block, targets):
    steps.begin_block(attendance)
    for _ in range(targets):
        onset_s = next(CLOCK)
        CalibrationTarget.objects.create(
            recording=attendance.recording, block=block, onset_s=onset_s
        )
        steps.move_on(attendance)


def fit(attendance, verdict):
    attendance.recording.fit_requests.update(is_pending=False)
    attendance.candidate = Calibration.objects.create(
        recording=attendance.recording,
        verdict=verdict,
        training_rate=77,
        has_ignore_block=True,
        output_latency_s=attendance.output_latency_s,
    )
    attendance.recording.history.create(
        calibration=attendance.candidate,
        kind="calibration",
        setup=history.setup_of(attendance, attendance.recording),
        output_latency_s=attendance.output_latency_s,
        is_accepted=False,
    )
    attendance.save()
    steps.move_on(attendance)


def calibrated(participant):
    attendance = at_first_block(participant)
    hear(attendance, Block.IGNORE, 20)
    hear(attendance, Block.ATTEND, FIRST)
    fit(attendance, "ready")
    steps.report_count(attendance, FIRST - 1)
    return attendance


def test_a_good_calibration_stops_at_the_first_checkpoint(participant):
    attendance = calibrated(participant)

    outcome = page_content.page_state(attendance).outcome
    assert outcome.headline == "You are ready"
    assert outcome.count == f"You counted {FIRST - 1} rare tones, and {FIRST} were played."
    assert attendance.recording.fit_requests.count() == 1


@pytest.mark.parametrize("verdict", ["weak", "unusable"])
def test_a_poor_calibration_runs_to_the_last_checkpoint(participant, verdict):
    attendance = at_first_block(participant)
    hear(attendance, Block.IGNORE, 20)
    for targets in np.diff([0, *steps.CHECKPOINTS]):
        assert attendance.step == Step.ATTEND
        hear(attendance, Block.ATTEND, targets)
        fit(attendance, verdict)

    steps.report_count(attendance, 60)
    steps.accept_verdict(attendance)

    assert attendance.recording.fit_requests.count() == len(steps.CHECKPOINTS)
    state = page_content.page_state(attendance)
    assert (state.panel, bool(state.standing)) == (Step.LISTENING, verdict == "unusable")


def test_no_step_can_be_skipped(participant):
    attendance = at_first_block(participant)

    steps.report_count(attendance, 3)
    steps.accept_verdict(attendance)
    steps.reuse(attendance)

    assert attendance.step == Step.IGNORE


def test_a_calibration_is_reused_only_with_the_same_headset_and_output(participant):
    steps.accept_verdict(calibrated(participant))

    assert not steps.can_reuse(at_first_block(participant, channels=["Fz"]))
    assert not steps.can_reuse(at_first_block(participant, output_latency_s=0.29))
    again = at_first_block(participant)
    steps.reuse(again)
    assert (again.step, again.awaits_model) == (Step.LISTENING, True)


def test_a_calibration_from_before_a_change_of_output_is_not_offered_again(participant):
    steps.accept_verdict(calibrated(participant))
    again = at_first_block(participant)
    steps.reuse(again)

    steps.change_output(again)
    assert (again.step, again.calibration) == (Step.SOUND, None)
    assert "sound output changed" in again.restart_reason
    steps.confirm_sound(again, 0.02)

    assert not steps.can_reuse(again)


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
    assert again.awaits_model == (step == Step.LISTENING)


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


def test_pairing_the_same_headset_again_keeps_the_calibration(participant, redis):
    attendance = calibrated(participant)
    hello = Hello(stream=uuid4(), channels=("Cz", "Pz"), rate_hz=250, model="Cap")

    recording = admission.admit(registry.register(participant)[0], hello)

    assert recording == attendance.recording
    assert recording.attendance.calibration == attendance.calibration


def tones(**changes):
    return {"stored_protocol": schedule.Protocol(**changes).model_dump(mode="json")}


@pytest.mark.parametrize(
    ("session", "is_offered"),
    [
        (tones(interval_s=2, group_size=8), True),
        (tones(target_hz=4000, standards_hz=(200,)), False),
        (tones(target_hz=1000, standards_hz=(500,)), False),
        ({"cues": Cues.MARKERS, "target_codes": ["2"], "standard_codes": ["1"]}, False),
    ],
)
def test_a_calibration_is_reused_only_with_the_same_tones(participant, session, is_offered):
    steps.accept_verdict(calibrated(participant))

    assert steps.can_reuse(at_first_block(participant, **session)) == is_offered


def test_a_copy_that_an_old_release_took_to_other_tones_is_not_offered_for_them(participant):
    other = tones(target_hz=4000, standards_hz=(200,))
    attendance = calibrated(participant)
    steps.accept_verdict(attendance)
    Calibration.objects.update(is_reused=True)
    Session.objects.update(**other)

    assert not steps.can_reuse(at_first_block(participant, **other))


def calibrate_again(attendance, verdict):
    steps.restart(attendance, Step.SIGNAL)
    steps.confirm_signal(attendance)
    steps.confirm_sound(attendance, 0.02)
    hear(attendance, Block.IGNORE, 20)
    hear(attendance, Block.ATTEND, steps.CHECKPOINTS[-1])
    fit(attendance, verdict)
    steps.report_count(attendance, 60)


@pytest.mark.parametrize(
    ("verdict", "choose", "is_replaced"),
    [
        ("weak", steps.accept_verdict, True),
        ("weak", steps.go_back, False),
        ("unusable", steps.accept_verdict, False),
    ],
)
def test_a_new_calibration_replaces_a_good_one_only_if_it_works_and_is_accepted(
    participant, verdict, choose, is_replaced
):
    attendance = calibrated(participant)
    steps.accept_verdict(attendance)
    old = attendance.calibration
    calibrate_again(attendance, verdict)
    assert attendance.calibration == old
    assert page_content.page_state(attendance).outcome.would_replace

    choose(attendance)
    steps.go_back(attendance)

    attendance.refresh_from_db()
    assert (attendance.step, attendance.calibration != old) == (Step.LISTENING, is_replaced)


def test_there_is_no_way_back_to_a_calibration_for_another_output(participant):
    attendance = calibrated(participant)
    steps.accept_verdict(attendance)
    steps.restart(attendance, Step.SOUND)

    steps.confirm_sound(attendance, 0.29)

    assert not steps.can_go_back(attendance)


@pytest.mark.parametrize("is_listening", [False, True])
def test_someone_who_is_ready_can_go_on_for_longer(participant, is_listening):
    attendance = calibrated(participant)
    if is_listening:
        steps.accept_verdict(attendance)

    steps.go_on(attendance)
    hear(attendance, Block.ATTEND, steps.FURTHER_TARGETS - 1)
    assert attendance.step == Step.ATTEND
    hear(attendance, Block.ATTEND, 1)
    assert steps.is_fitting(attendance)
    fit(attendance, "ready")
    steps.report_count(attendance, 30)

    assert page_content.page_state(attendance).outcome.count.endswith("30 were played.")
