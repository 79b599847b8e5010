"""One person's step: score it with what was known before, and only then learn from it."""

import math
from dataclasses import dataclass

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.speech import delay_changes, spectra
from analytics.science.speech.channel_watch import NOISY, meet
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.decoder import DELAYS_S, Prior, fit, undo_delay
from analytics.science.speech.listener import FOLDS, Listener
from analytics.science.speech.onsets import HEARD, SPAN_HZ, Onsets
from analytics.science.speech.spectra import Spectra
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S

_LEAST_LEARNED_S = 15.0
_LEAST_SECONDS = 0.5
# A channel is used once it has been good for this part of the time of the best one.
_LEAST_CHANNEL_TIME = 0.25
_LARGEST_Z = 5.0
_CHANGE_OF_MIND = 0.01
# From this chance of following on, a step teaches the decoder in full.
_TAUGHT_IN_FULL = 0.7


@dataclass(frozen=True, eq=False)
class Hearing:
    """A step of one person, scored and not yet learned from.

    `seconds` is the amount of speech that met good EEG. `matches` is the decoder's output at every
    shift of the speech, (SPAN,), or None while there is no decoder. Its noise has a variance of
    about `seconds`, and following as in the opening adds `reference * seconds` to its first entry.
    """

    listener: Listener
    usable: Flags
    seconds: float
    cross: Spectra
    onsets_density: Floats
    aligned: Spectra
    delay_s: float
    matches: Floats | None
    reference: float
    reference_variance: float


def hear(
    listener: Listener, eeg: CleanEeg, onsets: Onsets, prior: Prior
) -> tuple[Listener, Hearing | None]:
    """Score a step. Returns the listener with a newer background, and None for unusable EEG."""
    listener, eeg, before, power = meet(listener, eeg)
    if not eeg.usable.any():
        return listener, None
    known_s = listener.learned_s
    used = eeg.usable & (known_s >= _LEAST_CHANNEL_TIME * known_s[eeg.usable].max())
    weight = min(1.0, NOISY / float(power[used].mean()))
    heard = np.roll(onsets.power, round(float(listener.delay) * LOUDNESS_RATE_HZ))[HEARD]
    seconds = weight * float(eeg.weights @ heard) / LOUDNESS_RATE_HZ
    if seconds < _LEAST_SECONDS:
        return listener, None

    cross, circular = (weight * part for part in spectra.correlate(eeg, onsets))
    whitening = spectra.whitening(before, used)
    whitened = spectra.whiten(whitening, np.stack([listener.learned, cross, *listener.opening]))
    learned, now, folds = whitened[0], whitened[1], whitened[2:]
    # The sets are: the past, the past with this step, and the past without each fold in turn.
    sets = np.stack([learned, learned + now, *(learned - folds)])
    sets_s = np.stack([known_s, known_s + seconds, *(known_s - listener.opening_s)]).clip(0)
    decoders, chances = fit(prior, sets, sets_s, used)

    matches = None
    if known_s[used].max() >= _LEAST_LEARNED_S:
        matches = spectra.match_at_every_shift(spectra.whiten(whitening, decoders[0]), circular)
        matches = matches.clip(-_LARGEST_Z * seconds**0.5, _LARGEST_Z * seconds**0.5)
    reference, reference_variance = _reference(listener, decoders[2:], folds)
    density = np.interp(spectra.HZ, SPAN_HZ, np.abs(onsets.spectrum) ** 2) / onsets.power.sum()
    return listener, Hearing(
        listener=listener,
        usable=eeg.usable,
        seconds=seconds,
        cross=cross,
        onsets_density=density,
        aligned=np.where(used[:, None], undo_delay(sets[1], chances[1]), listener.aligned),
        delay_s=float(DELAYS_S[np.convolve(chances[1], [1, 2, 3, 2, 1], "same").argmax()]),
        matches=matches,
        reference=reference,
        reference_variance=reference_variance,
    )


