"""Files as people's programs save them, each with the result that is right for it."""

import json
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from cbci_web.cli import inspect, score
from participants import roster

CAUSES = {"xdf-empty-eeg": '"Muse" holds no samples', "openbci-sd-hex": "SD card"}


@pytest.fixture
def folder(recordings):
    return recordings / "field" / "saved-files"


def test_each_reads_as_expected(folder, subtests):
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        with subtests.test(name):
            if "names" in expected:
                people = roster.read((folder / name).read_bytes()).people
                assert [person.name for person in people] == expected["names"]
                continue
            arguments = [str(folder / name), "--json", *expected["args"]]
            result = CliRunner().invoke(inspect.command, arguments)
            if "refusal_must_name" in expected:
                assert CAUSES[name.split("/")[0]] in result.stderr
                continue
            found = json.loads(result.stdout)
            for key in ("rate_hz", "samples", "channels", "events", "event_samples"):
                assert found[key] == expected[key]
            assert found["missing_samples"] == expected.get("missing_samples", 0)
            assert np.isclose(found["std_uv"][0], expected["std_uv"], rtol=0.01)


def test_score_takes_the_reading_options(folder):
    run = str(folder / "score-has-no-options" / "run.csv")
    arguments = ["--calibrate", run, "--apply", run, "--target=2", "--standard=1", "--json"]

    assert "Use --rate." in CliRunner().invoke(score.command, arguments).stderr
    result = json.loads(CliRunner().invoke(score.command, [*arguments, "--rate=250"]).stdout)
    assert Counter(event["code"] for event in result["events"]) == {"1": 148, "2": 49}
