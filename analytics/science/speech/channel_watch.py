"""Each channel's power against its own past, which shows an electrode that lifts or settles."""

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.listener import Listener
from analytics.science.speech.spectra import background

# A step with more than this many times a person's usual power counts for less.
NOISY = 2.0
_TOO_NOISY, _MUCH_QUIETER = 8.0, 0.1
_FAINTEST_EEG_UV = 0.5
_REMEMBERED_STEPS = 60


def update_background(
    listener: Listener, eeg: CleanEeg
) -> tuple[Listener, CleanEeg, Floats, Floats]:
    """Compare a step's EEG with the person's background, and then add it to that.

    Returns the listener, the EEG without the channels that are unlike their past, the background
    to whiten the step with, and each channel's power in units of its usual power, (channels,).
    """
    own = background(eeg)
    is_known = eeg.usable & (listener.background_steps.diagonal() > 0)
    power = np.ones(len(is_known))
    usual = listener.background.diagonal(axis1=1, axis2=2)[:, is_known]
    power[is_known] = np.mean(own.diagonal(axis1=1, axis2=2)[:, is_known] / usual, axis=0)

    is_quieter = power < _MUCH_QUIETER
    is_live = eeg.usable & ~(is_quieter & (eeg.samples_uv.std(axis=1) < _FAINTEST_EEG_UV))
    if (has_settled := is_quieter & is_live).any():
        # What came before was the noise of a loose electrode, and would swamp every sum.
        listener = listener.without_channels(has_settled)
        power[has_settled] = 1.0

    # One wild step moves the background no more than a noisy one does.
    scales = np.sqrt(NOISY / power.clip(NOISY))
    both = np.outer(is_live, is_live)
    steps = np.minimum(listener.background_steps + both, _REMEMBERED_STEPS)
    change = (own * np.outer(scales, scales) - listener.background) * both / steps.clip(1)
    before = listener.background + change * (steps == 1)
    listener = listener.changed(background=listener.background + change, background_steps=steps)

    usable = is_live & (power < _TOO_NOISY)
    return listener, CleanEeg(eeg.samples_uv * usable[:, None], eeg.weights, usable), before, power
