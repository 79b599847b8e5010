import time
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from analytics.science.evaluation.checks import CHECK_PROBES
from analytics.science.evaluation.meetings import GAIN_CHECKS
from sessions import lifecycle, schedule
from sessions.models import Calibration, Check, Cues, Mode, Origin, Step, Tones
from sessions.participation import invitations, page_content
from sessions.participation.tone_plan import planned_tones
from sessions.tones import checks
from tests.support.people import client_for
from tests.support.probes import Meeting


@pytest.fixture
def meeting(cohort):
    return Meeting(cohort, people=3, tones=Tones.CHECKS)


def move_back(check, seconds):
    Check.objects.filter(pk=check.pk).update(
        cue_s=check.cue_s - seconds, end_s=check.end_s - seconds
    )


@pytest.mark.parametrize(
    "protocol",
    [
        schedule.preset("quiet"),
        schedule.preset("paper"),
        schedule.Protocol(interval_s=0.33, jitter_s=0.05, group_size=3),
    ],
    ids=["quiet", "paper", "fast"],
)
def test_a_check_is_a_chime_half_a_minute_of_tones_and_a_chime(cohort, protocol):
    meeting = Meeting(
        cohort, 3, tones=Tones.CHECKS, stored_protocol=protocol.model_dump(mode="json")
    )
    check = checks.begin(meeting.session)

    played = planned_tones(meeting.seats[0], time.time(), time.time() + 600, check)

    opening, tones, closing = played[:3], played[3:-3], played[-3:]
    assert {tone.block for tone in opening + closing} == {None}
    assert {tone.block for tone in tones} == {"meeting"}
    assert 22 < tones[-1].at_s - tones[0].at_s < 33
    assert tones[0].at_s - opening[-1].at_s > 2
    assert closing[0].at_s - tones[-1].at_s > 1
    assert [tone.probe for tone in tones if tone.code == "target"] == list(check.probe_numbers)
    assert len({tone.id for tone in played}) == len(played)


def test_there_are_no_tones_between_checks_nor_for_those_who_only_listen(meeting):
    seat, listener, _ = meeting.seats
    listener.step = Step.FOLLOWING
    assert page_content.page_state(seat).tones == []

    check = checks.begin(meeting.session)

    assert page_content.page_state(seat, check=check).is_checking
    assert not page_content.page_state(listener, check=check).is_checking
    assert planned_tones(listener, check.cue_s, check.end_s, check) == []
    assert planned_tones(seat, check.end_s + 1, check.end_s + 600, check) == []


def test_a_check_is_as_long_as_those_whose_accuracy_is_published(meeting):
    assert checks.begin(meeting.session).probes == CHECK_PROBES


def test_each_check_has_probes_and_an_order_of_its_own(meeting):
    made = []
    for _ in range(3):
        made.append(checks.begin(meeting.session))
        move_back(made[-1], 60)

    assert all(a.probe_numbers.stop == b.first_probe for a, b in pairwise(made))
    orders = {tuple(tone.is_target for tone in checks.tones(meeting.session, c)) for c in made}
    assert len(orders) == 3


def test_a_check_that_cannot_begin_says_why(meeting):
    session = meeting.session

    def refused(cause):
        with pytest.raises(ValidationError, match=cause):
            checks.begin(session)

    first = checks.begin(session)
    refused("already under way")
    move_back(first, first.end_s - time.time() + 1)
    refused("People need a rest")
    move_back(first, 100)
    session.attendances.filter(pk=meeting.seats[0].pk).update(step=Step.FOLLOWING)
    refused("needs 3 people")
    lifecycle.pause(session)
    refused("only while the session is running")
    session.tones = Tones.CONTINUOUS
    session.save()
    refused("has no attention checks")
    assert session.checks.count() == 1


def test_checks_come_by_the_clock_only_if_the_host_chose_that(meeting):
    session = meeting.session
    checks.begin_if_due(session)
    assert session.checks.count() == 0

    session.check_every_s, counts = 180, []
    for earlier_s in (170, 181, 0):
        checks.begin_if_due(session)
        counts.append(session.checks.count())
        move_back(session.checks.last(), earlier_s)

    assert counts == [1, 1, 2]


