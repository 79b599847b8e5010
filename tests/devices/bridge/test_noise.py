import numpy as np
import pytest
from scipy import signal

from devices.bridge.noise import Noise, peak_filter, pink_filter


@pytest.mark.parametrize("rate_hz", [50, 250, 500, 4096])
@pytest.mark.parametrize("kind", ["pink", "peak"])
def test_the_noise_is_what_scipy_would_give_however_it_is_cut(kind, rate_hz):
    ours = pink_filter(rate_hz) if kind == "pink" else peak_filter(10, 8, rate_hz)
    b, a = ours if kind == "pink" else signal.iirpeak(10, 8, rate_hz)
    white = np.random.default_rng(0).standard_normal((3000, 3))
    gain = np.linalg.norm(signal.lfilter(b, a, signal.unit_impulse(8192)))

    noise = Noise(np.random.default_rng(0), ours, 3)
    made = np.concatenate([noise.next(count) for count in (1, 0, 25, 64, 65, 2845)])

    np.testing.assert_allclose(made, signal.lfilter(b, a, white, axis=0) / gain, atol=1e-5)
