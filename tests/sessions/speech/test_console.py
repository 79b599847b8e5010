"""Nothing that a host does on the console ends the listening, or closes the floating gauge."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from sessions import lifecycle
from sessions.models import State
from tests.support.browser import press
from tests.support.listening import heard_for, says
from tests.support.page_faults import faults_of, needs_axe

pytestmark = pytest.mark.joining


def listen(page):
    """Return a list that notes each time that the page is left or loaded again."""
    loads = []
    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    page.on("domcontentloaded", lambda: loads.append(page.url))
    return loads


def test_every_form_works_in_place(console, session):
    page = console()
    loads = listen(page)
    with page.context.expect_page() as floating:
        press(page, "Float the gauge")

    page.get_by_role("button", name="Start").dblclick()
    page.get_by_role("button", name="Mark a moment").click()
    expect(page.locator("#marks dd")).to_have_count(1)
    press(page, "Make an overlay link")
    expect(page.locator("#overlay code")).to_be_visible()
    page.locator("[name=alert_below_percent]").fill("41")
    press(page, "Save")
    expect(page.get_by_text("Saved.")).to_be_in_viewport()
    session.refresh_from_db()
    assert (session.state, session.alert_below_percent) == (State.RUNNING, 41)
    expect(page.locator("#overlay code")).to_be_visible()

    press(page, "Headset poll")
    press(page, "Close")
    press(page, "Picture round")
    press(page, "type a question")
    dialog = page.get_by_role("dialog", name="Ask the group")
    expect(dialog.get_by_role("heading")).to_have_text("New question")
    dialog.get_by_role("textbox", name="Question").fill(" ")
    press(page, "Ask the group")
    expect(dialog.locator("[aria-invalid]")).to_be_focused()
    page.keyboard.type("Can we move on?")
    press(page, "Ask the group")
    expect(page.get_by_role("heading", name="Can we move on?")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("link", name="New question")).to_be_visible()

    press(page, "Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    session.refresh_from_db()
    lifecycle.start(session)  # Another host resumes it.
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    press(page, "Use as the baseline")
    expect(page.locator("#baseline .error")).to_be_visible()

    heard_for(page, session, 1)
    assert not loads
    assert not floating.value.is_closed()
    assert session.marks.count() == 1

    asked = []
    page.on("dialog", lambda question: (asked.append(question.type), question.accept()))
    press(page, "End")
    page.wait_for_url("**" + reverse("summary", args=[session.pk]))
    assert asked == ["confirm"]


def test_every_other_link_opens_a_new_tab_and_a_reload_asks_first(console):
    page = console()
    loads = listen(page)
    page.context.route("**/rehearsal/", lambda route: route.fulfill(body="A rehearsal"))
    links = page.locator("a:not(.skip, [data-dialog] a), button:text-is('Rehearse')").all()
    assert len(links) >= 10
    for link in links:
        with page.context.expect_page() as opened:
            link.click()
        opened.value.close()
    with page.expect_event("dialog") as asked:
        page.evaluate("setTimeout(() => location.reload())")
    asked.value.dismiss()

    says(page, "Listening to your microphone")
    assert not loads
    press(page, "Stop listening")
    press(page, "Edit")
    page.wait_for_url("**/edit/")


@needs_axe
def test_a_form_that_cannot_be_sent_says_so_and_keeps_what_was_typed(console):
    page = console()
    loads = listen(page)
    page.get_by_text("Do others speak").click()
    faults = faults_of(page, "listening console")
    press(page, "New question")
    page.get_by_role("textbox", name="Question").fill("Can we move on?")

    page.route("**/rounds/question/", lambda route: route.abort(), times=1)
    press(page, "Ask the group")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("could not be reached")
    faults += faults_of(page, "question dialog")
    press(page, "Ask the group")

    expect(page.get_by_role("heading", name="Can we move on?")).to_be_visible()
    assert not loads
    assert not faults
