"""A session's own hosts, its speaker, and the links that need no account."""

import re
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from participants import staff
from participants.models import Purpose, Role
from sessions import access, lifecycle, links, series
from sessions.models import Session, SessionLink
from sessions.participation import membership
from sessions.planning import upkeep
from tests.support.browser import press
from tests.support.live import add_estimate, make_session, seat_ready
from tests.support.page_faults import faults_of, needs_axe
from tests.support.people import client_for, make_participant, make_staff
from tests.support.stored import stored_session


@pytest.fixture
def colleague(cohort):
    return make_staff(Role.HOST, cohort, "colleague@example.org")


@pytest.fixture
def own(cohort, host):
    client_for(host).post(reverse("session-create"), {"title": "Mine", "cohort": cohort.pk})
    return Session.objects.get()


def scheduled(cohort, in_min, **fields):
    starts_at = timezone.now() + timedelta(minutes=in_min)
    return make_session(cohort, state="scheduled", starts_at=starts_at, **fields)


def speaker_of(session, maker):
    browser = Client()
    browser.get(urlsplit(links.issue(session, "speaker", maker)).path)
    return browser


def opens(browser, route, session):
    return browser.get(reverse(route, args=[session.pk])).status_code == 200


@pytest.mark.parametrize(
    "route",
    [
        *("console", "session-edit", "session-cancel", "session-delete", "session-week"),
        *("session-move", "session-mark", "session-check", "session-invite", "session-door"),
        *("overlay-link", "session-link", "marker-source", "session-baseline", "round-move"),
        *("new-question", "new-choice", "new-decision", "prepared-question"),
    ],
)
def test_another_host_of_the_cohort_cannot_change_a_session(own, colleague, route):
    answer = client_for(colleague).post(reverse(route, args=[own.pk]), {"move": "end"})

    assert (answer.status_code, "own hosts" in answer.text) == (403, True)


def test_another_host_watches_until_they_are_given_the_session(own, host, colleague):
    browser = client_for(colleague)
    watching = browser.get(reverse("console", args=[own.pk]), follow=True)
    assert watching.request["PATH_INFO"] == reverse("presenter", args=[own.pk])
    assert opens(browser, "summary", own)

    form = {"title": "Ours", "hosts": [host.pk, colleague.pk]}
    client_for(host).post(reverse("session-edit", args=[own.pk]), form)

    assert opens(browser, "console", own)


def test_every_host_keeps_an_earlier_session_and_gets_one_whose_hosts_have_left(
    own, host, colleague
):
    assert access.may_run(colleague, make_session(own.cohort))
    host.cohorts.clear()
    assert access.may_run(colleague, own)


def test_the_next_week_has_the_same_hosts(cohort, host, colleague):
    session = scheduled(cohort, 60)
    session.hosts.add(host)
    series.set_weekly(session, True)
    lifecycle.open_lobby(session)

    assert list(access.hosts_of(series.upcoming(session))) == [host]


@pytest.mark.parametrize("how", ["revoked", "replaced", "expired", "taken away", "signed out"])
def test_a_speakers_link_ends_in_a_browser_that_has_opened_it(own, host, colleague, how):
    speaker, change = speaker_of(own, host), reverse("session-link", args=[own.pk])
    assert opens(speaker, "console", own)

    {
        "revoked": lambda: client_for(host).post(change, {"kind": "speaker", "revoke": 1}),
        "replaced": lambda: client_for(host).post(change, {"kind": "speaker"}),
        "expired": lambda: [
            model.objects.update(created_at=timezone.now() - timedelta(days=15))
            for model in (Session, SessionLink)
        ],
        "taken away": lambda: own.hosts.set([colleague]),
        "signed out": lambda: staff.sign_out_everywhere(host, None),
    }[how]()

    assert not opens(speaker, "console", own)


def test_a_link_made_long_before_lasts_until_after_the_talk_but_cannot_start_it_early(cohort, host):
    session = scheduled(cohort, 60 * 24 * 30)
    speaker = speaker_of(session, host)
    SessionLink.objects.update(created_at=timezone.now() - timedelta(days=60))

    answer = speaker.post(
        reverse("session-move", args=[session.pk]), {"move": "start"}, follow=True
    )

    assert "once the lobby is open" in answer.text
    assert Session.objects.get().state == "scheduled"


def test_a_speaker_cannot_change_what_the_audience_is_shown(own, host):
    form = {"alert_after_s": 60, "show_gauge_to_participants": "on"}

    assert speaker_of(own, host).post(reverse("console", args=[own.pk]), form).status_code == 403


def test_one_kind_of_link_is_no_other(own, host, redis):
    tokens = {
        kind: re.split("[/.]", links.issue(own, kind, host))[-2] for kind in links.Kind.values
    }

    assert Client().get(reverse("csv-link", args=[tokens["csv"]])).status_code == 200
    assert Client().get(reverse("csv-link", args=[tokens["speaker"]])).status_code == 404
    assert Client().get(reverse("speaker-link", args=[tokens["csv"]])).status_code == 404


