import numpy as np
import pytest

from analytics.science.group.own_share import own_share


@pytest.mark.parametrize("part", [0.1, 0.5, 0.9])
def test_it_finds_the_part_of_the_targets_that_were_noticed(part):
    rng = np.random.default_rng(1)
    # With a response of two standard deviations, the true ratio of a score x is 2x - 2.
    scores = rng.normal(2.0 * (rng.random(1000) < part))

    figure = own_share(2 * scores - 2)

    assert figure.share == pytest.approx(part, abs=0.06)
    assert figure.low < part < figure.high


def test_no_evidence_gives_the_whole_scale():
    figure = own_share(np.zeros(200))

    assert figure.high - figure.low > 0.9
