"""The response of other people with the same channels and tones, and whether it has proved itself.

A cohort is worked out afresh from its members' summaries, so it forgets whoever is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.p300.detector import Kind
from analytics.science.p300.fitting import Fitter
from analytics.science.p300.noise import Covariance, Noise
from analytics.science.p300.response import Lead
from analytics.science.p300.size import Expectation
from analytics.science.p300.sources import Borrowed, Sources
from analytics.science.p300.summary import FOLDS, MOST_HISTORY, Summary, rows_of
from analytics.science.p300.validation import Contrast, validate

FORMAT = 1
FEWEST_TO_PROVE = 3
# The held-out d-prime must be above this with 95% confidence. It is an AUC of 0.57.
_PROVING_SEPARATION, _PROVING_Z = 0.25, 1.645
# Holding out more people than this would take long and add little.
_MOST_HELD_OUT = 60
# However well the cohort's pitch response is known, it is worth this many of a person's own epochs.
_MOST_PITCH_EPOCHS = 30.0
# Until enough people show otherwise, their sizes are taken to vary by this part of the mean.
_USUAL_SPREAD, _USUAL_SPREAD_PEOPLE = 0.4, 3
# Two people can be alike or unlike by chance, which a small cohort cannot tell from the rule.
_PAIR_SD = 0.5
_LEAST_SEPARATION = 0.1
# The proof holds for someone whose channels carry at least this part of the cohort's d-prime.
_LEAST_KEPT = 0.5
# People differ, so however long someone calibrated, they are worth at most this many targets.
_EPOCHS_IN_A_PERSON = 20.0
_GAIN_SD = 0.35
# With a meeting that is worth this many attended targets, a detector is half the person's own.
_HALF_OWN_EPOCHS = 25.0


@dataclass(frozen=True, eq=False)
class Cohort:
    """`response` and `pitch` are (channels, scored points), in units of each member's noise.

    `lags` is their mean noise, as in `Noise`. `gain` (0 to 1) is how much of `response` a held-out
    member had. `held_out` is the d-prime that the others' response reached on each member, and
    `own_separation` is the mean that members reached with their own data too.
    """

    channels: tuple[str, ...]
    people: int
    is_proved: bool
    response: Floats
    pitch: Floats
    pitch_epochs: float
    lags: Floats
    gain: float
    held_out: Expectation
    own_separation: float

    @classmethod
    def of(cls, members: Sequence[Sequence[Summary]], channels: Sequence[str]) -> Self | None:
        """Pool people, each given as their summaries, oldest first. Meetings play no part.

        Only channels that at least half of the people have are used, and only people who have all
        of those. Return None if nobody is left.
        """
        channels, people = _comparable(members, channels)
        if not people:
            return None
        group = _stack(people)
        tested = np.unique(np.linspace(0, len(people) - 1, _MOST_HELD_OUT).round().astype(int))
        trials = (
            [_hold_out(group, people, row) for row in tested.tolist()] if len(people) > 1 else []
        )
        held_out = _expect([trial.borrowed for trial in trials])
        lowest = held_out.mean - _PROVING_Z * held_out.error
        lent = _lend(group, Noise.pool([_noise(person) for person in people]).lags, gain=1.0)
        return cls(
            channels=channels,
            people=len(people),
            is_proved=len(people) >= FEWEST_TO_PROVE and lowest >= _PROVING_SEPARATION,
            response=lent.lead.wave.reshape(len(channels), -1),
            pitch=lent.pitch.reshape(len(channels), -1),
            pitch_epochs=lent.pitch_epochs,
            lags=np.asarray(lent.lags),
            gain=_gain(trials),
            held_out=held_out,
            own_separation=float(np.mean([trial.own for trial in trials] or [0.0])),
        )

    @property
    def auc(self) -> float | None:
        """The AUC that the held-out d-prime stands for. None if there was nobody to hold out."""
        return float(scipy.special.ndtr(self.held_out.mean / 2**0.5)) if self.people > 1 else None

    @property
    def is_of_use(self) -> bool:
        """Whether held-out members showed its response at all. If not, it would only add noise."""
        return self.is_proved or self.held_out.mean >= self.held_out.error

    def lend(self, channels: Sequence[str]) -> Borrowed:
        """Return what it gives to a person with these channels."""
        rows = rows_of(channels, self.channels)
        known = [row for row in rows if row is not None]

        def flat(wave: Floats) -> Floats:
            return np.concatenate([np.nan * wave[0] if row is None else wave[row] for row in rows])

        lags = self.lags[:, known][:, :, known] if len(known) == len(rows) else None
        lead = _lead(flat(self.response), self.gain)
        return Borrowed(lead, flat(self.pitch), self.pitch_epochs, lags)

    def expects(self, channels: Sequence[str], own_epochs: float) -> Expectation | None:
        """Return the d-prime to expect on `channels`, if the cohort has proved itself on enough.

        `own_epochs` is how many attended targets the person's own data are worth.
        """
        rows = [row for row in rows_of(channels, self.channels) if row is not None]
        kept, every = 1.0, list(range(len(self.channels)))
        if len(rows) < len(every):
            kept = self._strength(rows) / self._strength(every) if rows else 0.0
        if not self.is_proved or kept < _LEAST_KEPT:
            return None
        gained = max(self.own_separation - self.held_out.mean, 0.0)
        gained *= own_epochs / (own_epochs + _HALF_OWN_EPOCHS)
        mean = max(kept * (self.held_out.mean + gained), _LEAST_SEPARATION)
        return replace(self.held_out, mean=mean)

    def to_dict(self) -> dict[str, Any]:
        """Return plain JSON, from which `from_dict` rebuilds exactly the same numbers."""
        arrays = {name: getattr(self, name).tolist() for name in ("response", "pitch", "lags")}
        plain = {"channels": list(self.channels), "held_out": dict(vars(self.held_out))}
        return {"format": FORMAT, **vars(self), **arrays, **plain}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Read what `to_dict` gave. Raise ValueError for another format."""
        fields = dict(data)
        if (found := fields.pop("format", None)) != FORMAT:
            raise ValueError(f"This version reads cohort format {FORMAT}, not {found}")
        fields |= {name: np.array(data[name]) for name in ("response", "pitch", "lags")}
        fields |= {"channels": tuple(data["channels"]), "held_out": Expectation(**data["held_out"])}
        return cls(**fields)

    def _strength(self, rows: list[int]) -> float:
        """Return the d-prime of the response on some channels, against the members' mean noise."""
        lags, wave = self.lags[:, rows][:, :, rows], self.response[rows].ravel()
        energy = wave @ np.linalg.solve(Covariance.from_lags(lags, lags).full, wave)
        return float(np.sqrt(max(float(energy), 1e-12)))