def test_links_give_an_analyst_only_the_figures_of_those_who_agree_to_research(
    cohort, host, analyst, redis
):
    declining = make_participant(cohort, [Purpose.LIVE])
    people = [declining, *(make_participant(cohort) for _ in range(4))]
    session = stored_session(cohort, people, length_s=30)
    table = reverse("host-figures", args=[session.pk])
    everyone = client_for(host).get(table).getvalue()

    assert Client().get(urlsplit(links.issue(session, "csv", host)).path).content == everyone
    assert speaker_of(session, host).get(table).getvalue() == everyone

    speaking_analyst = client_for(analyst)
    speaking_analyst.get(urlsplit(links.issue(session, "speaker", host)).path)
    agreeing = speaking_analyst.get(table).getvalue()
    assert (b",4," in everyone, b",4," in agreeing, b",3," in agreeing) == (True, False, True)

    cohort.allows_linking, host.is_analyst = True, True
    cohort.save(), host.save()
    assert Client().get(urlsplit(links.issue(session, "csv", host)).path).content == agreeing
    assert speaker_of(session, host).get(table).getvalue() == agreeing


def test_a_spreadsheet_link_is_refused_when_it_is_fetched_too_often(own, host, redis):
    path = urlsplit(links.issue(own, "csv", host)).path

    *allowed, refused = (Client().get(path) for _ in range(31))

    assert {answer.status_code for answer in allowed} == {200}
    assert (refused.status_code, 0 < int(refused["Retry-After"]) <= 61) == (429, True)


def test_a_session_starts_by_the_clock_once_someone_has_come_and_ends_by_it(cohort, redis):
    timed, by_hand = (
        scheduled(cohort, -1, length_min=30, follows_clock=on) for on in (True, False)
    )

    def states():
        upkeep.follow_the_clock()
        return [Session.objects.get(pk=session.pk).state for session in (timed, by_hand)]

    assert states() == ["lobby", "lobby"]
    for session in Session.objects.all():
        membership.join(session, make_participant(cohort))
    assert states() == ["running", "lobby"]
    lifecycle.pause(timed)
    assert states() == ["paused", "lobby"]
    Session.objects.update(starts_at=timezone.now() - timedelta(minutes=31))
    assert states() == ["ended", "lobby"]


def test_a_prepared_question_is_asked_once_and_waits_for_an_open_one(own, host):
    browser, ask = client_for(host), reverse("prepared-question", args=[own.pk])
    for text in ("First?", "Second?"):
        browser.post(
            reverse("new-question", args=[own.pk]),
            {"question": text, "answers": "yes_or_no", "later": 1},
        )
    first, second = own.prepared_questions.values_list("pk", flat=True)

    answers = [
        browser.post(ask, {"question": pk}, follow=True).text for pk in (first, first, second)
    ]

    assert ["Another round is open" in text for text in answers] == [False, False, True]
    assert (own.rounds.get().plan.tap_options, own.prepared_questions.get().pk) == (
        ("Yes", "No"),
        second,
    )


@needs_axe
def test_a_speaker_runs_their_talk_by_link_and_opens_nothing_else(stack, cohort, host, visit):
    talk, other = scheduled(cohort, 60, title="Tides <b>"), make_session(cohort, title="Other")
    office = visit(stack + reverse("console", args=[talk.pk]), host)
    press(office, "Make a speaker’s link")
    page = visit(office.locator("#speaker-link code").inner_text())
    assert faults_of(office, "planned-with-link") == []

    press(page, "Write a question")
    page.get_by_label("Question").fill("Is <i>this</i> clear?")
    press(page, "Keep it for later")
    expect(page.get_by_role("button", name="Cancel the meeting")).to_have_count(0)
    assert faults_of(page, "speaker-planned") == []
    press(office, "Open the lobby now")
    expect(office.get_by_role("heading", name="Lobby", exact=True)).to_be_visible()
    page.reload()
    press(page, "Start")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    talk.refresh_from_db()
    seat_ready(talk, 6)
    for at_s in (0.1, 0.2):
        add_estimate(talk, at_s, 0.8)
    page.get_by_role("button", name="Ask now").click()
    expect(page.locator("#rounds")).to_contain_text("Is <i>this</i> clear?")
    expect(page.locator("[data-count=ready]")).to_have_text("6")
    expect(page.locator("#links, #overlay")).to_have_count(0)
    assert faults_of(page, "speaker-console") == []

    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "End")
    with page.expect_download() as report:
        press(page, "Download report")
    assert "Tides &lt;b&gt;" in report.value.path().read_text()
    for path in (
        reverse("console", args=[other.pk]),
        reverse("session-list"),
        reverse("session-edit", args=[talk.pk]),
    ):
        page.goto(stack + path)
        expect(page.get_by_label("Password")).to_be_visible()
