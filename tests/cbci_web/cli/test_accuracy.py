"""The bounds that docs/accuracy.md promises, held on real recordings."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from analytics.science.evaluation import accuracy
from analytics.science.evaluation.sources import DIGITS, MIDLINE, MUSE
from analytics.science.p300 import calibration
from cbci_web.cli import main
from cbci_web.cli.accuracy import NO_PEER
from devices.formats import read_person
from sessions.calibration.steps import CHECKPOINTS

# One process takes them all, so that the report is worked out once. That needs minutes of a core.
pytestmark = [pytest.mark.xdist_group("accuracy"), pytest.mark.timeout(900)]


def run(*args):
    return CliRunner().invoke(main, ["accuracy", *map(str, args)], catch_exceptions=False)


@pytest.fixture(scope="module")
def report(recordings):
    return json.loads(run(recordings, "--shuffles", "4", "--json").stdout)


def test_single_trial_auc_beats_the_peer(report):
    result = report["single_trial"]
    assert len(result["people"]) == 7
    assert result["mean_auc"] >= result["peer_mean_auc"] + 0.01


@pytest.mark.parametrize(
    ("channels", "probes", "bound"),
    [("Cz+Pz", 1, 80), ("Cz+Pz", 5, 90), ("all", 1, 89), ("all", 5, 96)],
)
def test_the_majority_is_right_and_the_interval_covers(report, channels, probes, bound):
    (row,) = (r for r in report["majority"] if (r["channels"], r["probes"]) == (channels, probes))
    assert row["f_measure"] >= bound
    assert row["coverage"] >= 88


def results(report, recordings, channels):
    (found,) = (
        m for m in report["meetings"] if (m["recordings"], m["channels"]) == (recordings, channels)
    )
    return found


def meetings(report, recordings, channels, p300="recorded"):
    """The rows for whole meetings, by their number of seats."""
    found = results(report, recordings, channels)
    rows = {row["seats"]: row for row in found["rows"] if row["p300"] == p300}
    assert list(rows) == [12, 50, 200, 500]
    return rows


@pytest.mark.parametrize("channels", ["Cz+Pz", "all"])
def test_the_gauge_is_true_through_the_spellers_meetings(report, channels):
    rows = meetings(report, "speller-8ch", channels)
    assert min(row["coverage"] for row in rows.values()) >= 85
    assert rows[500]["share_error"] <= 0.035
    assert rows[500]["width"] <= 0.20
    assert rows[50]["half_step_s"] <= 15


@pytest.mark.parametrize("channels", ["Cz+Pz", "all"])
def test_an_agenda_items_range_holds_its_mean_and_is_narrower_than_a_probes(report, channels):
    for row in meetings(report, "speller-8ch", channels).values():
        assert row["item_coverage"] >= 85
        assert row["item_width"] < row["width"]


@pytest.mark.parametrize("channels", ["Cz+Pz", "all"])
def test_gain_checks_keep_the_share_right_when_the_p300_halves(report, channels):
    rows = meetings(report, "speller-8ch", channels, "halved")
    assert min(row["coverage"] for row in rows.values()) >= 85
    assert max(rows[seats]["share_error"] for seats in (200, 500)) <= 0.1
    assert min(rows[seats]["informative"] for seats in (200, 500)) >= 90


@pytest.mark.parametrize("channels", ["Cz+Pz", "all"])
def test_the_spellers_are_shown_a_figure_with_or_without_gain_checks(report, channels):
    found = results(report, "speller-8ch", channels)
    for own in (found, found["without_checks"]):
        for row in (*(r for r in own["rows"] if r["p300"] == "recorded"), own["few_detectors"]):
            assert row["informative"] >= (80 if row["seats"] == 12 else 98)


@pytest.mark.parametrize(("key", "bound"), [("checks", 0.04), ("halved_checks", 0.08)])
def test_a_check_of_50_spellers_at_cz_and_pz_errs_little_at_either_gain(report, key, bound):
    (row,) = (r for r in results(report, "speller-8ch", "Cz+Pz")[key] if r["seats"] == 50)
    assert row["share_error"] <= bound
    assert row["informative"] >= 95


def shown_coverages(part, path=""):
    """Yield every coverage among shown figures that the report holds, with its place."""
    if isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            yield from shown_coverages(value, f"{path}/{key}")
    elif path.endswith("shown_coverage"):
        yield path, part


def test_wherever_a_figure_is_shown_its_range_covers_85_percent(report):
    found = dict(shown_coverages(report))
    assert len(found) > 170
    assert {path: value for path, value in found.items() if value is not None and value < 85} == {}


@pytest.mark.parametrize("name", ["muse-visual", "muse-auditory"])
def test_the_range_holds_with_a_muse_too(report, name):
    assert min(row["coverage"] for row in meetings(report, name, "all").values()) >= 85


def test_the_range_holds_at_the_end_of_an_attention_check(report):
    rows = [row for found in report["meetings"] for row in found["checks"]]
    assert len(rows) == 8
    assert min(row["coverage"] for row in rows) >= 85


def test_short_calibrations_stop_where_live_ones_do():
    assert calibration.CHECKPOINTS == CHECKPOINTS


def test_someone_with_no_p300_is_not_ready_and_barely_moves_the_gauge(report):
    assert report["no_p300"]["verdict"] != "ready"
    assert report["no_p300"]["share_shift"] < 0.1
    assert report["no_p300"]["informative"] < 1


def test_the_broken_file_is_flagged(report):
    assert report["broken"]["verdict"] == "unusable"
    assert "broken" in report["broken"]["advice"]


def test_random_labels_are_seldom_ready(report):
    assert report["shuffled"]["ready"] < 5
    assert report["shuffled"]["ready"] + report["shuffled"]["weak"] <= 10


def test_epochs_scored_one_by_one_equal_the_batch(report):
    assert report["one_by_one_difference"] < 1e-9


@pytest.mark.parametrize("people", [MIDLINE, DIGITS])
def test_a_newcomer_is_scored_from_other_people_alone(report, people):
    assert report["sources"]["cohorts"][people]["mean_auc"] >= 0.67


def test_a_muse_does_not_prove_its_cohort(report):
    assert not report["sources"]["cohorts"][MUSE]["is_proved"]


def test_at_cz_and_pz_a_cohort_helps_at_every_length(report):
    rows = {row["targets"]: row for row in report["sources"]["lengths"][MIDLINE]}
    assert all(row["with_cohort"] >= row["alone"] for row in rows.values())
    assert rows[15]["with_cohort"] >= 0.74


def test_elsewhere_a_cohort_costs_no_more_than_the_docs_admit(report):
    for rows in report["sources"]["lengths"].values():
        assert max(row["alone"] - row["with_cohort"] for row in rows) < 0.005


def test_a_meeting_in_which_attention_lapses_improves_a_calibration(report):
    learning = report["sources"]["learning"]
    (tones,) = (row for row in learning["people"] if row["person"] == "muse-auditory/p1")
    assert learning["after"] >= learning["before"] + 0.02
    assert tones["after"] >= 0.60


def test_a_long_lapse_is_not_learned_as_normal(report):
    for row in report["sources"]["lapse"]:
        assert row["share"] < 0.2 < 0.7 < row["share_when_back"]


def test_the_range_holds_with_uncalibrated_people(report):
    rows = report["sources"]["newcomers"][MIDLINE]
    assert min(row["coverage"] for row in rows if "one_cohort" not in row["case"]) >= 85


def test_people_with_no_p300_are_seldom_counted_and_barely_move_the_share(report):
    rows = report["sources"]["no_p300"]
    assert len(rows) == 6
    for row in rows:
        assert row["counted"] <= 10, row
        assert abs(row["pull"]) <= 0.04, row
        assert row["responders_counted"] >= (90 if row["moment"] == "after_meeting" else 50), row


def test_a_simulated_p3a_is_not_read_as_attention(report):
    rows = report["sources"]["p3a"]
    assert len(rows) == 5
    for row in rows:
        assert max(row["cohort_alone"], row["never"], row["lapsed"]) < 0.15, row


def test_the_tables_hold_the_same_figures_printed_and_in_a_page(report, tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    manual = (Path(__file__).parents[3] / "docs" / "accuracy.md").read_text()
    page.write_text(re.sub(r"^\|.*\n", "", manual, flags=re.MULTILINE))
    monkeypatch.setattr(accuracy, "measure", lambda *_: report)

    printed = run(tmp_path, "--write", page).stdout

    rows = meetings(report, "speller-8ch", "Cz+Pz", "halved").values()
    for text in (printed, page.read_text()):
        assert f"{report['single_trial']['mean_auc']:.3f}" in text
        assert "/".join(f"{row['shown_coverage']:.0f}" for row in rows) in text


def test_a_missing_peer_is_said_plainly(recordings, report, monkeypatch):
    monkeypatch.setattr(accuracy, "find_spec", lambda name: None)
    person = accuracy.LabelledRuns(
        "p1", read_person(recordings / "speller-8ch/p1"), ["target"], ["standard"]
    )
    alone = accuracy.single_trial([person])
    monkeypatch.setattr(
        accuracy, "measure", lambda *_: {**report, "single_trial": alone, "digits": alone}
    )
    result = run(recordings)
    assert NO_PEER in result.stderr
    assert re.search(r"\| Mean +\| 0\.\d+ +\| – ", result.stdout)


def test_a_folder_without_the_recordings_is_told_what_it_lacks(tmp_path):
    result = run(tmp_path)
    assert result.exit_code == 1
    assert "lacks speller-8ch" in result.stderr