@dataclass(frozen=True)
class _Trial:
    """A member's d-prime from the others' response, what it promised, and with their own too."""

    borrowed: Contrast
    promised: float
    own: float


def _comparable(
    members: Sequence[Sequence[Summary]], channels: Sequence[str]
) -> tuple[tuple[str, ...], list[Summary]]:
    """Return the channels to use, and one pooled summary on them for each person who has them."""
    usable = [[s for s in own if s.noise and not s.is_meeting][-MOST_HISTORY:] for own in members]
    has = [
        [row is not None for row in rows_of(channels, own[-1].channels)] for own in usable if own
    ]
    if not has or not (is_common := np.mean(has, axis=0) >= 0.5).any():
        return (), []
    common = tuple(name for name, is_kept in zip(channels, is_common, strict=True) if is_kept)
    fitting = (
        [s.on(common) for s in own if None not in rows_of(common, s.channels)] for own in usable
    )
    return common, [Summary.pool(own) for own in fitting if own]


def _noise(person: Summary) -> Noise:
    """Return a member's noise, with the same weight as every other member's."""
    assert person.noise is not None
    return replace(person.noise, epochs=1.0)


def _alone(person: Summary, borrowed: Borrowed | None = None) -> Sources:
    sources = Sources.gather(person.channels, [person], borrowed=borrowed)
    assert sources is not None
    return sources


def _stack(people: Sequence[Summary]) -> Sources:
    """Return everyone as the sources of one typical person, each in units of their own noise."""
    counts = np.array([person.counts.sum(axis=0) for person in people])
    sums = np.array([np.einsum("fk,fkcp->kcp", person.counts, person.means) for person in people])
    return replace(
        _alone(people[0]),
        counts=counts[:, None],
        means=(sums.reshape(*counts.shape, -1) / counts[..., None].clip(1e-12))[:, None],
        drift=np.full(len(people), 1 / _EPOCHS_IN_A_PERSON),
        is_meeting=np.zeros(len(people), dtype=bool),
    )


def _lend(group: Sources, lags: Floats, gain: float) -> Borrowed:
    response, pitch, _ = Fitter(replace(group, noise=Covariance.from_lags(lags, lags))).shape()
    epochs = float(group.worth(Kind.IGNORED).sum())
    pitch_epochs = epochs / (1 + epochs / _MOST_PITCH_EPOCHS)
    return Borrowed(_lead(response.ravel(), gain), pitch, pitch_epochs, lags)


def _lead(wave: Floats, gain: float) -> Lead:
    return Lead(wave, gain, _GAIN_SD, own_power=1 - gain / 2)


def _hold_out(group: Sources, people: Sequence[Summary], row: int) -> _Trial:
    is_other = np.arange(len(people)) != row
    others = replace(group, counts=group.counts * is_other[:, None, None])
    lags = Noise.pool([_noise(person) for other, person in enumerate(people) if other != row]).lags
    sources = _alone(people[row], _lend(others, lags, gain=1.0))

    is_standard = np.arange(len(Kind)) == Kind.STANDARD
    newcomer = Fitter(replace(sources, counts=sources.counts * is_standard)).fit()
    borrowed = validate(sources, [newcomer] * FOLDS)
    fitter = Fitter(sources)
    own = validate(sources, [fitter.fit(fold) for fold in range(FOLDS)]).attention
    assert borrowed.attention is not None
    assert own is not None
    return _Trial(borrowed.attention, float(newcomer.size), own.observed)


def _expect(held_out: Sequence[Contrast]) -> Expectation:
    if not held_out:
        return Expectation(mean=0.5, error=0.5, spread=0.5)
    observed = np.array([contrast.observed for contrast in held_out])
    noise = np.mean([contrast.error**2 for contrast in held_out])
    mean, people = float(observed.mean()), len(observed)
    measured = (people - 1) * max(observed.var(ddof=1) - noise, 0.0)
    assumed = _USUAL_SPREAD_PEOPLE * (_USUAL_SPREAD * mean) ** 2
    spread = np.sqrt((measured + assumed) / (people - 1 + _USUAL_SPREAD_PEOPLE))
    # Each member's noise counts twice: in their own figure, and in the others' response.
    error = np.sqrt((spread**2 + 2 * noise) / people + (_PAIR_SD / people) ** 2)
    return Expectation(mean, float(error), float(spread))


def _gain(trials: Sequence[_Trial]) -> float:
    """Regress what held-out members showed on what was promised, starting from one half."""
    weights = np.array([trial.promised / trial.borrowed.error**2 for trial in trials])
    shown = weights @ np.array([trial.borrowed.observed for trial in trials])
    promised = weights @ np.array([trial.promised for trial in trials])
    return float(np.clip((shown + 2) / (promised + 4), 0.0, 1.0))
