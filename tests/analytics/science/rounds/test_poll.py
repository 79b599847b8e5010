from itertools import product

import numpy as np
import pytest
from scipy.stats import dirichlet_multinomial, multinomial

from analytics.science.rounds.board import allow_for_not_watching
from analytics.science.rounds.poll import concentrations, take_poll


def brute_force(evidence):
    """The counts of every way to give the people an option each, and its probability."""
    people, options = evidence.shape
    wants = np.array(list(product(range(options), repeat=people)))
    counts = (wants[..., None] == np.arange(options)).sum(axis=1)
    prior = sum(
        dirichlet_multinomial.pmf(counts, np.full(options, alpha), people)
        for alpha in concentrations(options)
    )
    orderings = multinomial.pmf(counts, people, np.full(options, 1 / options))
    p = prior / orderings * allow_for_not_watching(evidence)[range(people), wants].prod(axis=1)
    return counts, p / p.sum()


@pytest.mark.parametrize(("people", "options"), [(1, 3), (8, 2), (6, 3), (4, 9)])
def test_small_polls_agree_with_brute_force(people, options):
    evidence = np.random.default_rng(people).normal(0, 1.5, (people, options))
    counts, p = brute_force(evidence)
    leads = counts == counts.max(axis=1, keepdims=True)
    poll = take_poll(evidence)
    assert poll.share == pytest.approx(p @ counts / people, abs=0.02)
    assert poll.p_leads == pytest.approx(p @ (leads / leads.sum(axis=1, keepdims=True)), abs=0.03)
    inside = (counts / people >= poll.low) & (counts / people <= poll.high)
    assert (p @ inside).min() > 0.89


def test_certain_people_are_simply_counted_on_a_large_board():
    wants = np.random.default_rng(0).choice(60, 500, p=np.arange(60) / 1770)
    poll = take_poll(50.0 * np.eye(60)[wants])
    assert poll.share == pytest.approx(np.bincount(wants, minlength=60) / 500)
    assert poll.informative


def test_a_tie_divides_the_lead():
    assert take_poll(50.0 * np.eye(3)[[0, 0, 1, 1, 2]]).p_leads == pytest.approx((0.5, 0.5, 0))


@pytest.mark.parametrize("shape", [(0, 4), (10, 4), (10, 60)])
def test_no_evidence_gives_no_figure(shape):
    assert not take_poll(np.zeros(shape)).informative


def test_the_same_evidence_gives_the_same_poll():
    evidence = np.random.default_rng(0).normal(size=(6, 4))
    assert take_poll(evidence) == take_poll(evidence) != take_poll(evidence, seed=1)
