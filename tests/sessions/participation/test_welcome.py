"""The pages before the guide: the home page's meetings, the welcome and the consent form."""

import re
from html import unescape

import pytest
from django.urls import reverse

from participants import consent
from sessions import schedule
from sessions.models import Calibration, Cues
from sessions.participation import membership, verdicts
from tests.support.live import make_session
from tests.support.people import client_for, make_participant

PAPER = schedule.preset("paper").model_dump(mode="json")


@pytest.fixture
def newcomer(cohort):
    return make_participant(cohort, ())


@pytest.mark.parametrize(
    ("fields", "pace"),
    [
        ({}, "about 60 short tones a minute, for the whole meeting. One in 5"),
        ({"stored_protocol": PAPER}, "about 20 short tones a minute"),
        ({"cues": Cues.MARKERS}, "about 67 short tones a minute while you calibrate"),
    ],
)
def test_the_pace_of_the_tones_is_given_before_anyone_agrees(newcomer, fields, pace):
    session = make_session(newcomer.cohort, **fields)

    for path in (reverse("join", args=[session.pk]), reverse("my-consent")):
        text = client_for(newcomer).get(path).text
        assert text.index(pace) < text.index('type="checkbox"')
        assert " checked" not in text


def test_with_no_meeting_the_consent_page_gives_the_default_pace(newcomer):
    assert "about 60 short tones" in client_for(newcomer).get(reverse("my-consent")).text


@pytest.mark.parametrize(("purposes", "joins"), [([], 0), (["research"], 0), (["live"], 1)])
def test_an_answer_on_the_welcome_page_joins_only_with_the_first_box(newcomer, purposes, joins):
    path = reverse("join", args=[make_session(newcomer.cohort).pk])
    answer = {"form": consent.current_form(newcomer.cohort).pk, "purposes": purposes}

    response = client_for(newcomer).post(path, answer)

    assert list(consent.standing(newcomer).purposes) == purposes
    assert newcomer.attendances.count() == joins
    assert response.url == (path if joins else reverse("my-home"))


def test_joining_another_meeting_asks_first(participant):
    first = membership.join(make_session(participant.cohort, title="<b>Budget</b>"), participant)
    path, browser = (
        reverse("join", args=[make_session(participant.cohort).pk]),
        client_for(participant),
    )

    asked = browser.post(path, follow=True).text
    assert "You are in another meeting, “&lt;b&gt;Budget&lt;/b&gt;”" in asked
    assert participant.attendances.get(has_left=False) == first

    browser.post(path, {"leave": first.session_id})
    second = participant.attendances.get(has_left=False)
    assert second != first

    stale = browser.post(reverse("join-act", args=[first.session_id]), {"action": "resume"})
    assert stale.status_code == 400
    assert participant.attendances.get(has_left=False) == second


def test_the_list_of_meetings_is_sent_again_only_when_it_has_changed(participant):
    browser = client_for(participant)
    poll = unescape(re.search(r'hx-get="(.*?)"', browser.get(reverse("my-home")).text)[1])
    assert browser.get(poll).status_code == 204

    make_session(participant.cohort, title="Town hall")

    assert "Town hall" in browser.get(poll).text


@pytest.mark.parametrize(
    ("verdict", "auc", "words"),
    [
        ("ready", 0.9, "is clear"),
        ("weak", 0.65, "count for less"),
        ("unusable", 0.5, "no response"),
        ("unusable", None, "signal was too poor"),
    ],
)
def test_a_verdict_has_plain_words_and_a_next_step_and_no_rate(verdict, auc, words):
    calibration = Calibration(verdict=verdict, auc=auc, training_rate=91, advice="Why.")

    outcome = verdicts.outcome(calibration, counted=10, played=30)

    assert words in outcome.meaning
    assert ("try again" in outcome.next_step) == (verdict == "unusable")
    assert "large difference" in outcome.count
    assert "91" not in outcome.model_dump_json()


@pytest.mark.parametrize(
    ("fields", "is_told"), [({}, True), ({"mode": "speech", "tones": "none"}, False)]
)
def test_people_who_will_hear_tones_are_told_to_join_the_call_first(participant, fields, is_told):
    path = reverse("join", args=[make_session(participant.cohort, **fields).pk])

    assert ("join the call before" in client_for(participant).get(path).text) == is_told