def test_the_console_shows_the_reason_for_a_refusal(meeting, host):
    url = reverse("session-check", args=[meeting.session.pk])

    first, second = (client_for(host).post(url).text for _ in range(2))

    assert first.strip() == ""
    assert "A check is already under way." in second


def test_the_invitation_says_how_few_tones_there_are(meeting):
    meeting.session.check_every_s = 300

    pace = invitations.tone_pace(meeting.session)

    assert "every 5 minutes" in pace
    assert "about 33 short tones" in pace


@pytest.mark.parametrize(
    "protocol",
    [
        schedule.preset("quiet"),
        schedule.preset("paper"),
        schedule.Protocol(interval_s=0.33, group_size=3),
    ],
    ids=["quiet", "paper", "fast"],
)
def test_a_gain_check_is_one_chime_over_tones_that_go_on_unchanged(cohort, protocol):
    meeting = Meeting(cohort, 3, stored_protocol=protocol.model_dump(mode="json"))
    seat, span = meeting.seats[0], (time.time(), time.time() + 120)
    checks.begin_if_due(meeting.session)
    check = checks.newest(meeting.session)

    played = planned_tones(seat, *span, check)

    chime = [tone for tone in played if tone.block is None]
    assert [tone for tone in played if tone.block] == planned_tones(seat, *span)
    assert [tone.pitch_hz for tone in chime] == sorted({tone.pitch_hz for tone in chime}) != []
    own = [tone for tone in played if tone.probe in check.probe_numbers]
    assert sum(tone.code == "target" for tone in own) == check.probes
    assert span[0] + 2 < chime[0].at_s < chime[-1].at_s < own[0].at_s < own[-1].at_s < check.end_s
    assert 35 < check.end_s - check.cue_s < 70


def test_gain_checks_come_as_often_as_those_whose_accuracy_is_published(cohort, monkeypatch):
    session = Meeting(cohort, 3).session
    clock = SimpleNamespace()
    monkeypatch.setattr(checks, "time", clock)
    for elapsed_s in range(0, 720, 4):
        clock.time = partial(float, session.started_s + elapsed_s)
        checks.begin_if_due(session)

    for made, published in zip(session.checks.all(), GAIN_CHECKS, strict=True):
        assert made.probes == len(published)
        assert -2 <= made.first_probe - published.start <= 8


def test_the_page_asks_people_to_count_only_from_the_chime_on(cohort):
    meeting = Meeting(cohort, 3)
    check = Check(pk=1, session=meeting.session, first_probe=0, probes=8)
    asked = []
    for in_s in (6, 1, -40, -50):
        check.cue_s, check.end_s = time.time() + in_s, time.time() + in_s + 45
        asked.append(page_content.page_state(meeting.seats[0], check=check).is_checking)

    assert asked == [False, True, True, False]
    assert "soft chime" in invitations.tone_pace(meeting.session)


@pytest.mark.parametrize(
    "fields",
    [
        {"mode": Mode.DUAL_TASK},
        {"cues": Cues.MARKERS},
        {"origin": Origin.ASSEMBLED, "is_assembled": True},
        {"origin": Origin.IMPORTED},
        {"stored_protocol": schedule.Protocol(interval_s=4).model_dump(mode="json")},
    ],
    ids=["dual task", "markers", "replay", "import", "slow"],
)
def test_there_is_no_gain_check_where_people_cannot_be_asked_to_count(cohort, fields):
    session = Meeting(cohort, 3, **fields).session
    checks.begin_if_due(session)

    assert not session.checks.exists()
    assert "chime" not in invitations.tone_pace(session)


def test_newcomers_who_have_shown_no_response_yet_still_get_checks(cohort):
    meeting = Meeting(cohort, tones=Tones.CHECKS)
    for _ in range(3):
        meeting.add(verdict="unusable")
    assert checks.count_able(meeting.session) == 3

    Calibration.objects.filter(pk=meeting.seats[0].calibration_id).update(auc=0.5)
    assert checks.count_able(meeting.session) == 2
