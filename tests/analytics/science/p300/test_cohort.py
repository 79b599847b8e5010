"""Simulated people: these prove behaviour, not accuracy."""

import json
from dataclasses import replace

import pytest

from analytics.science.p300.cohort import Cohort

CHANNELS = ("Cz", "Pz")


def test_people_who_are_alike_prove_their_cohort(cohort):
    assert (cohort.people, cohort.is_proved) == (5, True)
    assert cohort.auc > 0.75


@pytest.mark.parametrize("sizes_uv", [(0, 0, 0, 0), (14, -14, 14, -14)])
def test_people_with_no_response_in_common_prove_nothing(summarise, sizes_uv):
    cohort = Cohort.of([[summarise(n, p300_uv=uv)] for n, uv in enumerate(sizes_uv)], CHANNELS)
    assert not cohort.is_proved
    assert not cohort.is_of_use


def test_two_people_are_too_few_to_prove_it_but_are_of_use(summarise):
    cohort = Cohort.of([[summarise(seed)] for seed in range(2)], CHANNELS)
    assert (cohort.is_proved, cohort.is_of_use) == (False, True)


def test_members_with_no_p300_lower_the_size_to_expect(summarise, cohort):
    members = [[summarise(seed, p300_uv=12 * (seed < 103))] for seed in range(100, 105)]
    assert Cohort.of(members, CHANNELS).held_out.mean < 0.8 * cohort.held_out.mean


def test_meetings_and_other_headsets_leave_no_trace(summarise):
    alone = Cohort.of([[summarise(0)]], CHANNELS)
    meeting = replace(summarise(1), is_meeting=True)
    elsewhere = summarise(2, channels=("TP9", "TP10"))
    mixed = Cohort.of([[summarise(0), meeting], [meeting], [elsewhere], []], CHANNELS)
    assert mixed.to_dict() == alone.to_dict()
    assert (alone.people, alone.auc, alone.is_proved) == (1, None, False)
    assert Cohort.of([[meeting], [elsewhere]], CHANNELS) is None


def test_a_person_with_fewer_channels_is_expected_to_show_less(cohort):
    assert cohort.expects(["Pz"], 0).mean < cohort.expects(CHANNELS, 0).mean
    assert cohort.expects(["TP9"], 0) is None


def test_json_round_trip_is_exact_and_an_unknown_format_is_refused(cohort):
    data = json.loads(json.dumps(cohort.to_dict(), allow_nan=False))
    assert Cohort.from_dict(data).to_dict() == cohort.to_dict()
    with pytest.raises(ValueError, match="cohort format 1, not 2"):
        Cohort.from_dict({**data, "format": 2})
