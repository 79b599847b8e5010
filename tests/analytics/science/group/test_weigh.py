import pytest

from analytics.science.group.evidence import Belief, carry_one, weigh
from analytics.science.p300.epochs import Rejection


@pytest.mark.parametrize(
    ("rejection", "onset_s", "expected"),
    [
        (None, 5, carry_one(2, 5) + 1),
        (Rejection.ARTIFACT, 5, carry_one(2, 5)),
        (Rejection.ARTIFACT, 31, None),
        (Rejection.GAP, 5, None),
        (Rejection.NO_SIGNAL, 5, None),
        (Rejection.HUM, 5, None),
    ],
)
def test_a_spoilt_epoch_never_counts_against_a_person(rejection, onset_s, expected):
    evidence, belief = weigh(Belief(2, 0), onset_s, 0 if rejection else 1, rejection)

    assert evidence == expected
    assert (belief == Belief(2, 0)) == (rejection is not None)
