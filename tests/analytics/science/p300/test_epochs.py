import numpy as np
import pytest

from analytics.science.p300.epochs import TIMES_S, Rejection, cut_epochs, window_samples


def wave(times_s):
    return 10 * np.cos(2 * np.pi * 5 * (times_s - 0.2))


@pytest.mark.parametrize("rate_hz", [128, 250, 256.02, 1000])
def test_every_rate_keeps_the_band_on_time_and_drops_hum_drift_and_offset(rate_hz):
    before, after = window_samples(rate_hz)
    times_s = np.arange(-before, after) / rate_hz
    raw = wave(times_s) + 50 * np.sin(2 * np.pi * 50 * times_s) + 500 * times_s + 60_000
    epochs = cut_epochs(raw[None, None], rate_hz)
    np.testing.assert_allclose(epochs.samples[0, 0], wave(TIMES_S), atol=0.5)


def test_an_epoch_does_not_depend_on_its_batch(simulate):
    windows = simulate(0, 40)
    windows[3] = np.nan
    alone = cut_epochs(windows[7:8], 250)
    np.testing.assert_array_equal(alone.samples[0], cut_epochs(windows, 250).samples[7])


def test_short_holes_are_bridged_and_a_long_one_rejects_only_its_epoch(simulate):
    windows = simulate(0, 3) + 4200
    clean = cut_epochs(windows, 250)
    windows[0, :, ::50] = windows[0, :, 200:212] = windows[1, :, 200:240] = np.nan
    epochs = cut_epochs(windows, 250)
    assert epochs.rejections == (None, Rejection.GAP, None)
    assert np.corrcoef(epochs.samples[0].ravel(), clean.samples[0].ravel())[0, 1] > 0.95
    assert np.isnan(windows[0, 0, 0])  # The caller's array is left alone.


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda uv: uv * 0, Rejection.NO_SIGNAL),
        (lambda uv: uv * 0 - 187_500, Rejection.NO_SIGNAL),
        (lambda uv: uv.clip(-2, 2), Rejection.NO_SIGNAL),
        (lambda uv: uv * 1e6, Rejection.ARTIFACT),
        (lambda uv: uv + np.inf, Rejection.GAP),
    ],
)
def test_a_bad_channel_is_blanked_and_only_all_of_them_reject(simulate, fault, reason):
    windows = simulate(0, 2)
    clean = cut_epochs(windows, 250)
    windows[0, 0], windows[1] = fault(windows[0, 0]), fault(windows[1])
    epochs = cut_epochs(windows, 250)
    assert epochs.rejections == (None, reason)
    assert np.isnan(epochs.samples[0, 0]).all()
    np.testing.assert_array_equal(epochs.samples[0, 1:], clean.samples[0, 1:])


def test_no_windows_give_no_epochs():
    assert cut_epochs(np.zeros((0, 3, 350)), 250).samples.shape == (0, 3, len(TIMES_S))


def test_a_window_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match=r"350.*\(1, 3, 349\)"):
        cut_epochs(np.zeros((1, 3, 349)), 250)
