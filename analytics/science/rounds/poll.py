"""How a group divides among the options, when its members may want different ones.

Each person's option is drawn from shares that have a symmetric Dirichlet prior. Its concentration
is unknown too, so the same model fits a near-unanimous group and an evenly divided one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats
from analytics.science.group.posterior import INTERVAL_MASS, WIDEST_USEFUL_INTERVAL
from analytics.science.rounds.board import allow_for_not_watching

_SWEEPS = 30
_BURN_IN = 10
# The work of a sweep is people × options × chains, so small polls can afford more chains.
_WORK = 500_000
_CHAINS = (64, 512)


@dataclass(frozen=True)
class Poll:
    """Per option: its share of the people (0 to 1), a 90% interval, and the chance that it leads.

    Options that tie for the lead divide it, so `p_leads` adds up to 1.
    """

    people: int
    share: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    p_leads: tuple[float, ...]
    informative: bool


def take_poll(log_likelihood: ArrayLike, seed: int = 0) -> Poll:
    """Read a poll from each person's `cell_log_likelihood`, (people, options)."""
    likelihood = allow_for_not_watching(log_likelihood)
    people, options = likelihood.shape
    if people == 0:
        even = (1 / options,) * options
        return Poll(0, even, (0.0,) * options, (1.0,) * options, even, informative=False)
    shares = _sample_counts(likelihood, np.random.default_rng(seed)) / people
    share = shares.mean(axis=0)
    tail = (1 - INTERVAL_MASS) / 2
    low, high = np.quantile(shares, [tail, 1 - tail], axis=0, method="inverted_cdf")
    leads = shares == shares.max(axis=1, keepdims=True)
    # On a large board ignorance gives narrow intervals too, as every share is then near zero.
    has_evidence = (likelihood.min(axis=1) < 0.5).any()
    return Poll(
        people=people,
        share=tuple(share.tolist()),
        low=tuple(np.minimum(low, share).tolist()),
        high=tuple(np.maximum(high, share).tolist()),
        p_leads=tuple((leads / leads.sum(axis=1, keepdims=True)).mean(axis=0).tolist()),
        informative=bool(has_evidence and (high - low).max() <= WIDEST_USEFUL_INTERVAL),
    )


def concentrations(options: int) -> Floats:
    """The Dirichlet parameters per option that are equally likely beforehand."""
    return np.geomspace(1 / options, 4.0, 8)


def _sample_counts(likelihood: Floats, rng: np.random.Generator) -> Floats:
    """Posterior draws (draws, options) of how many people want each option.

    This is collapsed Gibbs sampling on many chains at once. The first sweep seats people one by
    one, clearest first, which is already exact when the evidence is either certain or absent.
    """
    people, options = likelihood.shape
    rows = likelihood[np.argsort(likelihood.sum(axis=1), kind="stable"), :, None]
    chains = np.arange(np.clip(_WORK // likelihood.size, *_CHAINS))
    grid = concentrations(options)
    log_rising = _log_rising(grid, people)
    log_norm = _log_rising(grid * options, people)[:, people, None]
    running_total = np.tri(options)

    alpha = rng.choice(grid, len(chains))
    counts = np.zeros((options, len(chains)))
    wants: NDArray[np.int_] = np.zeros((people, len(chains)), dtype=int)
    draws = []
    for sweep in range(_SWEEPS):
        for row, want, uniform in zip(rows, wants, rng.random(wants.shape), strict=True):
            if sweep:
                counts[want, chains] -= 1
            totals = running_total @ (row * (counts + alpha))
            want[:] = (totals >= uniform * totals[-1]).argmax(axis=0)
            counts[want, chains] += 1
        log_p = log_rising[:, counts.astype(int)].sum(axis=1) - log_norm
        alpha = grid[(log_p + rng.gumbel(size=log_p.shape)).argmax(axis=0)]
        draws.append(counts.T.copy())
    return np.concatenate(draws[_BURN_IN:])


def _log_rising(starts: Floats, most: int) -> Floats:
    """log(a (a + 1) … (a + n − 1)) for each start a and n from 0 to `most`."""
    return np.pad(np.log(starts[:, None] + np.arange(most)).cumsum(axis=1), ((0, 0), (1, 0)))
