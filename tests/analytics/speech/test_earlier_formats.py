"""What release 0.3.0 stored of a simulated talk."""

import json
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import read_now
from analytics.science.speech.listener import Listener

BACKUP = Path(__file__).parents[2] / "fixtures" / "simulated-0.3.0.zip"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = ZipFile(BACKUP).extract("database", tmp_path_factory.mktemp("release"))
    with closing(sqlite3.connect(path)) as connection:
        yield connection


def test_a_listener_keeps_what_was_learned_and_the_steps_that_were_heard(database):
    upgraded = import_module("analytics.migrations.0007_listeners_version_2").upgraded
    stored = database.execute("SELECT listener FROM analytics_speechdecoder").fetchall()

    listeners = [Listener.from_bytes(upgraded(data)) for (data,) in stored]

    assert len(listeners) == 3
    for listener in listeners:
        assert listener.channels == ("Cz", "Pz")
        assert 150 < listener.learned_s.max() <= 200
        assert np.abs(listener.learned[:, 1:]).all()
        assert 0 <= listener.delay_s <= 1.5
        assert 35 <= len(listener.heard_steps) <= 40


def test_a_groups_steps_give_the_level_that_was_shown(database):
    query = "SELECT sums, level FROM analytics_speechfigure ORDER BY number"
    stored = database.execute(query).fetchall()
    steps = [json.loads(step) for step, _ in stored]

    assert {step["version"] for step in steps} == {1}
    assert read_now([*map(GroupStep.from_json, steps)]).level == pytest.approx(stored[-1][1])
