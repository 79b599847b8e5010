"""A step of some people with one kind of headset: it is scored first, and then learned from.

Every array has people as its first axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.speech import delay_changes, spectra
from analytics.science.speech.channel_watch import NOISY, update_background
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.decoder import DELAYS_S, Pool, Prior, fit, undo_delay
from analytics.science.speech.listener import FOLDS, Listener
from analytics.science.speech.offsets import OFFSETS, at_offsets
from analytics.science.speech.onsets import HEARD, SPAN, SPAN_HZ, Onsets, flattening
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
_HEARD_AT = np.arange(SPAN)[HEARD]


class Hearing(NamedTuple):
    """A step against one source. `seconds` is the amount of speech that met good EEG.

    `matches` is the decoder's output for speech that is k / 64 s further back, (people, SPAN). Its
    noise has a variance of about `seconds`, and level 1 adds the person's reference times `seconds`
    to it at the offset. Both mean nothing for someone who is not `heard`.
    """

    heard: Flags
    seconds: Floats
    matches: Floats


@dataclass(frozen=True, eq=False)
class Decoding:
    """People's clean EEG in a step, and the decoders that their earlier steps give.

    Someone whose EEG is unlike their past has no `used` channel. `weight` is below 1 for noisy EEG.
    `output` is the EEG after the decoder. `reference` is that output for each second of following
    as in the opening. Its variance is that of measuring it, or of taking it from other people.
    """

    people: Listener
    eeg: CleanEeg
    spanned: Spectra
    used: Flags
    weight: Floats
    prior: Prior
    whitening: Floats
    has_decoder: Flags
    output: Spectra
    reference: Floats
    reference_variance: Floats
    lent_variance: Floats

    def score_step(self, onsets: Onsets, offset: int) -> Hearing:
        """Score the step against one source."""
        late = np.round(self.people.delay * LOUDNESS_RATE_HZ).astype(int) + offset
        power = onsets.power.take(_HEARD_AT - late[:, None], mode="wrap")
        seconds = self.weight * np.vecdot(self.eeg.weights, power) / LOUDNESS_RATE_HZ
        heard = self.used.any(axis=1) & (seconds >= _LEAST_SECONDS)
        seconds = seconds.clip(_LEAST_SECONDS) * onsets.fidelity**2
        matches = scipy.fft.irfft(self.output * onsets.spectrum.conj())
        matches *= onsets.fidelity * self.weight[:, None]
        largest = _LARGEST_Z * np.sqrt(seconds)[:, None]
        return Hearing(heard, seconds, matches.clip(-largest, largest))


def prepare(people: Listener, eeg: CleanEeg, pool: Pool) -> Decoding:
    """Do all that needs no speech: update the backgrounds, and fit the decoders."""
    prior = pool.without(people.shares)
    people, eeg, before, power = update_background(people, eeg)
    known_s = people.learned_s * eeg.usable
    best_s = known_s.max(axis=1)
    used = eeg.usable & (known_s >= _LEAST_CHANNEL_TIME * best_s[:, None])
    whitening = spectra.whitening(before, used)
    whitened = spectra.whiten(whitening, np.hstack([people.taught[:, None], people.opening]))
    taught, folds, taught_s = whitened[:, :1], whitened[:, 1:], people.taught_s[:, None]
    # The sets are the past, and the past without each fold in turn.
    kept = 1 - people.opening_discount[:, None, None]
    sets_s = np.hstack([taught_s, taught_s - kept * people.opening_s]).clip(0)
    sets = np.hstack([taught, taught - kept[..., None] * folds])
    decoders = fit(prior, sets, sets_s, used).decoders()
    reference, variance = _reference(people, decoders[:, 1:], folds)
    count, spanned = used.sum(axis=1), spectra.on_span(eeg)
    return Decoding(
        people=people.changed(count > 0, reference=reference),
        eeg=eeg,
        spanned=spanned,
        used=used,
        weight=NOISY / (np.vecdot(power, used) / count.clip(1)).clip(NOISY),
        prior=prior,
        whitening=whitening,
        has_decoder=best_s >= _LEAST_LEARNED_S,
        output=spectra.decoded(spectra.whiten(whitening, decoders[:, 0]), spanned),
        reference=reference,
        reference_variance=variance,
        lent_variance=np.zeros(len(used)),
    )


def _reference(people: Listener, decoders: Spectra, folds: Spectra) -> tuple[Floats, Floats]:
    """What today's decoder gives on the opening, for each second, and the variance of that.

    The decoder improves all through a meeting, so the opening's own scores would be too low a
    baseline. Each fold is scored again by a decoder that was fitted without it.
    """
    parts = np.vecdot(decoders, decoders).real.sum(axis=1) / FOLDS
    worth_s = np.vecdot(parts, people.opening_worth_s)
    is_known, worth_s = worth_s >= _LEAST_SECONDS, worth_s.clip(_LEAST_SECONDS)
    total = np.vecdot(decoders, folds).real.sum(axis=(1, 2))
    opening_s = np.vecdot(parts, people.opening_s.sum(axis=1))
    # As far as the decoder rests on the opening, each pair of folds meets twice.
    meetings = 1 + opening_s / np.maximum(np.vecdot(parts, people.learned_s), opening_s).clip(1e-9)
    return is_known * total / worth_s, np.where(is_known, meetings * opening_s / worth_s**2, np.inf)


class Lessons(NamedTuple):
    """What the group's step tells each person. `weights` over `OFFSETS` say where they heard it.

    The step joins their baseline if it `is_opening`. `level` is the group's just before, or 1.
    """

    weights: Floats
    clarity: Floats
    is_opening: Flags
    level: float


def learn(step: Decoding, onsets: Onsets, hearing: Hearing, lessons: Lessons) -> Listener:
    """Return the people after the step, as if all of them were heard."""
    people, seconds = step.people, hearing.seconds * lessons.clarity
    turns = (
        onsets.fidelity * step.weight[:, None, None] * (lessons.weights[:, None] @ _OFFSET_TURNS)
    )
    cross, on = spectra.correlate(step.spanned, onsets) * turns, step.eeg.usable * seconds[:, None]
    # The weight rests on earlier steps only. Picking steps by their own score would teach the
    # decoder whatever noise happened to agree with it.
    following = ((1 - people.drifting[:, None]) / _TAUGHT_IN_FULL).clip(max=1)
    weight = (following**2).clip(_LEAST_TAUGHT)
    after = _taught(step, weight[..., None] * cross, weight * on, lessons)

    density = np.interp(spectra.HZ, SPAN_HZ, np.abs(onsets.spectrum) ** 2) / onsets.power.sum()
    change = density / flattening(spectra.HZ) - people.response_onsets
    part = seconds / (people.response_s.max(axis=1) + seconds)
    after = after.changed(
        step.has_decoder,
        response=people.response + cross * spectra.later_by(-people.delay)[:, None],
        response_s=people.response_s + on,
        response_onsets=people.response_onsets + part[:, None] * change,
    )
    z = at_offsets(hearing.matches, lessons.weights) / np.sqrt(seconds)[:, None]
    return _watched(after, step, z, seconds, step.has_decoder & ~lessons.is_opening)


def _taught(step: Decoding, cross: Spectra, seconds: Floats, lessons: Lessons) -> Listener:
    people = step.people
    opening_z = people.reference * np.sqrt(people.opening_s.sum(axis=1).max(axis=1))
    people = people.changed(
        learned=people.learned + cross,
        learned_s=people.learned_s + seconds,
        opening_discount=~lessons.is_opening * (1 - opening_z / _CLEAR_OPENING_Z).clip(0, 0.9),
    )
    whitened = spectra.whiten(step.whitening, people.taught)
    chances = fit(step.prior, whitened[:, None], people.taught_s[:, None], step.used).chances[:, 0]
    smooth = scipy.ndimage.convolve1d(chances, [1, 2, 3, 2, 1], mode="constant")
    people = people.changed(
        aligned=np.where(step.used[..., None], undo_delay(whitened, chances), people.aligned),
        delay=DELAYS_S[smooth.argmax(axis=1)],
    )
    if not lessons.is_opening.any():
        return people
    fold = np.arange(FOLDS) == people.opening_s.sum(axis=2).argmin(axis=1, keepdims=True)
    return people.changed(
        lessons.is_opening,
        opening=people.opening + fold[..., None, None] * cross[:, None],
        opening_s=people.opening_s + fold[..., None] * seconds[:, None],
        opening_worth_s=people.opening_worth_s + lessons.level * seconds,
    )


def _watched(people: Listener, step: Decoding, z: Floats, seconds: Floats, who: Flags) -> Listener:
    """Update the chances that each person has drifted off, and that their delay has changed."""
    doubt = np.sqrt(step.reference_variance + step.lent_variance)
    expected_z = (step.reference - 0.35 * doubt).clip(0) * np.sqrt(seconds.clip(max=STEP_S))
    drifting = people.drifting.astype(np.float64)
    drifting += _CHANGE_OF_MIND * (1 - 2 * drifting)
    odds = delay_changes.updated_odds(people.shift_odds.astype(np.float64), z, expected_z, drifting)
    following = (1 - drifting) * np.exp((expected_z * z[:, 0] - expected_z**2 / 2).clip(max=20))
    people = people.changed(who, shift_odds=odds, drifting=drifting / (drifting + following))

    shifts_s = who * delay_changes.found_shifts_s(odds, people.delay.astype(np.float64))
    if not shifts_s.any():
        return people
    turns = spectra.later_by(shifts_s)[:, None]
    return people.changed(
        shifts_s != 0,
        learned=people.learned * turns,
        opening=people.opening * turns[:, None],
        delay=people.delay + shifts_s,
        shift_odds=delay_changes.odds_after(shifts_s),
        drifting=0.0,
    )
