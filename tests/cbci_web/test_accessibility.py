"""The host's and the participant's pages in Chromium: light and dark, wide and narrow."""

import time
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from devices import registry
from participants.models import Participant, Role
from sessions import lifecycle, series
from sessions.messaging import changes
from sessions.models import Round, Step
from sessions.participation import membership
from sessions.rounds import taps
from tests.cbci_web.access_rules import API, PAGES
from tests.support import rounds
from tests.support.browser import agree_to_everything, press
from tests.support.live import add_estimate, make_session, seat_ready
from tests.support.muse import HAS_TRACE, muse_script
from tests.support.page_faults import faults_of, needs_axe
from tests.support.people import client_for, make_participant

pytestmark = needs_axe

# A route is opened by the first of these whom it admits.
VISITORS = ("anonymous", "participant", "host", "administrator")


@pytest.fixture
def check():
    """`check(page, name)` notes the page's faults, and they fail the test together at its end."""
    found = []
    yield lambda page, name: found.extend(faults_of(page, name))
    assert not found, "\n".join(found)


def test_the_check_finds_what_it_is_there_for(visit):
    page = visit("about:blank")
    page.set_content(
        "<style>@media (prefers-color-scheme: dark) { p { color: #eee } }</style>"
        '<p>Pale</p><input><a class="button" href="#" style="margin-left: 400px">Far</a>'
    )

    found = "\n".join(faults_of(page, "faulty"))

    assert "wide-light, label:" in found
    assert "wide-dark, color-contrast:" in found
    assert "wide-light, color-contrast:" not in found
    assert "narrow-light, off the screen: Far" in found


@pytest.mark.parametrize("visitor", VISITORS)
def test_every_page_in_the_access_rules(stack, world, client, visit, check, visitor):
    page, checked = visit("about:blank"), []
    if key := world.cookies[visitor].removeprefix("sessionid="):
        client.cookies["sessionid"] = key
        page.context.add_cookies([{"name": "sessionid", "value": key, "url": stack}])

    for route, rule in PAGES.items():
        if route in API or visitor != next((v for v in VISITORS if v in rule.who), None):
            continue
        if "_token" in rule.args and route not in ("overlay", "password-set"):
            continue  # These sign the browser in, and lead to a page that has its own route.
        answer = client.get(world.path(route))
        is_page = answer.status_code == 200 and b"<main" in answer.getvalue()
        if is_page and not answer.has_header("Content-Disposition"):
            page.goto(stack + world.path(route))
            check(page, route)
            checked.append(route)

    assert checked


def test_revoke_is_on_a_phones_screen_whatever_the_names(
    stack, cohort, administrator, visit, check
):
    owner = make_participant(cohort, name="Wolfeschlegelsteinhausenbergerdorff")
    registry.register(owner)
    owner.devices.update(model="UnicornHybridBlack-UN-2023.05.117", rate_hz=250, channels=["Cz"])

    page = visit(stack + reverse("device-list"), administrator)
    check(page, "devices with long names")

    expect(page.get_by_role("button", name="Revoke")).to_be_in_viewport(ratio=1)


def test_a_sessions_date_is_on_a_phones_screen(stack, cohort, host, visit, check):
    make_session(cohort, title="Quarterly review of the roadmap", has_simulated_eeg=True)
    make_session(cohort, title="News")

    page = visit(stack + reverse("session-list"), host)
    check(page, "sessions on a phone")

    for date in (page.locator("td time").first, page.locator("td time").last):
        expect(date).to_be_in_viewport(ratio=1)


def test_the_fullest_header_is_one_line_on_a_laptop(stack, host, visit):
    host.set_roles(list(Role))
    host.name = "Maximiliane Wolfeschlegelsteinhausenbergerdorff"
    host.save()

    page = visit(stack + reverse("session-list"), host)

    links, account = (page.locator(part).bounding_box() for part in (".masthead nav", ".account"))
    assert account["x"] >= links["x"] + links["width"]
    expect(page.get_by_role("button", name="Sign out")).to_be_in_viewport(ratio=1)


