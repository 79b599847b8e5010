import json

import mne
import numpy as np
import pytest
from click.testing import CliRunner

from analytics.science.p300.validation import area_under_curve
from cbci_web.cli import main

CODES = ("--target", "target", "--standard", "standard")


def run(*args):
    return CliRunner().invoke(main, ["score", *map(str, args)], catch_exceptions=False)


def score(*args):
    result = run(*args, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def llr(result, code=None):
    return np.array([event["llr"] for event in result["events"] if code in (None, event["code"])])


@pytest.fixture(scope="module")
def runs(recordings):
    return sorted((recordings / "speller-8ch/p1").iterdir())


@pytest.fixture(scope="module")
def clean(runs):
    return score("--calibrate", runs[0], "--apply", runs[1], *CODES)


@pytest.fixture
def score_changed(runs, tmp_path):
    def scored(change):
        raw = mne.io.read_raw(runs[1], preload=True, verbose="error")
        change(raw).save(tmp_path / "changed_raw.fif", verbose="error")
        return score("--calibrate", runs[0], "--apply", tmp_path / "changed_raw.fif", *CODES)

    return scored


def test_every_event_is_scored_in_order(clean):
    onsets_s = [event["onset_s"] for event in clean["events"]]
    assert clean["calibration"]["verdict"] == "ready"
    assert onsets_s == sorted(onsets_s)
    assert area_under_curve(llr(clean, "target"), llr(clean, "standard")) > 0.9


def test_the_separation_is_the_d_prime_that_the_llrs_show(clean):
    targets, standards = llr(clean, "target"), llr(clean, "standard")
    shown = (targets.mean() - standards.mean()) / np.sqrt((targets.var() + standards.var()) / 2)
    assert clean["calibration"]["separation"] == pytest.approx(shown, rel=0.25)


def test_the_discrimination_rate_is_the_one_that_the_study_gives(runs, clean):
    args = ["study", "calibration", str(runs[0].parent), *CODES, "--json"]
    (rates,) = json.loads(CliRunner().invoke(main, args).stdout)["rates"].values()
    assert clean["calibration"]["discrimination_rate"] == pytest.approx(rates["training"])
    assert 80 < clean["calibration"]["training_rate"] != rates["training"]


def test_channel_order_and_rate_may_differ(clean, score_changed):
    changed = score_changed(lambda raw: raw.reorder_channels(raw.ch_names[::-1]).resample(500))
    np.testing.assert_allclose(llr(changed), llr(clean), atol=0.15)


def test_a_file_of_standards_only_gets_the_same_scores(clean, score_changed):
    def without_targets(raw):
        raw.annotations.delete(np.flatnonzero(raw.annotations.description == "target"))
        return raw

    np.testing.assert_array_equal(llr(score_changed(without_targets)), llr(clean, "standard"))


def test_one_flag_takes_several_files_or_a_folder(recordings):
    folder = recordings / "speller-8ch/p2"
    files = sorted(folder.iterdir())
    codes = (*CODES, "--channels", "Cz, pz")
    listed = score(f"--calibrate={files[0]}", files[1], "--apply", *files, *codes)
    repeated = ("--calibrate", files[0], "--calibrate", files[1])
    assert listed == score(*repeated, "--apply", folder, *codes)
    assert listed["calibration"]["channels"] == ["Cz", "Pz"]


def test_the_broken_file_is_flagged_and_not_believed(recordings):
    file = recordings / "digits-3ch/Stankov_26_1_2015_12.vhdr"
    args = ("--calibrate", file, "--apply", file, "--target", "S 5", "--standard", "S 1,S 2,S 3")
    result = score(*args)
    assert not llr(result).any()
    assert result["calibration"]["separation"] == 0
    text = run(*args)
    assert "unusable. The signal is broken" in text.stdout
    assert "both calibrates and is scored" in text.stderr


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--target", "9", "--standard", "standard"), "The events there are 'standard'"),
        ((*CODES, "--channels", "Cz,T7"), "No channel T7"),
        (("--target", ",", "--standard", "standard"), "at least one"),
        ((*CODES, "--apply", __file__), "test_score.py"),
    ],
)
def test_bad_input_gets_one_message(runs, args, message):
    result = run("--calibrate", runs[0], "--apply", runs[1], *args)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not result.stdout


