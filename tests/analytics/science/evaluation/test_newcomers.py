"""The bounds for newcomers, held on real EEG. The P3a is simulated."""

import pytest

from analytics.science.evaluation.cohorts import leave_each_out
from analytics.science.evaluation.newcomers import measure_no_p300
from analytics.science.evaluation.p3a import measure_p3a
from analytics.science.p300.recordings import cut_trials
from devices.formats import read_person

pytestmark = pytest.mark.timeout(300)


@pytest.fixture(scope="module")
def spellers(recordings):
    folders = sorted(path for path in (recordings / "speller-8ch").iterdir() if path.is_dir())
    return {
        path.name: cut_trials(read_person(path), ["target"], ["standard"], ["Cz", "Pz"])
        for path in folders
    }


def test_a_p3a_is_not_read_as_attention(spellers):
    rows = measure_p3a(list(spellers.values()))
    assert len(rows) == 5
    for row in rows:
        assert max(row["cohort_alone"], row["never"], row["lapsed"]) < 0.15, row


def test_people_with_no_p300_are_seldom_counted_and_do_not_pull_the_share_down(spellers):
    rows = measure_no_p300(leave_each_out(spellers))
    assert len(rows) == 6
    for row in rows:
        assert row["counted"] <= 10, row
        assert row["pull"] >= -0.04, row
        assert row["responders_counted"] >= (90 if row["moment"] == "after_meeting" else 50), row
