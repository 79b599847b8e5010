import numpy as np
import pytest

from analytics.science.p300.epochs import window_samples


@pytest.fixture(scope="session")
def simulate():
    """Simulated raw windows at 250 Hz: 1/f noise of 10 µV, a P300 and an early pitch response."""

    def windows(seed, count, p300_uv=0.0, pitch_uv=0.0, delay_s=0.0, channels=3):
        before, after = window_samples(250)
        times_s = np.arange(-before, after) / 250 - delay_s
        white = np.random.default_rng(seed).normal(size=(count, channels + 1, 1000))
        pink = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.fft.rfftfreq(1000, 1 / 250).clip(0.5)))
        noise = (pink[:, 1:] + pink[:, :1])[..., : before + after]

        def bump(peak_s, width_s):
            return np.exp(-0.5 * ((times_s - peak_s) / width_s) ** 2)

        p300 = np.outer(np.linspace(0.5, 1, channels), bump(0.35, 0.07))
        pitch = np.outer(np.linspace(1, 0.6, channels), 0.7 * bump(0.2, 0.035) - bump(0.11, 0.03))
        return (
            10 * noise / noise.std()
            + np.reshape(p300_uv, (-1, 1, 1)) * p300
            + (np.reshape(pitch_uv, (-1, 1, 1)) * pitch)
        )

    return windows