@pytest.fixture(scope="module")
def cohort(recordings):
    return ("--cohort", *(recordings / f"speller-8ch/p{n}" for n in (2, 3)), "--channels", "Cz,Pz")


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_a_cohort_scores_without_reading_the_labels(runs, cohort, tmp_path, is_calibrated):
    raw = mne.io.read_raw(runs[1], preload=True, verbose="error")
    raw.annotations.rename({"target": "standard"})
    raw.save(tmp_path / "blind_raw.fif", verbose="error")
    start = (*cohort, *CODES, *(("--calibrate", runs[0]) if is_calibrated else ()))
    labelled, blind = (score(*start, "--apply", f) for f in (runs[1], tmp_path / "blind_raw.fif"))
    np.testing.assert_array_equal(llr(blind), llr(labelled))
    assert area_under_curve(llr(labelled, "target"), llr(labelled, "standard")) > 0.67
    assert labelled["calibration"]["verdict"] == ("ready" if is_calibrated else "weak")
    assert labelled["calibration"]["basis"]["cohort_people"] == labelled["cohort"]["people"] == 2
    assert labelled["cohort"]["is_proved"] is False


@pytest.mark.parametrize("has_p300", [False, True])
def test_a_newcomer_who_learns_counts_only_once_a_response_shows(runs, cohort, tmp_path, has_p300):
    raw = mne.io.read_raw(runs[1], preload=True, verbose="error")
    if not has_p300:
        np.random.default_rng(0).shuffle(raw.annotations.description)
    raw.save(tmp_path / "meeting_raw.fif", verbose="error")
    result = score(*cohort, *CODES, "--learn", "--apply", tmp_path / "meeting_raw.fif")
    assert result["calibration"]["verdict"] == ("weak" if has_p300 else "unusable")
    assert not llr(result, "target")[:6].any()
    assert llr(result).any() == has_p300


def test_a_cohort_may_hold_other_targets_rates_and_channels_and_a_broken_file(recordings, runs):
    digits = sorted((recordings / "digits-3ch").glob("*.vhdr"))
    codes = (
        "--target",
        "target",
        "--standard",
        "standard," + ",".join(f"S {n}" for n in range(1, 10)),
    )
    muse = recordings / "muse-visual/p2"
    result = run("--cohort", *digits, muse, "--apply", runs[1], *codes)
    assert "The cohort of 5 has proved itself" in result.stdout
    assert "Tachov_26_3_2015_08.vhdr: the target is 'S 7'" in result.stderr
    assert (
        "Stankov_26_1_2015_12.vhdr is left out of the cohort. The signal is broken" in result.stderr
    )
    assert "p2 is left out of the cohort. It has none of the channels" in result.stderr


def test_scoring_a_member_of_the_cohort_is_warned_of(runs):
    result = run("--cohort", runs[0].parent, "--apply", runs[1], *CODES, "--channels", "Pz")
    assert "is in the cohort too" in result.stderr
    assert "has not proved itself" in result.stderr


def test_learning_changes_the_scores_only_after_the_first_block(runs, clean):
    learned = score("--calibrate", runs[0], "--apply", runs[1], *CODES, "--learn")
    is_same = llr(learned, "target") == llr(clean, "target")
    assert is_same[:6].all()
    assert not is_same[6:].any()


def test_bad_sources_get_one_message(runs):
    for args, message in [
        (CODES, "Give --calibrate, --cohort or both"),
        (("--cohort", runs[0], "--target", "9", "--standard", "standard"), "Nobody in the cohort"),
        (("--cohort", __file__, *CODES), "test_score.py"),
    ]:
        result = run("--apply", runs[1], *args)
        assert result.exit_code != 0
        assert message in result.stderr