def test_a_hosts_meeting_from_its_plan_to_its_report(stack, cohort, host, visit, check):
    host.set_roles([Role.ADMINISTRATOR, Role.HOST])
    host.save()
    cohort.allows_guests = True
    cohort.save()
    starts_at = timezone.now() + timedelta(days=1)
    session = make_session(cohort, state="scheduled", starts_at=starts_at, agenda="News\nPlans")
    series.set_weekly(session, True)
    page = visit(stack + reverse("console", args=[session.pk]), host)
    check(page, "scheduled session")
    press(page, "Edit")
    check(page, "editing a scheduled session")

    lifecycle.start(session, time.time() - 100)
    seat_ready(session, 3)
    for at_s in range(0, 101, 5):
        add_estimate(session, at_s, 0.3 + at_s / 200)
    asked = {"question": "Is the plan clear?", "answers": "yes_or_no"}
    client_for(host).post(reverse("new-question", args=[session.pk]), asked)
    question = Round.objects.get()
    for option in (0, 0, 1):
        taps.give(rounds.arrive(session, has_headset=False), question, option)
    page.goto(stack + reverse("console", args=[session.pk]))
    expect(page.locator("[data-close]")).to_be_visible()
    check(page, "console with a question")
    press(page, "Close and show the result")
    expect(page.locator("[data-finished]")).to_be_visible()
    check(page, "console with a result")

    add_estimate(session, session.duration_s, 0.8)
    page.goto(stack + reverse("presenter", args=[session.pk]))
    expect(page.locator("[data-share]")).to_contain_text("80")
    check(page, "presenter with a figure")

    lifecycle.end(session)
    page.goto(stack + reverse("summary", args=[session.pk]))
    page.locator("svg[data-chart] polyline").first.wait_for()
    check(page, "summary with figures")

    lifecycle.cancel(cancelled := series.upcoming(session))
    page.goto(stack + reverse("console", args=[cancelled.pk]))
    check(page, "cancelled session")
    press(page, "Sessions")
    check(page, "sessions of a series")


def test_a_guests_meeting_from_the_door_to_its_end(stack, cohort, host, visit, check):
    cohort.allows_guests = True
    cohort.save()
    starts_at = timezone.now() + timedelta(days=1)
    session = make_session(cohort, state="scheduled", starts_at=starts_at, tones="checks")
    series.set_weekly(session, True)

    def check_once(text, name):
        expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
        check(page, name)

    page = visit(stack + reverse("code", args=["2222-2222"]), script=muse_script())
    check_once("No meeting has this code", "wrong code")
    page.goto(stack + session.join_path)
    check_once("Take part as a guest", "door of a scheduled meeting")
    agree_to_everything(page)
    check_once("Keep your personal link", "link of a guest")
    press(page, "Go to the meeting")
    check_once("Starts on", "waiting")
    lifecycle.open_lobby(session)
    check_once("Take part with your EEG headset", "welcome")
    press(page, "Join")
    press(page, "Connect a Muse")
    page.wait_for_function(HAS_TRACE)
    check_once("Check your signal", "signal")
    # The page draws its trace before the server admits the headset, which resets the step.
    expect(page.locator("#signal-next")).to_be_enabled()

    guest = Participant.objects.get(is_guest=True)
    attendance = guest.attendances.get()
    for step in (Step.SOUND, Step.IGNORE, Step.ATTEND, Step.COUNT, Step.LISTENING, Step.ROUNDS):
        guest.attendances.update(step=step)
        changes.changed([attendance.pk])
        expect(page.locator(f"[data-panel={step}]")).to_be_visible()
        check(page, f"step {step}")
    asked = {"question": "Is the plan clear?", "answers": "yes_or_no"}
    client_for(host).post(reverse("new-question", args=[session.pk]), asked)
    press(page, "Yes")
    check_once("Is the plan clear?", "tapping")
    membership.pause(attendance)
    check_once("You have paused", "paused")

    lifecycle.start(session)
    lifecycle.end(session)
    check_once("The meeting has ended", "end of the guide")
    page.reload()
    check_once("The next meeting", "ended meeting")
    (following := series.upcoming(session)).guest_places.create(guest=guest)
    lifecycle.cancel(following)
    page.goto(stack + reverse("join", args=[following.pk]))
    check_once("This meeting was cancelled", "cancelled meeting")
    page.goto(stack + reverse("my-home"))
    check(page, "home of a guest")
    check(visit(stack + reverse("join", args=[following.pk])), "refused at the door")
