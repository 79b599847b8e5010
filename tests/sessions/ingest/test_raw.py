import numpy as np
import pytest

from devices.protocol import SampleFrame
from devices.stretch import Stretch
from sessions.models import Recording

START_S = 1_800_000_000.0


def frames(firsts, rate_hz=256.0, size=12, shift_s=0.0, counter_from=0):
    """Each sample's value is its true number."""
    return [
        SampleFrame(
            0,
            first - counter_from,
            START_S + shift_s + first / rate_hz,
            1 / rate_hz,
            np.zeros(size),
            np.arange(first, first + size, dtype=np.float32)[:, None],
        )
        for first in firsts
    ]


def window(given, onset_s, unit="uV"):
    return Stretch(Recording(channels=["Cz"], unit=unit).montage, given).window(onset_s, 20, 30)[0]


def test_the_onset_lands_on_its_sample_after_half_an_hour_at_an_odd_rate():
    late = frames(range(460_800, 461_400, 12), rate_hz=256.02)

    assert window(late, START_S + 461_000 / 256.02).tolist() == list(range(460_980, 461_030))


def test_a_lost_packet_is_a_hole_and_shifts_nothing():
    cut = window(frames(f for f in range(0, 600, 12) if f != 96), START_S + 100 / 256)

    expected = np.arange(80.0, 130)
    expected[16:28] = np.nan
    np.testing.assert_array_equal(cut, expected)


def test_a_restarted_counter_never_mixes_two_segments():
    given = frames(range(0, 300, 12)) + frames(range(300, 600, 12), counter_from=300)

    assert window(given, START_S + 400 / 256).tolist() == list(range(380, 430))
    assert np.isnan(window(given, START_S + 290 / 256)[30:]).all()


def test_a_small_clock_correction_does_not_tear_a_window():
    given = frames(range(0, 300, 12)) + frames(range(300, 600, 12), shift_s=0.01)

    assert window(given, START_S + 290 / 256).tolist() == list(range(270, 320))


@pytest.mark.parametrize(("unit", "factor"), [("mV", 1e3), ("V", 1e6)])
def test_samples_come_out_in_microvolts(unit, factor):
    assert window(frames(range(0, 120, 12)), START_S + 50 / 256, unit)[20] == 50 * factor


def test_no_frames_give_a_window_of_nothing():
    assert np.isnan(window([], START_S)).all()
