from dataclasses import replace

import pytest

from analytics.science.experiments.report import StudyError, no_progress
from analytics.science.experiments.sample import commonest_channels, subject_from_runs
from devices.formats import FormatError
from tests.support.oddball import oddball, sample_of


def channels_of(runs):
    return sample_of(runs).prepare(lambda person: person.channels, no_progress, 1)


def test_dead_channels_and_broken_people_are_left_out_with_the_reason():
    good, dead, volts = (oddball(seed, events=80) for seed in range(3))
    dead.samples_uv[0] = 0
    volts = replace(volts, samples_uv=volts.samples_uv * 1e-3)
    people, notes = channels_of([good, dead, volts])
    assert people == {"run 0": ("Fz", "Cz", "Pz"), "run 1": ("Cz", "Pz")}
    assert notes[-1].startswith("run 2 is left out.")
    assert "millivolts" in notes[-1]
    assert "2 of 2 people have under 20 targets" in notes[0]


def test_with_nobody_usable_the_study_is_refused():
    with pytest.raises(StudyError, match=r"Nobody’s EEG can be used.*Too few clean epochs"):
        channels_of([oddball(0, events=16)])


def test_a_run_without_the_events_is_passed_over_and_a_code_has_one_meaning():
    runs = [replace(oddball(0), events=()), oddball(1), oddball(2)]
    person = subject_from_runs(runs, ["target"], ["standard"])
    assert [run.name for run in (*person.first, *person.later)] == ["run 1", "run 2"]
    with pytest.raises(FormatError, match="both target and standard"):
        subject_from_runs(runs, ["target"], ["standard", "target"])


def test_the_commonest_channels_give_the_most_data():
    muse, cap = ("TP9", "AF7", "AF8", "TP10"), ("Fz", "Cz", "Pz")
    assert commonest_channels([muse, cap, cap]) == list(cap)
    assert commonest_channels([(*cap, "Oz"), ("CZ", "PZ", "FZ", "C3")]) == list(cap)
