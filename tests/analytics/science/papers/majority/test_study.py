import numpy as np
import pytest
from sklearn.metrics import f1_score

from analytics.science.experiments.metrics import class_f_measures
from analytics.science.papers.majority.study import study
from tests.support.oddball import oddball, sample_of


def quick(runs, group_size=6, **options):
    return study(sample_of(runs, **options), group_size, repeats=2, sizes=(2, 100))


def test_f_measures_equal_scikit_learns():
    said, truth = np.random.default_rng(0).random((2, 50)) > 0.4
    assert class_f_measures(said, truth) == pytest.approx(100 * f1_score(truth, said, average=None))


def test_it_is_seeded_and_large_groups_do_better_and_say_what_they_are():
    report = quick(map(oddball, range(3)))
    assert report.to_dict() == quick(map(oddball, range(3))).to_dict()
    assert min(report.figures["f_measure"].values()) > 75
    blocks = {block.title: block for block in report.blocks}
    assert all(s.y[1] > s.y[0] for s in blocks["F-measure against group size"].series)
    amplitude = blocks["P300 amplitude against the number attending"].series[0].y
    assert np.corrcoef(amplitude, range(7))[0, 1] > 0.98
    assert "Groups of more than 3 seat the same people" in " ".join(report.notes)


def test_shuffled_labels_give_chance_except_under_the_papers_own_test():
    report = quick(map(oddball, range(12)), group_size=12, shuffle=True)
    # A rule that always says "minority" scores 35.
    assert all(34 < value < 55 for value in report.figures["f_measure"].values())
    (_, left_out), (_, held_out) = next(b for b in report.blocks if "own test" in b.title).rows
    assert left_out > held_out
