"""The benchmark's counts. Its times are not tested, since they depend on the machine."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.usefixtures("valkey")  # Each starts a server, so it is not quick.


def bench(*options, name="live", people=3):
    command = [
        sys.executable,
        "-m",
        "cbci_web",
        "bench",
        name,
        "--json",
        f"--people={people}",
        *options,
    ]
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("CBCI_", "DJANGO_"))}
    return json.loads(subprocess.check_output(command, env=environment))


def test_pages_hear_every_tone_and_the_floor_is_measured():
    report = bench("--pages", "--seconds=5", "--viewers=1")

    assert report["probes"] > report["probes_missed"] == report["events_unscored"] == 0
    assert report["samples_stored"] == report["samples_sent"] > 0
    assert 0 <= report["floor_cores"] < report["server_cores"]


def test_people_get_from_their_link_to_calibrating():
    report = bench("--mode=arrival", "--seconds=2")

    assert report["calibrating"] == 3
    assert report["samples_stored"] == report["samples_sent"] > 0


def test_a_shard_and_the_fusing_are_timed_without_sockets():
    report = bench("--shard-size=4", "--seconds=8", name="shards", people=20)

    assert min(report.values()) > 0


def test_an_erasure_is_timed_beside_stored_meetings():
    report = bench("--minutes=1", "--meetings=2", name="stored", people=10)

    assert min(report.values()) > 0
