import json

import numpy as np
import pytest
from click.testing import CliRunner

from cbci_web.cli import main
from tests.support.talks import write_talk


def run(*args):
    return CliRunner().invoke(main, ["follow", *map(str, args)], catch_exceptions=False)


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    speech, people = write_talk(tmp_path_factory.mktemp("talk"), length_s=130, people=4)
    return [*people, "--speech", speech]


def test_it_gives_each_persons_windows_and_the_groups_level_after_the_baseline(talk):
    result = json.loads(run(*talk, "--baseline", 100, "--json").stdout)

    assert result["window_s"] == 25
    assert [person["file"] for person in result["people"]] == list(map(str, talk[:4]))
    for person in result["people"]:
        assert 0 <= person["delay_s"] <= 1.5
        assert [window["start_s"] for window in person["windows"]] == [0, 25, 50, 75, 100]
    assert np.mean([person["windows"][-1]["score"] for person in result["people"]]) > 0
    *opening, last = result["group"]
    assert {window["level"] for window in opening[:3]} == {None}
    assert (last["state"], last["people"]) == ("measured", 4)
    assert last["low"] < last["level"] < last["high"]


def test_each_file_is_a_source_and_each_window_has_the_gauges_word(tmp_path):
    speech, people = write_talk(tmp_path, length_s=200, people=4)
    times_s, loudness = np.loadtxt(speech, delimiter=",", skiprows=1).T
    options = []
    for name, speaks in (("host", times_s < 150), ("guest", times_s >= 150)):
        rows, path = np.c_[times_s, loudness * speaks], tmp_path / f"{name}.csv"
        np.savetxt(path, rows, "%.6f", ",", header="time_s,loudness", comments="")
        options += ["--speech", path]

    result = json.loads(run(*people, *options, "--baseline", 100, "--json").stdout)

    host, guest = result["sources"]
    assert (host["name"], guest["name"]) == ("host", "guest")
    assert (host["scored_s"], guest["scored_s"]) == pytest.approx((150, 50), abs=5)
    assert guest["offset_s"] == pytest.approx(0, abs=0.05)
    words = [window["word"] for window in result["group"]]
    assert (words[:4], words[-2:]) == ([None] * 4, ["similar"] * 2)


def test_the_table_says_why_there_is_no_level(talk):
    result = run(*talk, "--min-group", 5)

    assert result.stdout.count("too few people") == 5
    assert "Experimental" in result.stdout
    assert "The baseline takes all of the time" in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--window", "200"], "less than one window of 200 s"),
        (["--baseline", "nan"], "give a number of seconds"),
        (["--channels", "O9"], "O9"),
        (["--speech", __file__], "not audio that can be read"),
    ],
)
def test_bad_input_is_refused_with_its_cause(talk, options, cause):
    result = run(*talk, *options)

    assert result.exit_code != 0
    assert cause in result.stderr
    assert not result.stdout
