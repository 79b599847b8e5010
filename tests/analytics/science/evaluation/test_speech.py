"""The bounds that docs/accuracy.md promises for following a speaker, held on real listeners."""

import pytest

from analytics.science.evaluation.speech import accuracy
from analytics.science.evaluation.speech.meetings import deal


@pytest.fixture(scope="module")
def talkers(recordings):
    return accuracy.load_two_talkers(recordings)


def hold_meetings(recordings, headset, count, **options):
    source = accuracy.load_listening(recordings, headset)
    meetings = [deal(source, seed, **options) for seed in range(count)]
    return meetings, accuracy.summarise(meetings, [meeting.run() for meeting in meetings])


@pytest.mark.parametrize(
    ("headset", "auc", "correlation"), [("8ch", 0.78, 0.8), ("4ch", 0.68, 0.7)]
)
def test_people_who_follow_are_told_from_those_who_do_not(recordings, headset, auc, correlation):
    _, found = hold_meetings(recordings, headset, 3)

    assert found["auc"] >= auc
    assert found["correlation"] >= correlation
    assert found["coverage"] >= 85


def test_it_beats_the_peer_on_speech_that_it_has_not_learned_from(recordings):
    meetings, found = hold_meetings(recordings, "8ch", 2, hold_out_time=True)

    assert found["auc"] > accuracy.best_peer(meetings, is_told=False)["auc"]


def test_speech_that_nobody_heard_gives_no_level(recordings, talkers):
    source = accuracy.load_listening(recordings, "8ch")
    unrelated = [accuracy.other_speech(talkers, len(source.loudness), seed) for seed in range(2)]
    unrelated.append(accuracy.reversed_speech(source.loudness, 0))

    assert not any(accuracy.finds_tracking(source.people, loudness) for loudness in unrelated)


@pytest.mark.parametrize("run", [0, 1])
def test_the_group_reads_clearly_lower_against_the_talker_whom_it_ignores(talkers, run):
    found = accuracy.against_ignored(talkers[run])

    # Both ranges hold the error of the same baseline, so they may overlap.
    (attended, attended_low, _), (ignored, _, ignored_high) = found["attended"], found["ignored"]
    assert ignored < attended_low
    assert ignored_high < attended


@pytest.mark.parametrize("headset", accuracy.HEADSETS)
class TestOrdinaryMeetings:
    @pytest.fixture
    def shown(self, recordings, talkers, headset):
        source = accuracy.load_listening(recordings, headset)
        return lambda name, count=2: accuracy.ordinary_meetings(source, talkers, name, count)

    @pytest.mark.parametrize("name", ["turns", "typing"])
    def test_turns_and_typing_leave_the_level(self, shown, name):
        found = shown(name, 4)

        assert found["less"] <= 10
        assert found["level"] >= 0.9

    @pytest.mark.parametrize("name", ["wander_together", "unheard_mixed", "unheard_apart"])
    def test_other_troubles_are_not_read_as_drifting_off(self, shown, name):
        assert shown(name, 4)["less"] <= 10

    def test_half_who_stop_are_noticed(self, shown):
        assert shown("half_stop", 4)["less"] >= 70

    def test_those_who_attend_only_after_the_baseline_count(self, shown):
        assert shown("halves_swap", 4)["level"] >= 0.85

    def test_latecomers_who_never_attend_count(self, shown):
        assert shown("late_deaf")["level"] <= 0.65


def test_a_change_is_seldom_claimed_for_the_attended_talker_and_mostly_for_the_ignored(talkers):
    found = accuracy.attended_and_ignored(talkers, places=4)

    assert found["attended"]["less"] + found["attended"]["closer"] <= 5
    assert found["ignored"]["less"] >= 75
