"""The scores and figures of fixed, simulated meetings. A change to the plumbing must keep them."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from cbci_web.audiences import history
from cbci_web.audiences.history import ScriptedItem, write_session
from tests.support import workers
from tests.support.people import make_participant

GOLDEN = json.loads((Path(__file__).parents[1] / "fixtures" / "golden.json").read_text())


@pytest.fixture(autouse=True)
def _small_groups(cohort):
    cohort.min_group_size = 3
    cohort.save()


def assert_golden(found, wanted):
    np.testing.assert_allclose(np.array(found, float), np.array(wanted, float), atol=2e-4)


def assert_as_frozen(session, participants, name):
    own = [workers.stored_epochs(attendance__participant=person) for person in participants]
    llr = [[epoch.llr for epoch in epochs if epoch.is_probe_target] for epochs in own]
    assert_golden(llr, GOLDEN[name]["llr"])
    figures = session.estimates.order_by("probe").values_list("share", "low", "high")
    assert_golden(figures, GOLDEN[name]["figures"])


@pytest.mark.parametrize(("shard_size", "fails"), [(250, False), (1, False), (2, True)])
def test_a_live_meeting_in_any_number_of_shards(office, settings, shard_size, fails):
    settings.SHARD_SIZE = shard_size
    room = office.room()
    people = [room.enter(p300_uv=uv) for uv in (20, 14, 17, 12)]
    room.calibrate(*people)
    room.start()
    room.wait(60, step_s=3)
    if fails:
        workers.forget_shards()
    people[0].pays_attention = people[1].pays_attention = False
    room.wait(60, step_s=3)
    room.end()

    assert len({person.attendance.shard for person in people}) == -(-4 // shard_size)
    assert_as_frozen(room.session, [person.participant for person in people], "live")


def test_a_meeting_that_is_written_when_it_is_over(cohort):
    people = [make_participant(cohort) for _ in range(4)]
    agenda = [ScriptedItem("A", 60, 1.0), ScriptedItem("B", 60, 0.3)]

    assert_as_frozen(write_session(cohort, people, "Tones", agenda), people, "imported")


def test_a_talk(cohort, monkeypatch):
    # The time seeds the talk.
    monkeypatch.setattr(history, "time", SimpleNamespace(time=lambda: 1_700_000_000))
    people = [make_participant(cohort) for _ in range(6)]
    agenda = [ScriptedItem("A", 180, 1.0), ScriptedItem("B", 60, 0.3)]

    figures = write_session(cohort, people, "Talk", agenda, mode="speech").speech_figures
    found = figures.exclude(level=None).order_by("number")
    assert_golden(found.values_list("number", "level", "low", "high"), GOLDEN["speech"]["figures"])
