"""Real blinks, added at the targets of a real recording that has no P300."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from analytics.science.evaluation.short_calibrations import calibrate_on, first_targets
from analytics.science.p300 import blinks, learning
from analytics.science.p300.calibration import BLINKING_ADVICE, Verdict, calibrate
from analytics.science.p300.recordings import cut_trials
from sessions.models import Calibration
from tests.support.recorded_heads import muse_runs

BEFORE, AFTER, TARGETS = 64, 160, 40


def blinks_in(runs):
    band = scipy.signal.butter(2, (0.3, 20), "bandpass", fs=256, output="sos")
    taper, found = scipy.signal.windows.tukey(BEFORE + AFTER, 0.3), []
    for run in runs:
        uv = scipy.signal.sosfiltfilt(band, np.nan_to_num(run.samples_uv))
        behind_both_ears = -np.maximum(uv[0], uv[3])[BEFORE:-AFTER]
        peaks, _ = scipy.signal.find_peaks(behind_both_ears, height=80, distance=256)
        found += [taper * uv[:, at : at + BEFORE + AFTER] for at in peaks]
    return [blink for blink in found if np.abs(blink).max() < 400]


def blinking(runs, part, after_s, size):
    real, rng, changed = blinks_in(runs), np.random.default_rng(0), []
    assert len(real) > 40
    for run in runs:
        uv = run.samples_uv.copy()
        for event in run.events:
            at = event.sample + round(256 * rng.normal(after_s, 0.08)) - BEFORE
            if event.code == "2" and rng.random() < part and 0 < at < uv.shape[1] - BEFORE - AFTER:
                uv[:, at : at + BEFORE + AFTER] += size * real[rng.integers(len(real))]
        changed.append(replace(run, samples_uv=uv))
    return cut_trials(changed, ["2"], ["1"])


def verdicts(trials):
    """Of a calibration, and of the model that the rest of the recording makes of it."""
    rows = first_targets(trials, np.arange(len(trials.epochs)), TARGETS)
    first, rest = calibrate_on(trials, rows), slice(rows[-1] + 1, None)
    meeting = trials.epochs.take(rest), trials.is_target[rest], trials.channels
    return first.verdict, learning.score_meeting(*meeting, calibration=first).calibration.verdict


@pytest.mark.parametrize(
    ("part", "after_s", "size"), [(1, 0.4, 1), (0.6, 0.4, 1), (1, 0.85, 1), (1, 0.4, 0.3)]
)
def test_a_blink_at_the_target_is_not_learned(recordings, monkeypatch, part, after_s, size):
    trials = blinking(muse_runs(recordings, "p3"), part, after_s, size)

    assert verdicts(trials) == (Verdict.UNUSABLE, Verdict.UNUSABLE)

    monkeypatch.setattr(blinks, "to_leave_out", lambda _, is_target, __: is_target & False)
    assert verdicts(trials)[1] != Verdict.UNUSABLE  # So these blinks would have been learned.


def test_someone_with_a_p300_who_blinks_at_some_targets_still_has_it_found(recordings):
    runs = muse_runs(recordings, "p1")
    trials = cut_trials(runs, ["2"], ["1"])
    trials.epochs.samples[np.flatnonzero(trials.is_target)[::3], :, 18:26] -= 150

    assert trials.calibrate().verdict is Verdict.READY


def test_the_advice_names_the_blinks(tones):
    epochs, is_target = tones(0, 30, p300_uv=0)
    epochs.samples[is_target, :, 18:26] += 200

    assert (
        calibrate(epochs, is_target, ("Cz", "Pz")).advice == BLINKING_ADVICE == Calibration.BLINKING
    )


def test_a_very_large_p300_is_no_blink(tones):
    assert calibrate(*tones(0, 30, p300_uv=40), ("Cz", "Pz")).verdict is Verdict.READY
