"""In a browser, an action happens once, or says where it was done that it has failed."""

import pytest
from django.contrib.sessions.models import Session as SignIn
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from analytics.models import ApiToken
from participants import consent
from sessions import lifecycle
from sessions.models import Tap
from tests.support.browser import agree_to_everything, press
from tests.support.live import make_session
from tests.support.page_faults import NARROW, faults_of, needs_axe
from tests.support.people import client_for, make_participant
from tests.support.stored import stored_session


@pytest.fixture
def session(stack, cohort):
    return make_session(cohort, started_s_ago=5)


@pytest.fixture
def console(stack, session, host, visit):
    lifecycle.new_overlay_token(session)
    return visit(stack + reverse("console", args=[session.pk]), host)


def test_a_mark_and_a_revocation_that_fail_say_so(console, session):
    label = console.get_by_label("Label", exact=True)
    label.fill("A joke")
    console.context.set_offline(True)
    label.press("Enter")
    expect(console.locator("#marks [role=alert]")).to_contain_text("could not be reached")
    press(console, "Revoke")
    expect(console.locator("#overlay [role=alert]")).to_contain_text("could not be reached")

    console.context.set_offline(False)
    SignIn.objects.all().delete()
    label.press("Enter")
    expect(console.locator("#marks [role=alert]")).to_contain_text("You are signed out")
    expect(label).to_have_value("A joke")
    assert not session.marks.exists()


def test_a_typed_label_becomes_a_mark_that_can_be_undone(console, session):
    label = console.get_by_label("Label", exact=True)
    label.fill("Budget")
    label.press("Shift+Enter")
    expect(console.locator("#marks dd")).to_contain_text("Budget Agenda")
    expect(console.locator(".htmx-settling")).to_have_count(0)

    press(console, "Undo the mark Budget")

    expect(console.locator("#marks dd")).to_have_count(0)
    assert not session.marks.exists()


def test_a_note_that_fails_is_kept(stack, cohort, analyst, visit):
    session = stored_session(cohort, people=3, length_s=30)
    page = visit(stack + reverse("session-timeline", args=[session.pk]), analyst)
    page.locator(".note-form [name=at]").fill("0:05")
    page.locator(".note-form [name=text]").fill("Look here")

    page.context.set_offline(True)
    # The panels above the form may still be loading, and would move its button under a click.
    page.locator(".note-form [name=text]").press("Enter")

    expect(page.locator("#notes [role=alert]")).to_contain_text("could not be reached")
    expect(page.locator(".note-form [name=text]")).to_have_value("Look here")


def test_a_double_click_and_a_reload_make_one_token(stack, analyst, visit):
    page = visit(stack + reverse("api-tokens"), analyst)
    page.get_by_label("What it is for").fill("A script")

    page.get_by_role("button", name="Make a token").dblclick()
    expect(page.get_by_text("Copy your new token now")).to_be_visible()
    page.reload()

    expect(page.get_by_text("That form was sent before")).to_be_visible()
    assert ApiToken.objects.count() == 1


def join(visit, stack, session):
    person = make_participant(session.cohort, ())
    page = visit(stack + reverse("join", args=[session.pk]), person, viewport=NARROW)
    agree_to_everything(page)
    page.locator("#controls").wait_for()
    return page


def test_a_question_comes_into_sight_and_an_answer_is_not_taken_back_in_silence(
    stack, session, host, visit
):
    page = join(visit, stack, session)
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    asked = {"question": "Lunch?", "answers": "options", "options": "Soup\nRice"}
    client_for(host).post(reverse("new-question", args=[session.pk]), asked)
    expect(page.get_by_role("button", name="Soup")).to_be_in_viewport()
    press(page, "Soup")
    expect(page.get_by_text("Your answer is in")).to_be_visible()

    page.route("**/*", lambda route: route.abort())
    press(page, "Take my answer back")

    expect(page.get_by_text("your answer has not changed")).to_be_visible()
    expect(page.get_by_role("button", pressed=True)).to_have_text("Soup")
    assert Tap.objects.count() == 1


@needs_axe
def test_a_new_form_is_not_called_leaving(stack, session, cohort, visit):
    page = join(visit, stack, session)

    consent.publish(cohort, consent.wording_of(consent.current_form(cohort)))

    expect(page.get_by_role("heading", name="There is a new consent form")).to_be_visible()
    assert faults_of(page, "new form") == []
    press(page, "Read the new form")
    expect(page.get_by_role("checkbox").first).to_be_visible()


@needs_axe
def test_a_week_is_cancelled_from_the_page_of_its_series(stack, cohort, host, visit):
    form = {"title": "Review", "cohort": cohort.pk, "method": "checks", "when": "later"}
    form |= {"starts_at": f"{timezone.now().year + 1}-05-04T10:00", "is_weekly": "on"}
    page = visit(stack + client_for(host).post(reverse("session-create"), form).url, host)
    page.on("dialog", lambda dialog: dialog.accept())

    page.locator("summary", has_text="11 May").first.click()
    assert faults_of(page, "coming weeks") == []
    press(page, "Cancel that week")

    expect(page.locator("summary", has_text="11 May").first).to_contain_text("Cancelled")
