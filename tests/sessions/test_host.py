import re
import time

import pytest
from django.core import mail
from django.urls import reverse

from participants import outbox
from participants.models import Cohort, Role
from sessions import access, lifecycle
from sessions.methods import METHODS
from sessions.models import Session, State
from sessions.participation import membership
from tests.support.live import make_session
from tests.support.people import client_for, make_participant


@pytest.fixture
def browser_of_host(host, redis):
    return client_for(host)


def create(client, cohort, **fields):
    form = {
        "title": "Plan",
        "cohort": cohort.pk,
        "mode": "attend",
        "preset": "quiet",
        "cues": "browser",
    }
    return client.post(reverse("session-create"), {**form, **fields})


def test_a_new_session_stores_a_seeded_protocol(browser_of_host, cohort):
    create(browser_of_host, cohort, preset="paper")
    create(browser_of_host, cohort, preset="custom", standards_hz="900, 1200", seed=7)

    custom, paper = (session.protocol for session in Session.objects.all())
    assert (custom.standards_hz, custom.seed) == ((900, 1200), 7)
    assert paper.group_rest_s == 3.8


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"preset": "custom", "standards_hz": "500"}, "a pitch that no standard has"),
        ({"preset": "custom", "standards_hz": "high"}, "one to eight numbers"),
        ({"cues": "markers", "target_codes": "7"}, "A marker stream needs this"),
        ({"cues": "markers", "target_codes": "7", "standard_codes": "1,7"}, "both target and"),
    ],
)
def test_a_bad_session_is_refused_with_its_cause(browser_of_host, cohort, fields, cause):
    response = create(browser_of_host, cohort, **fields)

    assert cause in response.text
    assert 'value="Plan"' in response.text
    assert not Session.objects.exists()


def test_a_host_cannot_create_a_session_for_another_cohort(browser_of_host):
    create(browser_of_host, Cohort.objects.create(name="Others"))

    assert not Session.objects.exists()


def test_a_session_starts_pauses_resumes_and_ends_for_good(browser_of_host, cohort):
    session, seen = make_session(cohort), []

    for move in ("pause", "start", "pause", "start", "end", "start"):
        browser_of_host.post(reverse("session-move", args=[session.pk]), {"move": move})
        session.refresh_from_db()
        seen.append((session.state, session.started_s))

    assert [state for state, _ in seen] == [
        "lobby",
        "running",
        "paused",
        "running",
        "ended",
        "ended",
    ]
    assert len({started_s for _, started_s in seen[1:]}) == 1


def test_agenda_items_follow_the_plan_and_labels_stay_text(browser_of_host, cohort):
    session = make_session(cohort, started_s_ago=5, agenda="Welcome\n\n Budget \n")
    url = reverse("session-mark", args=[session.pk])

    for kind in ("agenda", "agenda", "moment"):
        browser_of_host.post(url, {"kind": kind})
    response = browser_of_host.post(url, {"kind": "moment", "label": "<b>joke</b>"})

    labels = ["Welcome", "Budget", "Agenda item 3", "Moment 1", "<b>joke</b>"]
    assert [mark.label for mark in session.marks.all()] == labels
    assert "&lt;b&gt;joke" in response.text


def test_an_overlay_link_works_until_it_is_revoked(browser_of_host, cohort, client):
    url = reverse("overlay-link", args=[make_session(cohort).pk])
    link = re.search(r"/overlay/[\w-]+/", browser_of_host.post(url).text)[0]
    assert client.get(link).status_code == 200

    browser_of_host.post(url, {"revoke": "1"})

    assert client.get(link).status_code == 404


def test_inviting_queues_a_mail_for_all_whatever_they_consented_to(
    browser_of_host, cohort, settings, redis
):
    settings.EMAIL_HOST = "localhost"
    session = make_session(cohort)
    for number, purposes in enumerate([(), ("live",)]):
        person = make_participant(cohort, purposes)
        person.email = f"person{number}@example.org"
        person.save()

    for _ in range(2):
        page = browser_of_host.post(reverse("session-invite", args=[session.pk]), follow=True)
    outbox.send_due()

    assert len(mail.outbox) == 2
    assert "less than five minutes ago" in page.text
    assert f"{session.pk}%2Fjoin" in mail.outbox[0].body


def test_the_list_searches_filters_and_pages(browser_of_host, cohort):
    for number in range(30):
        make_session(cohort, title=f"Stand-up {number}")
    make_session(cohort, title="100% review", state=State.ENDED)
    make_session(Cohort.objects.create(name="Others"), title="Secret review")

    def titles(**query):
        return [
            s.title for s in browser_of_host.get(reverse("session-list"), query).context["page"]
        ]

    assert titles(q="REVIEW") == titles(q="%") == titles(state="ended") == ["100% review"]
    assert len(titles(page=2)) == 6
    assert len(titles(cohort="nonsense")) == 25


