import numpy as np
import pytest
from pyriemann.spatialfilters import Xdawn as PeerXdawn

from analytics.science.papers.combination.xdawn import RATE_HZ, TIMES_S, Xdawn, rank_electrodes
from analytics.science.papers.filtered_runs import Signal
from tests.support.oddball import bump

P300, EARLY = bump(TIMES_S, 0.35), bump(TIMES_S, 0.1)


def signal(gaps, p300, early=0.0, noise=0.0, seed=0):
    rng, onsets = np.random.default_rng(seed), np.cumsum(gaps) - gaps[0]
    is_target = rng.permutation(len(onsets)) % 4 == 0
    eeg = noise * rng.normal(size=(len(p300), onsets[-1] + len(TIMES_S) + 1))
    for onset, target in zip(onsets, is_target, strict=True):
        eeg[:, onset : onset + len(TIMES_S)] += target * np.outer(p300, P300) + early * EARLY
    return Signal(eeg, eeg[:0], RATE_HZ, onsets, is_target)


def test_least_squares_untangles_overlapping_responses():
    gaps = np.random.default_rng(0).integers(3, 6, 200)
    targets_alone = signal(gaps, [1.0, -2.0]).eeg_uv
    found = Xdawn.fit([signal(gaps, [1.0, -2.0], early=5.0)])
    assert found.evoked == pytest.approx(targets_alone @ targets_alone.T, rel=1e-4)


def test_without_overlap_the_first_filter_is_pyriemanns():
    run = signal(
        np.full(2000, len(TIMES_S)), [3.0, 1.0, -2.0, 0.0], noise=np.array([[1], [2], [1], [3]])
    )
    peer = PeerXdawn(nfilter=1, classes=[True]).fit(run.windows(run.eeg_uv, TIMES_S), run.is_target)
    ours, theirs = Xdawn.fit([run]).filters()[0], peer.filters_[0]
    assert abs(ours @ theirs) / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.999


def test_the_ssnr_is_the_responses_share_of_the_power():
    assert Xdawn(np.diag([1.0, 3.0]), np.diag([10.0, 10.0])).ssnr() == pytest.approx(0.2)


def test_elimination_keeps_the_best_electrodes_for_one_and_for_all():
    sizes = [[0.0, 3.0, 1.0, 2.0], [0.0, 0.0, 1.0, 3.0]]
    people = [Xdawn.fit([signal(np.full(400, 20), own, noise=2.0)]) for own in sizes]
    assert rank_electrodes(people[:1]) == [1, 3, 2, 0]
    assert rank_electrodes(people)[0] == 3