def _reference(listener: Listener, decoders: Spectra, folds: Spectra) -> tuple[float, float]:
    """What today's decoder gives on the opening, for each second, and the variance of that.

    The decoder improves all through a meeting, so the opening's own scores would be too low a
    baseline. Each fold is scored again by a decoder that was fitted without it.
    """
    parts = np.sum(np.abs(decoders) ** 2, axis=(0, 2)) / FOLDS
    worth_s = float(parts @ listener.opening_worth_s)
    if worth_s < _LEAST_SECONDS:
        return 0.0, math.inf
    total = float(np.sum(decoders.conj() * folds).real)
    # Each pair of folds meets twice, once as the decoder and once as the data.
    return total / worth_s, 2 * float(parts @ listener.opening_s.sum(axis=0)) / worth_s**2


def learn(
    hearing: Hearing, is_opening: bool, group_level: float, group_z: tuple[Floats, float] | None
) -> Listener:
    """The listener after the step, which joins their baseline if `is_opening`.

    `group_level` is the group's level just before, or 1 if that is not known.
    `group_z` is the group's output at every shift in units of its noise, with what following
    would give, if that is known.
    """
    listener, on = hearing.listener, hearing.usable * hearing.seconds
    # The weight rests on earlier steps only. Picking steps by their own score would teach the
    # decoder whatever noise happened to agree with it.
    following = (1 - float(listener.drifting)) * min(group_level, 1.0)
    weight = min(1.0, following / _TAUGHT_IN_FULL) ** 2
    changes = {
        "learned": listener.learned + weight * hearing.cross,
        "learned_s": listener.learned_s + weight * on,
        "aligned": listener.aligned + weight * (hearing.aligned - listener.aligned),
        "delay": hearing.delay_s if weight > 0.25 else listener.delay,
    }
    if is_opening:
        fold = np.arange(FOLDS) == listener.opening_s.sum(axis=1).argmin()
        changes["opening"] = listener.opening + fold[:, None, None] * weight * hearing.cross
        changes["opening_s"] = listener.opening_s + fold[:, None] * weight * on
        changes["opening_worth_s"] = listener.opening_worth_s + group_level * weight * on
    if hearing.matches is None:
        return listener.changed(**changes)

    changes["response"] = listener.response + hearing.cross * spectra.later_by(-listener.delay)
    changes["response_s"] = listener.response_s + on
    share = hearing.seconds / (float(listener.response_s.max()) + hearing.seconds)
    changes["response_onsets"] = listener.response_onsets + share * (
        hearing.onsets_density - listener.response_onsets
    )
    listener = listener.changed(**changes)
    return listener if is_opening else _watch(listener, hearing, group_z)


def _watch(listener: Listener, hearing: Hearing, group_z: tuple[Floats, float] | None) -> Listener:
    """Update the chances that the person has drifted off, and that their delay has changed."""
    assert hearing.matches is not None
    z = hearing.matches / hearing.seconds**0.5
    sure_of = max(0.0, hearing.reference - 0.35 * hearing.reference_variance**0.5)
    expected_z = sure_of * min(hearing.seconds, STEP_S) ** 0.5
    drifting = float(listener.drifting)
    drifting += _CHANGE_OF_MIND * (1 - 2 * drifting)

    own, shared = listener.shift_odds.astype(np.float64)
    own = delay_changes.updated_odds(own, z, expected_z, drifting)
    if group_z:
        shared = delay_changes.updated_odds(shared, *group_z, drifting=0.5)
    odds = np.array([own, shared])
    if shift_s := delay_changes.found_shift_s(odds, float(listener.delay)):
        turn = spectra.later_by(shift_s)
        return listener.changed(
            learned=listener.learned * turn,
            opening=listener.opening * turn,
            delay=listener.delay + shift_s,
            shift_odds=[delay_changes.odds_after(shift_s), 0 * shared],
            drifting=0.0,
        )
    following = (1 - drifting) * math.exp(min(expected_z * z[0] - expected_z**2 / 2, 20))
    return listener.changed(shift_odds=odds, drifting=drifting / (drifting + following))
