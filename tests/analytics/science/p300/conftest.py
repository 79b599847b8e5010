import numpy as np
import pytest

from analytics.science.p300.cohort import Cohort
from analytics.science.p300.epochs import cut_epochs
from analytics.science.p300.summary import Summary


@pytest.fixture(scope="session")
def tones(simulate):
    """Simulated epochs at Cz and Pz with their labels, one tone in five being a target.

    The noise is cut once and dealt out at random, since cutting takes most of the time.
    """
    quiet = simulate(7, 1600, channels=2)
    noise = cut_epochs(quiet, 250)

    def wave(**sizes):
        with_wave = cut_epochs(simulate(7, 1, channels=2, **sizes), 250).samples
        return with_wave - cut_epochs(simulate(7, 1, channels=2), 250).samples

    p300, pitch = wave(p300_uv=1.0), wave(pitch_uv=1.0)

    def heard(seed, targets, p300_uv=12.0, pitch_uv=0.0):
        is_target = np.arange(5 * targets) % 5 == 4
        rng = np.random.default_rng(seed)
        epochs = noise.take(rng.choice(len(noise), len(is_target), replace=False))
        epochs.samples[is_target] += p300_uv * p300 + pitch_uv * pitch
        return epochs, is_target

    return heard


@pytest.fixture(scope="session")
def summarise(tones):
    def summary(seed, targets=30, p300_uv=12.0, channels=("Cz", "Pz")):
        epochs, is_target = tones(seed, targets, p300_uv)
        return Summary.of(epochs.samples.astype(float), is_target.astype(int), channels)

    return summary


@pytest.fixture(scope="session")
def cohort(summarise):
    return Cohort.of([[summarise(seed)] for seed in range(100, 105)], ("Cz", "Pz"))
