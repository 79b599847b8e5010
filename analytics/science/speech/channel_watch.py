"""Each channel's power against its own past, which shows an electrode that lifts or settles."""

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.listener import Listener
from analytics.science.speech.spectra import background, pairs

# A step with more than this many times a person's usual power counts for less.
NOISY = 2.0
_TOO_NOISY, _MUCH_QUIETER = 8.0, 0.1
_FAINTEST_EEG_UV = 0.5
_REMEMBERED_STEPS = 60


def update_background(people: Listener, eeg: CleanEeg) -> tuple[Listener, CleanEeg, Floats, Floats]:
    """Compare a step's EEG with each person's background, and then add it to that.

    Returns the people, the EEG without the channels that are unlike their past, the background to
    whiten the step with, and each channel's power in units of its usual power, (people, channels).
    """
    own = background(eeg)
    is_known = eeg.usable & (people.background_steps.diagonal(axis1=1, axis2=2) > 0)
    now, usual = (part.diagonal(axis1=2, axis2=3) for part in (own, people.background))
    power = np.divide(now, usual, np.ones(now.shape), where=is_known[:, None]).mean(axis=1)

    is_live = eeg.usable
    if (is_quieter := power < _MUCH_QUIETER).any():
        is_live = is_live & ~(is_quieter & (eeg.samples_uv.std(axis=2) < _FAINTEST_EEG_UV))
        # What came before was the noise of a loose electrode, and would swamp every sum.
        people = people.without_channels(has_settled := is_quieter & is_live)
        power[has_settled] = 1.0

    # One wild step moves the background no more than a noisy one does.
    scales, both = pairs(np.sqrt(NOISY / power.clip(NOISY))), pairs(is_live)
    steps = np.minimum(people.background_steps + both, _REMEMBERED_STEPS)
    change = (own * scales[:, None] - people.background) * (both / steps.clip(1))[:, None]
    before = people.background + change * (steps == 1)[:, None]
    people = people.changed(background=people.background + change, background_steps=steps)

    usable = is_live & (power < _TOO_NOISY)
    return people, CleanEeg(eeg.samples_uv * usable[..., None], eeg.weights, usable), before, power
