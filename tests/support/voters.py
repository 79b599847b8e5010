"""Simulated trials with a planted source of doubt. They prove plumbing, not accuracy."""

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.rounds.responses import EPOCH_SAMPLES, Responses, Voter

_SOURCE_UV = 10.0


def simulate_voter(
    rng: np.random.Generator, trials: int = 320, channels: int = 64, gain: float = 2.0
) -> tuple[Voter, Floats]:
    """A person who errs in a fifth of trials, and the scalp pattern of the planted source.

    The EEG mixes as many equal sources as there are channels, and one is `gain` times as large in
    errors. Errors are also a little slower. The eye features are noise.
    """
    wrong = rng.random(trials) < 0.2
    mixing = rng.normal(size=(channels, channels)) / np.sqrt(channels)
    sources = rng.normal(scale=_SOURCE_UV, size=(2, trials, channels, EPOCH_SAMPLES))
    sources[:, wrong, 0] *= gain
    stimulus_uv, response_uv = mixing @ sources + rng.normal(size=sources.shape)
    time_s = 0.85 * np.exp(0.25 * (rng.normal(size=trials) + 0.5 * wrong))
    responses = Responses(time_s, stimulus_uv, response_uv, rng.normal(size=(trials, 4)))
    return Voter(responses, ~wrong), mixing[:, 0]
