"""The bounds that docs/privacy.md promises, held on real epochs."""

import json

import pytest
from click.testing import CliRunner

from analytics.science import track_share
from analytics.science.evaluation import absences, exposures
from analytics.science.evaluation.accuracy import read_people
from analytics.science.evaluation.short_calibrations import short_calibrations
from analytics.science.group import blur
from cbci_web.cli import main

TWINS = 150


@pytest.fixture(scope="module", params=[["Cz", "Pz"], None], ids=["2 channels", "8 channels"])
def spellers(recordings, request):
    return [person.held_out(request.param)[1] for person in read_people(recordings, "speller-8ch")]


@pytest.mark.parametrize(
    ("name", "others"),
    [("leaves", 12), ("leaves", 50), ("joins", 12), ("leaves just before a gain check", 12)],
)
def test_someone_who_comes_or_goes_cannot_be_guessed_and_the_share_stays_right(
    spellers, name, others
):
    found = absences.measure_absence(spellers, others, absences.ABSENCES[name], TWINS, seed=0)

    assert found.auc <= 0.66
    assert found.error < 0.065
    assert found.coverage >= 85


def test_without_the_splice_they_can_be_guessed(spellers, monkeypatch):
    monkeypatch.setattr(absences, "published_share", lambda *probes, **_: track_share(*probes))

    assert absences.measure_absence(spellers, 12, absences.ABSENCES["leaves"], 30, 0).auc > 0.8


def test_someone_who_misses_a_talk_is_hidden_by_the_blur_alone(recordings, monkeypatch):
    spellers = read_people(recordings, "speller-8ch")
    people = [own for person in spellers for own in short_calibrations(person.trials(None))]

    def auc(twins):
        return absences.measure_move(people, 12, "misses the next talk", twins, seed=0).auc

    assert auc(TWINS) <= 0.66
    monkeypatch.setattr(blur, "SIZE_IN_PEOPLE", 0.0)
    assert auc(30) > 0.9


def test_the_command_prints_and_writes_what_was_measured(tmp_path, monkeypatch):
    found = {2: absences.Exposure(0.61, 0.05, 97), 8: absences.Exposure(0.64, 0.04, 96)}
    case, page = exposures.Case("Share", "leaves", 12), tmp_path / "page.md"
    monkeypatch.setattr(exposures, "measure", lambda *_: {case: found})
    page.write_text("<!-- table: exposure -->\n")

    arguments = ["accuracy-privacy", str(tmp_path), "--json", "--write", str(page)]
    printed = CliRunner().invoke(main, arguments).stdout

    assert [row["auc"] for row in json.loads(printed)] == [0.61, 0.64]
    assert "| Share | leaves | 12 | 2/8 | 0.61/0.64 | 0.050/0.040 | 97/96 |" in page.read_text()
