"""One person's step: score it with what was known before, and only then learn from it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.speech import delay_changes, spectra
from analytics.science.speech.channel_watch import NOISY, update_background
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.decoder import DELAYS_S, Prior, fit, undo_delay
from analytics.science.speech.listener import FOLDS, Listener
from analytics.science.speech.offsets import OFFSETS
from analytics.science.speech.onsets import HEARD, SPAN_HZ, Onsets, flattening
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
# Any step teaches this much, so that somebody who begins to follow late is found.
_LEAST_TAUGHT = 0.3
# An opening that stands fewer standard errors above 0 is mostly noise, and teaches less.
_CLEAR_OPENING_Z = 1.5
_OFFSET_TURNS = spectra.later_by(-OFFSETS / LOUDNESS_RATE_HZ)


@dataclass(frozen=True, eq=False)
class Hearing:
    """A step of one person against one source, scored and not yet learned from.

    `seconds` is the amount of speech that met good EEG. `matches` is the decoder's output at every
    shift of the speech, (SPAN,), or None while there is no decoder. Its noise has a variance of
    about `seconds`, and level 1 adds the person's reference times `seconds` to it at the offset.
    """

    seconds: float
    cross: Spectra
    onsets_density: Floats
    matches: Floats | None

    def at(self, weights: Floats, clarity: float) -> Self:
        """The mean over `OFFSETS` by these weights, which moves the response to shift 0."""
        matches = self.matches
        if matches is not None:
            matches = scipy.ndimage.correlate1d(matches, weights, mode="wrap")
        cross = self.cross * (weights @ _OFFSET_TURNS)
        return replace(self, seconds=self.seconds * clarity, cross=cross, matches=matches)


@dataclass(frozen=True, eq=False)
class Person:
    """One person in a step: their clean EEG, and the decoder that their earlier steps give.

    `weight` is below 1 for noisy EEG. `decoder` is None until enough is learned. `reference` is its
    output for each second of following as in the opening. Its variance is that of measuring it, or
    else that of taking it from other people.
    """

    listener: Listener
    eeg: CleanEeg
    used: Flags
    weight: float
    prior: Prior
    whitening: Floats
    decoder: Spectra | None
    reference: float
    reference_variance: float
    lent_variance: float = 0.0

    def score_step(self, onsets: Onsets, offset: int) -> Hearing | None:
        """Score the step against one source. Returns None if too little speech met good EEG."""
        late = round(float(self.listener.delay) * LOUDNESS_RATE_HZ) + offset
        heard = np.roll(onsets.power, late)[HEARD]
        seconds = self.weight * float(self.eeg.weights @ heard) / LOUDNESS_RATE_HZ
        if seconds < _LEAST_SECONDS:
            return None
        weight = self.weight * onsets.fidelity
        seconds *= onsets.fidelity**2
        cross, circular = (weight * part for part in spectra.correlate(self.eeg, onsets))
        matches = None
        if self.decoder is not None:
            matches = spectra.match_at_every_shift(self.decoder, circular)
            matches = matches.clip(-_LARGEST_Z * seconds**0.5, _LARGEST_Z * seconds**0.5)
        density = np.interp(spectra.HZ, SPAN_HZ, np.abs(onsets.spectrum) ** 2) / onsets.power.sum()
        return Hearing(seconds, cross, density / flattening(spectra.HZ), matches)


def prepare(listener: Listener, eeg: CleanEeg, prior: Prior) -> tuple[Listener, Person | None]:
    """Fit the decoder. Returns the listener with a newer background, and None for unusable EEG."""
    listener, eeg, before, power = update_background(listener, eeg)
    if not eeg.usable.any():
        return listener, None
    known_s = listener.learned_s
    used = eeg.usable & (known_s >= _LEAST_CHANNEL_TIME * known_s[eeg.usable].max())
    whitening = spectra.whitening(before, used)
    whitened = spectra.whiten(whitening, np.stack([listener.taught, *listener.opening]))
    taught, folds, taught_s = whitened[0], whitened[1:], listener.taught_s
    # The sets are the past, and the past without each fold in turn.
    kept = 1 - float(listener.opening_discount)
    sets_s = np.stack([taught_s, *(taught_s - kept * listener.opening_s)]).clip(0)
    decoders, _ = fit(prior, np.stack([taught, *(taught - kept * folds)]), sets_s, used)
    has_decoder = known_s[used].max() >= _LEAST_LEARNED_S
    decoder = spectra.whiten(whitening, decoders[0]) if has_decoder else None
    reference, variance = _reference(listener, decoders[1:], folds)
    listener = listener.changed(reference=reference)
    weight = min(1.0, NOISY / float(power[used].mean()))
    return listener, Person(
        listener, eeg, used, weight, prior, whitening, decoder, reference, variance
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
    opening_s = float(parts @ listener.opening_s.sum(axis=0))
    # As far as the decoder rests on the opening, each pair of folds meets twice.
    meetings = 1 + opening_s / max(float(parts @ listener.learned_s), opening_s)
    return total / worth_s, meetings * opening_s / worth_s**2


def learn(person: Person, hearing: Hearing, is_opening: bool, group_level: float) -> Listener:
    """The listener after the step, which joins their baseline if `is_opening`.

    `group_level` is the group's level just before, or 1 if that is not known.
    """
    listener, on = person.listener, person.eeg.usable * hearing.seconds
    # The weight rests on earlier steps only. Picking steps by their own score would teach the
    # decoder whatever noise happened to agree with it.
    following = min(1.0, (1 - float(listener.drifting)) / _TAUGHT_IN_FULL)
    weight = max(following**2, _LEAST_TAUGHT)
    opening_z = float(listener.reference) * float(listener.opening_s.sum(axis=0).max()) ** 0.5
    discount = 0.0 if is_opening else min(max(1 - opening_z / _CLEAR_OPENING_Z, 0.0), 0.9)
    taught = listener.changed(
        learned=listener.learned + weight * hearing.cross,
        learned_s=listener.learned_s + weight * on,
        opening_discount=discount,
    )
    whitened = spectra.whiten(person.whitening, taught.taught)
    _, (chances,) = fit(person.prior, whitened[None], taught.taught_s[None], person.used)
    changes = {
        "aligned": np.where(person.used[:, None], undo_delay(whitened, chances), listener.aligned),
        "delay": DELAYS_S[np.convolve(chances, [1, 2, 3, 2, 1], "same").argmax()],
    }
    if is_opening:
        fold = np.arange(FOLDS) == listener.opening_s.sum(axis=1).argmin()
        changes["opening"] = listener.opening + fold[:, None, None] * weight * hearing.cross
        changes["opening_s"] = listener.opening_s + fold[:, None] * weight * on
        changes["opening_worth_s"] = listener.opening_worth_s + group_level * weight * on
    if hearing.matches is None:
        return taught.changed(**changes)

    changes["response"] = listener.response + hearing.cross * spectra.later_by(-listener.delay)
    changes["response_s"] = listener.response_s + on
    share = hearing.seconds / (float(listener.response_s.max()) + hearing.seconds)
    changes["response_onsets"] = listener.response_onsets + share * (
        hearing.onsets_density - listener.response_onsets
    )
    listener = taught.changed(**changes)
    return listener if is_opening else _watch(listener, person, hearing)


def _watch(listener: Listener, person: Person, hearing: Hearing) -> Listener:
    """Update the chances that the person has drifted off, and that their delay has changed."""
    assert hearing.matches is not None
    z = hearing.matches / hearing.seconds**0.5
    doubt = (person.reference_variance + person.lent_variance) ** 0.5
    sure_of = max(0.0, person.reference - 0.35 * doubt)
    expected_z = sure_of * min(hearing.seconds, STEP_S) ** 0.5
    drifting = float(listener.drifting)
    drifting += _CHANGE_OF_MIND * (1 - 2 * drifting)

    before = listener.shift_odds.astype(np.float64)
    odds = delay_changes.updated_odds(before, z, expected_z, drifting)
    if shift_s := delay_changes.found_shift_s(odds, float(listener.delay)):
        turn = spectra.later_by(shift_s)
        return listener.changed(
            learned=listener.learned * turn,
            opening=listener.opening * turn,
            delay=listener.delay + shift_s,
            shift_odds=delay_changes.odds_after(shift_s),
            drifting=0.0,
        )
    following = (1 - drifting) * math.exp(min(expected_z * z[0] - expected_z**2 / 2, 20))
    return listener.changed(shift_odds=odds, drifting=drifting / (drifting + following))
