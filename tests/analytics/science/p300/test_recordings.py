import numpy as np
import pytest

from analytics.science.p300.epochs import Rejection
from analytics.science.p300.recordings import (
    cut_trials,
    require_events,
    select_channels,
    split_person,
)
from devices.formats import FileEvent, FileRecording, FormatError

SAMPLES = np.random.default_rng(0).normal(0, 10, (2, 2500)).astype(np.float32)
EVENTS = [(10, "S  1"), (600, "S  2"), (900, "other"), (1500, "S  1"), (2450, "S  2")]
RUN = FileRecording("a.vhdr", 250, ("Cz", "Pz"), SAMPLES, tuple(FileEvent(*e) for e in EVENTS))


def test_every_matching_event_gets_an_epoch_even_at_the_ends():
    trials = cut_trials([RUN], ["S 1"], ["S2"])
    assert trials.onsets_s == (0.04, 2.4, 6.0, 9.8)
    assert list(trials.is_target) == [True, False, True, False]
    assert trials.epochs.rejections == (Rejection.GAP, None, None, Rejection.GAP)


def test_runs_are_put_in_the_first_ones_channel_order():
    swapped = select_channels(RUN, ["pz", "CZ"])
    assert swapped.channels == ("Pz", "Cz")
    samples = cut_trials([RUN, swapped], ["S 1"], ["S 2"]).epochs.samples
    np.testing.assert_array_equal(samples[:4], samples[4:])


def test_unknown_names_are_answered_with_what_the_file_has():
    with pytest.raises(FormatError, match=r"No channel Oz in a\.vhdr.*Cz, Pz"):
        select_channels(RUN, ["Cz", "Oz"])
    with pytest.raises(FormatError, match=r"No event '7' in a\.vhdr.*'S  1' \(2\)"):
        require_events([RUN], ["7"])


def test_a_code_cannot_be_both_kinds():
    with pytest.raises(FormatError, match="both target and standard"):
        cut_trials([RUN], ["S 1"], ["S  1", "S  2"])


def test_the_first_of_several_runs_calibrates():
    first, rest = split_person([RUN, RUN, RUN])
    assert (len(first), len(rest)) == (1, 2)


def test_a_single_run_is_halved_with_nothing_shared_or_shifted():
    (first,), (second,) = split_person([RUN])
    np.testing.assert_array_equal(np.hstack([first.samples_uv, second.samples_uv]), SAMPLES)
    assert (len(first.events), len(second.events)) == (2, 3)
    assert second.samples_uv[0, second.events[1].sample] == SAMPLES[0, 1500]


def test_a_code_that_holds_commas_is_found_by_its_parts():
    events = (FileEvent(600, "p300,m,1"), FileEvent(900, "p300,m,0"), FileEvent(1500, "m,2"))
    run = FileRecording("a.xdf", 250, ("Cz", "Pz"), SAMPLES, events)

    trials = cut_trials([run], ["p300", "m", "1"], ["p300", "m", "0"])

    assert list(trials.is_target) == [True, False]
