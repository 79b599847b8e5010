"""The three sources together. The people are simulated: these prove behaviour, not accuracy."""

import json
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from analytics.science.evaluation.groups import HeldOut
from analytics.science.p300.calibration import Calibration, Verdict, calibrate, combine
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.p300.learning import add_block
from analytics.science.p300.summary import Summary

CHANNELS = ("Cz", "Pz")
MIGRATION = import_module("analytics.migrations.0014_calibrations_in_one_format")


@pytest.fixture(scope="module")
def later(tones):
    def scored(calibration, **sizes):
        epochs, is_target = tones(99, 100, **sizes)
        return HeldOut(calibration.score(epochs).llr, is_target)

    return scored


@pytest.fixture(scope="module")
def first_30_s(tones):
    return add_block(None, *tones(1, 6, p300_uv=0), CHANNELS, None)


@pytest.fixture(scope="module")
def first_release():
    """A calibration of a simulated person, as the release with format 1 stored and scored it."""
    return json.loads(Path(__file__).with_name("calibration_format_1.json").read_text())


@pytest.fixture(scope="module")
def attended(tones):
    return add_block(None, *tones(1, 18), CHANNELS, None)


def test_a_newcomer_counts_on_a_proved_cohort_but_is_never_ready(cohort, attended, later):
    newcomer = combine(CHANNELS, cohort=cohort, meeting=attended)
    assert newcomer.verdict is Verdict.WEAK
    assert later(newcomer).auc > 0.8
    assert newcomer.shared_error > 0.05
    assert newcomer.basis.describe() == "It rests on a cohort of 5 and 18 meeting targets."


def test_a_newcomer_counts_for_less_where_people_differ_more(cohort, attended):
    varied = replace(cohort, held_out=replace(cohort.held_out, spread=1.2))
    sure, unsure = (combine(CHANNELS, cohort=c, meeting=attended) for c in (cohort, varied))
    assert unsure.slope / unsure.separation < 0.75 * sure.slope / sure.separation


def test_a_newcomer_counts_for_nothing_without_proof_eeg_or_a_response(
    cohort, attended, first_30_s, later
):
    unproved = combine(CHANNELS, cohort=replace(cohort, is_proved=False), meeting=attended)
    silent = combine(CHANNELS, cohort=cohort, meeting=first_30_s)
    for newcomer in (unproved, combine(CHANNELS, cohort=cohort), silent):
        assert newcomer.verdict is Verdict.UNUSABLE
        assert not later(newcomer).llr.any()


def test_the_model_knows_how_far_an_ignored_target_lies_above_a_standard(tones, later):
    ignoring, is_target = tones(0, 100, 12)
    calibration = calibrate(*tones(1, 60, 24), CHANNELS, ignoring.take(is_target))
    ignored = later(calibration, p300_uv=12)
    gap = ignored.llr[ignored.is_target].mean() - ignored.llr[~ignored.is_target].mean()
    assert gap > 1
    assert calibration.pitch_llr == pytest.approx(gap, rel=0.4)
    assert calibrate(*tones(1, 30), CHANNELS).pitch_llr == 0


def test_a_cohort_does_not_vouch_for_someone_who_showed_nothing(tones, cohort):
    verdicts = [calibrate(*tones(n, 60, 0), CHANNELS, cohort=cohort).verdict for n in range(6)]
    assert Verdict.READY not in verdicts
    assert verdicts.count(Verdict.UNUSABLE) >= 4


def test_a_returning_person_is_ready_at_once_or_after_a_short_check(tones, summarise, later):
    history = [summarise(0)]
    at_once = combine(CHANNELS, history=history)
    checked = calibrate(*tones(1, 6), CHANNELS, history=history)
    assert at_once.verdict is checked.verdict is Verdict.READY
    assert min(later(at_once).auc, later(checked).auc) > 0.8
    assert calibrate(*tones(1, 6), CHANNELS).verdict is not Verdict.READY
    assert checked.summary.targets == 6
    assert (
        checked.basis.describe() == "It rests on 6 calibration targets and 1 earlier calibration."
    )


def test_days_that_are_too_faint_alone_add_up(summarise, later):
    days = [summarise(seed, 15, p300_uv=6) for seed in range(8)]
    singly = [later(combine(CHANNELS, history=[day]), p300_uv=6).auc for day in days]
    assert later(combine(CHANNELS, history=days), p300_uv=6).auc > np.mean(singly) + 0.05


def test_an_earlier_ignore_block_still_takes_out_the_pitch(tones, later):
    ignoring, is_target = tones(0, 40, 0, 15)
    earlier = calibrate(*tones(1, 30, 12, 15), CHANNELS, ignoring.take(is_target))
    today = calibrate(*tones(2, 15, 12, 15), CHANNELS, history=[earlier.summary])
    ignored, attended = (later(today, p300_uv=uv, pitch_uv=15) for uv in (0, 12))
    assert today.has_ignore_block
    assert (
        ignored.llr[ignored.is_target].mean() < -0.3 < 0.3 < attended.llr[attended.is_target].mean()
    )


def test_history_that_lacks_a_channel_serves_on_the_other(summarise, first_30_s, later):
    calibration = combine(CHANNELS, history=[summarise(0, 60).on(["Pz"])], meeting=first_30_s)
    assert calibration.used_rows == (0, 1)
    assert later(calibration).auc > 0.8


def test_a_stored_calibration_gives_the_same_model_later(tones, first_30_s):
    made = calibrate(*tones(0, 20), CHANNELS)
    stored = Calibration.from_dict(json.loads(json.dumps(made.to_dict())))
    one, other = (combine(CHANNELS, calibration=c, meeting=first_30_s) for c in (made, stored))
    assert one.to_dict() == other.to_dict()


def test_format_1_scores_as_it_always_did(first_release):
    steps = np.arange(6 * 2 * len(TIMES_S)).reshape(6, 2, -1)
    epochs = Epochs(np.float32(9 * np.sin(0.37 * steps)), (None,) * 6)
    stored = Calibration.from_dict(MIGRATION.in_format_3(first_release["fitted"]))
    np.testing.assert_allclose(stored.score(epochs).llr, first_release["llr"], rtol=1e-12)
    assert stored.training_rate == first_release["fitted"]["discrimination_rate"]


def test_format_1_serves_as_history_once_the_noise_is_known(first_release, first_30_s, later):
    stored = Calibration.from_dict(MIGRATION.in_format_3(first_release["fitted"]))
    rebuilt = Summary.from_dict(MIGRATION.summary_of(first_release["fitted"]))
    today = combine(CHANNELS, history=[rebuilt], meeting=first_30_s)
    assert today.verdict is Verdict.READY
    assert later(today).auc > later(stored).auc - 0.03
    assert today.slope == pytest.approx(stored.slope, rel=0.3)