def test_the_list_names_and_filters_states_as_its_rows_do(browser_of_host, cohort):
    for state in State:
        make_session(cohort, title=state.value, state=state)

    def listed(state):
        answer = browser_of_host.get(reverse("session-list"), {"state": state})
        return {session.title for session in answer.context["page"]}, answer.text

    for state in State:
        titles, page = listed(state.value)
        assert titles == {state.value}
        assert f"selected>{state.label}</option>" in page
        assert f">{state.label}</span>" in page
    titles, page = listed("open")  # A saved link.
    assert titles == {"lobby", "running", "paused"}
    assert ">Open</option>" not in page


def test_an_empty_lobby_offers_a_rehearsal(browser_of_host, cohort, participant, redis):
    session = make_session(cohort)
    console = reverse("console", args=[session.pk])
    assert reverse("rehearse") in browser_of_host.get(console).text

    session.attendances.create(participant=participant)

    assert reverse("rehearse") not in browser_of_host.get(console).text


@pytest.mark.parametrize(
    ("url", "warns"), [("http://127.0.0.1:8000", True), ("https://cbci.example.org", False)]
)
def test_the_console_warns_of_a_link_that_nobody_else_can_open(
    browser_of_host, cohort, redis, settings, url, warns
):
    settings.PUBLIC_URL = url

    page = browser_of_host.get(reverse("console", args=[make_session(cohort).pk]))

    assert ("works only on this computer" in page.text) == warns


def test_the_list_names_and_filters_modes_as_the_form_does(browser_of_host, cohort):
    for key, method in METHODS.items():
        make_session(cohort, title=key, **method.settings())
    make_session(cohort, title="dual", mode="dual_task")

    def listed(**query):
        page = browser_of_host.get(reverse("session-list"), query).text
        return set(re.findall(r'">(\w+)</a></th>.*?</td>\s*<td class="spare">(.*?)<', page, re.S))

    dual = ("dual", "Continuous tones, dual task")
    for key, method in METHODS.items():
        assert listed(method=key) - {dual} == {(key, method.name)}
    assert dual in listed(method="continuous")
    assert listed(mode="dual_task") == {dual}


@pytest.mark.parametrize(("quiet_s", "state"), [(29 * 60, "running"), (31 * 60, "ended")])
def test_a_session_that_nobody_streams_to_ends_by_itself(
    cohort, redis, monkeypatch, quiet_s, state
):
    session, now_s = make_session(cohort, started_s_ago=0), time.time()
    monkeypatch.setattr(time, "time", lambda: now_s + quiet_s)

    lifecycle.end_if_abandoned(session, has_open_pages=False)

    assert session.state == state


@pytest.mark.parametrize("has_page", [True, False])
def test_a_lobby_stops_recording_people_who_have_gone(participant, redis, monkeypatch, has_page):
    session, now_s = make_session(participant.cohort), time.time()
    attendance = membership.join(session, participant)
    monkeypatch.setattr(time, "time", lambda: now_s + 31 * 60)

    lifecycle.end_if_abandoned(session, has_page)

    attendance.refresh_from_db()
    assert (session.state, attendance.has_left) == ("lobby", not has_page)


@pytest.mark.parametrize(
    ("fields", "stored"),
    [
        ({}, ("attend", "continuous", None)),
        ({"mode": "dual_task", "check_every_min": 5}, ("dual_task", "continuous", None)),
        ({"method": "speech", "cues": "markers", "preset": "custom"}, ("speech", "none", None)),
        ({"method": "speech_checks", "check_every_min": 5}, ("speech", "checks", 300)),
        ({"method": "checks", "mode": "dual_task"}, ("attend", "checks", None)),
    ],
)
def test_the_method_decides_the_mode_and_the_tones(host, cohort, fields, stored):
    create(client_for(host), cohort, **fields)

    session = Session.objects.get()
    assert (session.mode, session.tones, session.check_every_s) == stored
    assert session.cues == "browser"


def test_the_form_preselects_a_quiet_method(host, cohort):
    page = client_for(host).get(reverse("session-create")).text

    assert re.findall(r'name="method" value="(\w+)"[^>]* checked', page) == ["screen_checks"]


@pytest.mark.parametrize("change", ["closed", "no host", "moved"])
def test_an_overlay_link_ends_with_its_makers_access(cohort, host, change):
    session = cohort.sessions.create(title="Shown")
    made = client_for(host).post(reverse("overlay-link", args=[session.pk]))
    token = made.context["overlay_url"].split("/")[-2]
    assert access.overlaid(token).get() == session

    host.is_active = change != "closed"
    host.set_roles([Role.ANALYST if change == "no host" else Role.HOST])
    host.save()
    host.cohorts.set([] if change == "moved" else [cohort])

    assert not access.overlaid(token).exists()
