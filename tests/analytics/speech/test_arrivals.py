import pytest

from analytics.science.shard.reception import Reach
from analytics.speech.arrivals import Arrivals


def is_due(age_s, here, behind=(), has_loudness=True, catching_up_for_s=0, is_assembled=False):
    """The step ends at 0. `behind` says how long ago each missing person last sent anything."""
    reaches = [Reach(0, age_s)] * here + [Reach(-1, age_s - ago_s) for ago_s in behind]
    return Arrivals(0, age_s, reaches, has_loudness).is_due(catching_up_for_s, is_assembled)


def test_a_step_that_is_complete_waits_for_nothing():
    assert is_due(0.1, here=5)


@pytest.mark.parametrize("missing", [{"behind": [0]}, {"has_loudness": False}])
def test_the_slowest_and_a_muted_host_are_waited_for_until_the_deadline(missing):
    assert [is_due(age_s, here=5, **missing) for age_s in (2.4, 2.5)] == [False, True]


def test_when_nobody_arrives_it_waits_as_long_as_a_bridge_holds_eeg():
    assert [is_due(s, here=0, behind=[s, s]) for s in (3, 650, 670)] == [False] * 3
    assert is_due(700, here=0, behind=[700, 700], catching_up_for_s=12)


def test_after_an_outage_everyone_gets_time_to_come_back():
    due = [is_due(60, here=1, behind=[60] * 4, catching_up_for_s=s) for s in (11, 12)]

    assert due == [False, True]


def test_a_group_that_is_catching_up_is_waited_for_but_its_stragglers_are_not():
    assert not is_due(60, here=2, behind=[0] * 3, catching_up_for_s=30)
    assert is_due(60, here=3, behind=[0] * 2, catching_up_for_s=30)


def test_a_replay_waits_for_everyone_who_is_still_sending():
    replay = {"here": 9, "catching_up_for_s": 30, "is_assembled": True}

    assert [is_due(60, behind=[ago_s], **replay) for ago_s in (1, 13)] == [False, True]
