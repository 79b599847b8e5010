import numpy as np

from analytics.science.p300.calibration import calibrate
from analytics.science.p300.epochs import Epochs, Rejection, cut_epochs
from analytics.science.p300.scorer import Scorer
from cbci_web.benchmarks.crowd import RATE_HZ, Tape


def test_a_crowd_read_together_scores_exactly_as_each_person_alone():
    tape = Tape()
    epochs, is_target = cut_epochs(tape.windows(), RATE_HZ), np.array(list(tape.tones.values()))
    parts = [slice(start, start + 120) for start in (0, 20, 40, 60)]
    people = [calibrate(epochs.take(p), is_target[p], tape.headset.channels) for p in parts]
    samples = epochs.samples[-4:].copy()
    samples[1, 2] = samples[2] = np.nan
    probe = Epochs(samples, (None, None, Rejection.GAP, None))

    together = Scorer.stack([person.scorer() for person in people])

    alone = [(person, probe.take([i])) for i, person in enumerate(people)]
    llr = [person.score(epoch).llr[0] for person, epoch in alone]
    assert together.score(probe).llr.tolist() == llr
    assert np.count_nonzero(llr) == 3
    np.testing.assert_array_equal(together.trace(probe), [p.trace(e)[0] for p, e in alone])
