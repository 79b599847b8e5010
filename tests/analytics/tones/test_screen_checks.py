"""Checks on the screen through the steps and the live path, with simulated people."""

import pytest

from analytics.browse import reanalysis
from analytics.browse.reanalysis_record import Settings
from analytics.figures import history
from analytics.gauge import snapshot
from analytics.tones import fusion
from sessions import picture_schedule
from sessions.calibration import history as known
from sessions.methods import METHODS
from sessions.models import HistoryEntry, Step
from sessions.participation.tone_plan import planned_tones
from tests.support import workers
from tests.support.people import client_for


@pytest.fixture
def room(office):
    return office.room(**METHODS["screen_checks"].settings())


def seated(room, count, with_tones=0):
    people = [room.enter() for _ in range(count)]
    for person in people[:with_tones]:
        person.press("use-tones")
    room.calibrate(*people)
    room.start()
    return people


def test_a_first_calibration_needs_no_sound_and_takes_90_seconds_and_the_next_meeting_none(
    office, room
):
    person = room.enter()
    person.press("confirm-signal", output_latency_s="")
    assert (person.page.panel, person.page.tones) == ("pictures", [])

    person.press("begin-pictures", output_latency_s="")
    room.wait(90, step_s=5)
    assert person.page.outcome.headline == "You are ready"
    assert "picture" in person.page.outcome.meaning
    person.press("accept")
    assert (person.blocks(), person.model.has_ignore_block) == ({"attend"}, True)
    room.end()

    again = office.room(**METHODS["screen_checks"].settings()).enter(person.participant)
    assert again.page.can_come_back
    again.press("come-back", output_latency_s="")
    again.room.wait(2)
    assert (again.attendance.step, again.model.is_usable) == (Step.LISTENING, True)


def test_a_calibration_ends_on_time_with_some_pictures_lost_and_waits_for_a_hidden_page(room):
    people = briefly, long = room.enter(), room.enter()
    for person in people:
        person.press("confirm-signal", "begin-pictures")
        person.has_page_in_view = False
    room.wait(10)
    briefly.has_page_in_view = True
    room.wait(40)
    long.has_page_in_view = True
    room.wait(40)
    assert [person.attendance.step for person in people] == [Step.VERDICT, Step.ATTEND]

    room.wait(40)
    assert long.page.outcome.is_usable


def test_pictures_and_tones_make_one_figure_and_a_hidden_page_is_left_out(
    room, analyst, monkeypatch
):
    # Fusing waits this long for a hidden page, by the real clock.
    monkeypatch.setattr(fusion, "BACKLOG_WAIT_S", 0)
    people = seated(room, 8, with_tones=3)
    for person in (people[0], people[-1]):
        person.pays_attention = False
    first = room.hold_check()
    assert (first.people, first.share) == (8, pytest.approx(0.75, abs=0.07))
    assert snapshot.take(room.session).checks.left_out == 0
    codes = [{epoch.code for epoch in person.targets()} for person in people[2:4]]
    assert codes == [{"target"}, {picture_schedule.TARGET}]

    for person in people[3:5]:
        person.has_page_in_view = False
    for person in people:
        person.pays_attention = True
    second = room.hold_check()
    assert (second.people, snapshot.take(room.session).checks.left_out) == (6, 2)
    assert second.share > 0.85

    room.end()
    everyone = Settings(people=[person.participant.pseudonym for person in people])
    again = reanalysis.run(reanalysis.draft(room.session, analyst, everyone), lambda *_: None)
    assert all(person["has_ignore_block"] for person in again["people"])
    shares = [point["share"] for point in again["points"] if point["probe"] == first.probe]
    assert shares == [pytest.approx(first.share, abs=1e-3)]
    summary = client_for(analyst).get(f"/sessions/{room.session.pk}/summary/").text
    assert "People whose page was out of view are left out" in summary


def test_someone_whose_eeg_only_tells_the_pictures_apart_has_no_response(room):
    """The star evokes as much as a P300 in this head, whether or not it is counted."""
    person = room.enter()
    person.see = lambda picture, _: person.head.see(picture.at_s, picture.picture == "star")

    room.calibrate(person, accept=False)

    assert not person.attendance.candidate.is_usable


def test_checks_count_every_picture_in_time(room):
    (person, *_) = seated(room, 3)
    counted = set()
    for _ in range(3):
        room.hold_check()
    for check in (
        room.check,
        *(
            type(room.check)(pk=-n - 1, cue_s=0, end_s=40, first_probe=n, probes=15)
            for n in range(40)
        ),
    ):
        cue, *rest = planned_tones(person.attendance, check.cue_s, check.end_s, check)
        targets = [planned for planned in rest if planned.is_target]
        assert {target.picture for target in targets} == {cue.counted}
        assert 27 < rest[-1].at_s - rest[2].at_s < 31
        counted.add(cue.counted)

    assert counted == set(picture_schedule.NAMES)
    assert len(history.timeline(room.session)) == 3


def test_histories_are_kept_apart_and_a_choice_of_tones_is_remembered(office, room):
    (person,) = seated(room, 1)
    with_pictures = known.entries(person.attendance).get()

    person.press("use-tones")
    assert (person.attendance.step, person.model) == (Step.SOUND, None)
    room.calibrate(person)
    assert known.entries(person.attendance).get().setup != with_pictures.setup
    room.end()

    again = office.room(**METHODS["screen_checks"].settings()).enter(person.participant)
    assert not again.page.sees_pictures
    again.press("confirm-signal", "confirm-sound", "new-output", "use-pictures")
    assert again.page.can_reuse  # New earphones say nothing about the screen.
    assert HistoryEntry.objects.filter(is_accepted=True).count() == 2


@pytest.mark.parametrize(
    ("method", "step", "back"),
    [
        ("screen_checks", "pictures", "go-back"),
        ("speech_screen_checks", "following", "join-checks"),
    ],
)
def test_after_a_stop_nothing_flashes_until_the_person_asks(office, method, step, back):
    room = office.room(**METHODS[method].settings())
    people = [room.enter() for _ in range(4)]
    room.calibrate(*people)
    room.start()

    people[0].press("stop-pictures", "stop-pictures")
    assert (people[0].attendance.step, room.hold_check().people) == (step, 3)
    assert not [e for e in workers.stored_epochs(pk=people[0].recording.pk) if e.block == "meeting"]

    people[0].press(back)
    assert room.hold_check().people == 4
