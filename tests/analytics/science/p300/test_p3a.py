import numpy as np
import pytest

from analytics.science.p300.p3a import nearest_sums, p3a_waves


def test_no_wave_raises_the_discriminant_of_what_is_left():
    rng = np.random.default_rng(0)
    waves, responses, mixing = (rng.normal(size=(rows, 20)) for rows in (6, 30, 40))
    noise = mixing.T @ mixing
    left = responses - nearest_sums(waves, responses, np.linalg.cholesky(noise).T)
    rises = waves @ np.linalg.solve(noise, left.T)
    assert rises.max() == pytest.approx(0, abs=1e-9)
    assert rises.min() < -0.01


@pytest.mark.parametrize(
    ("channels", "sign"), [(("Pz", "Cz"), 1), (("ch1", "ch2"), 1), (("TP9", "AF7"), -1)]
)
def test_a_p3a_is_positive_unless_the_reference_is_on_the_forehead(channels, sign):
    first = p3a_waves(channels, np.ones(2)).reshape(-1, 2, 29)[:, 0]
    peaks = np.take_along_axis(first, np.abs(first).argmax(axis=1)[:, None], axis=1)
    assert (np.sign(peaks) == sign).all()
