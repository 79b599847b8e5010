"""Checks on the screen with real Muse recordings, through the steps, the shards and the fusing.

docs/accuracy.md has the figures of a longer run, and its command.
"""

import os
from collections import Counter
from itertools import cycle

import numpy as np
import pytest

from analytics.science.evaluation.groups import GroupAccuracy
from sessions import lifecycle, picture_schedule, schedule
from sessions.methods import METHODS
from sessions.models import Step
from sessions.tones import checks
from tests.support import workers
from tests.support.listeners import Listener
from tests.support.people import make_participant
from tests.support.recorded_heads import RecordedHead, RecordedPerson, muse_runs

PUBLISHED_MEETINGS = 52
MEETINGS, SEATS = int(os.environ.get("CBCI_TEST_MEETINGS", 7)), 12
# The recordings hold about half as many targets in a minute as the product shows.
HAS_HALF = bool(os.environ.get("CBCI_TEST_HALF_THE_TARGETS"))
# The shortest recording has enough targets for this many checks beside a calibration.
CHECKS = 6
SLOWER = 3


@pytest.fixture
def _room_for_each_window(monkeypatch):
    """Slow the pictures down, so that recorded windows do not overlap. Their numbers stay."""
    usual = schedule.preset("screen")
    slow = usual.model_copy(update={"interval_s": SLOWER * usual.interval_s, "seed": 0})
    monkeypatch.setattr(schedule, "preset", lambda _: slow)
    monkeypatch.setattr(schedule, "CALIBRATION_INTERVAL_S", slow.interval_s)
    for module, name in (
        (checks, "LENGTH_S"),
        (picture_schedule, "_RUN_S"),
        (picture_schedule, "CALIBRATION_S"),
    ):
        monkeypatch.setattr(module, name, SLOWER * getattr(module, name))
    if HAS_HALF:
        monkeypatch.setattr(checks, "LENGTH_S", checks.LENGTH_S * 8 / 15)
        monkeypatch.setattr(picture_schedule, "CALIBRATION_TARGETS", 24)
    picture_schedule._run.cache_clear()
    yield
    picture_schedule._run.cache_clear()


def fill_seats(room, people, rng, tries):
    """The three people take turns to come and calibrate, until enough have shown a response."""
    seated = []
    while len(seated) < SEATS:
        names = [next(people) for _ in range(SEATS - len(seated))]
        for _, person in names:
            head = RecordedHead(person, picture_schedule.CALIBRATION_TARGETS, rng)
            room.people.append(Listener(room, make_participant(room.session.cohort), head))
        new = room.people[len(seated) :]
        for listener in new:
            listener.press("confirm-signal", "begin-pictures")
        while any(listener.attendance.step == Step.ATTEND for listener in new):
            room.wait(30, step_s=30)
        room.wait(2)
        for (name, _), listener in zip(names, new, strict=True):
            is_usable = listener.attendance.candidate.is_usable
            tries[name, is_usable] += 1
            listener.press("accept" if is_usable else "leave")
            seated += [listener] * is_usable
        room.people = list(seated)
    return seated


@pytest.mark.timeout(5 * MEETINGS * SEATS)
@pytest.mark.usefixtures("_room_for_each_window")
def test_twelve_muses_tell_the_majority_at_most_checks(office, recordings):
    people = cycle([(n, RecordedPerson(muse_runs(recordings, n))) for n in ("p1", "p2", "p3")])
    rng, tries, figures, truth = np.random.default_rng(0), Counter(), [], []
    office.cohort.min_group_size = 5
    office.cohort.save()
    counts = iter(
        rng.permutation(np.arange(MEETINGS * CHECKS) * (SEATS + 1) // (MEETINGS * CHECKS))
    )
    for _ in range(MEETINGS):
        room = office.room(**METHODS["screen_checks"].settings())
        seated = fill_seats(room, people, rng, tries)
        room.start()
        for listener in seated:
            listener.head.hold_out()
        for _ in range(CHECKS):
            counting = rng.permutation(SEATS) < next(counts)
            for listener, counts_now in zip(seated, counting, strict=True):
                listener.pays_attention = bool(counts_now)
            point = room.hold_check()
            made = room.session.estimates.get(probe=point.probe)
            figure = (made.low, made.share, made.high, made.p_majority)
            # A check without any figure counts as a guess that covers nothing.
            figures.append(
                [*((0.5,) * 4 if made.share is None else figure), point.share is not None]
            )
            truth.append(counting.mean())
        assert not any(listener.head.ran_out for listener in seated)
        lifecycle.end(room.session, room.now_s)
        workers.settle(room.session)

    found = GroupAccuracy.of(np.array(figures, float).T, np.array(truth))
    print(
        f"\n{len(truth)} checks of {SEATS} seats: {found}\nHas a response: {sorted(tries.items())}"
    )
    # The target is for the published run. A short run may miss it by two standard errors.
    by_chance = 200 * np.sqrt(0.88 * 0.12 / len(truth)) if MEETINGS < PUBLISHED_MEETINGS else 0
    assert found.f_measure >= 88 - by_chance
    assert found.shown_coverage >= 85
    assert found.informative >= 85
