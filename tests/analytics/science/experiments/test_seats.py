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


def test_a_seat_gets_a_new_epoch_at_each_probe_until_they_run_out():
    rng, labels = np.random.default_rng(0), [np.arange(12) < 4]
    attending = np.tile([[True], [False]], (50, 1, 8))
    rows = draw(labels, np.zeros(2, dtype=int), attending, rng)

    assert all(sorted(group[0]) == [0, 0, 1, 1, 2, 2, 3, 3] for group in rows)
    assert all(sorted(group[1]) == list(range(4, 12)) for group in rows)
    assert len({tuple(group[1]) for group in rows}) > 40


def test_mean_waves_is_the_plain_mean():
    waves, rows = np.random.default_rng(0).normal(size=(5, 2, 3)), np.array([[0, 0, 4], [1, 2, 3]])
    np.testing.assert_allclose(mean_waves(waves, rows), waves[rows].mean(axis=1))
