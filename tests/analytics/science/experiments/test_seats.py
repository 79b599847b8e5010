import numpy as np

from analytics.science.experiments.seats import deal, draw, every_ratio, mean_waves


def test_seats_get_their_own_persons_epochs_of_the_right_kind_and_none_twice():
    rng = np.random.default_rng(0)
    labels = [np.arange(20) % 4 == 0, np.arange(30) % 3 == 0]
    seats = deal(2, 10, rng)
    attending = every_ratio(10, 220, rng)
    rows = draw(labels, seats, attending, rng)

    assert np.bincount(attending.sum(axis=1)).tolist() == [20] * 11
    assert (np.concatenate(labels)[rows] == attending).all()
    assert ((rows >= 20) == (seats == 1)).all()
    assert all(len(set(row)) == 10 for row in rows)


def test_mean_waves_is_the_plain_mean():
    waves, rows = np.random.default_rng(0).normal(size=(5, 2, 3)), np.array([[0, 0, 4], [1, 2, 3]])
    np.testing.assert_allclose(mean_waves(waves, rows), waves[rows].mean(axis=1))
