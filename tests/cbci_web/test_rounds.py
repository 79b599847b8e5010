"""A choice and a decision in Chromium, with simulated EEG that answers what was really shown."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from sessions.models import Answer, Calibration, Round, Status
from tests.support import workers
from tests.support.live import background_loop, make_session
from tests.support.people import make_participant
from tests.support.remote import AtHome
from tests.support.services import eventually
from tests.support.timing import check_times

pytestmark = [pytest.mark.joining, pytest.mark.timeout(400)]

SLOW = 150_000
SMALL = {"viewport": {"width": 420, "height": 640}, "has_touch": True}
HIDE = """Object.defineProperty(document, "hidden", {value: true});
document.dispatchEvent(new Event("visibilitychange"))"""


def arrive(visit, stack, session, start, headsets, without=0):
    """People who skip the tones, the last of them with no headset."""
    people = [
        AtHome(visit, stack, make_participant(session.cohort, ()), session, n, 4.1 * n, **SMALL)
        for n in range(headsets + without)
    ]
    for person in people:
        person.consent_and_join()
    for person in people[:headsets]:
        person.run_the_command(start)
    for person in people[:headsets]:
        person.sees("Recording is on")
    for person in people:
        person.press("Take part in rounds only")
    return people


@pytest.mark.timing
def test_a_shared_choice_in_the_lobby_stops_when_sure(stack, cohort, host, analyst, visit):
    session = make_session(cohort)
    console = visit(f"{stack}/sessions/{session.pk}/", host)
    with background_loop() as start:
        *people, hider = arrive(visit, stack, session, start, headsets=4)
        console.get_by_role("link", name="Headset poll").click()
        console.get_by_label("Question").fill("Where <b>next</b>?")
        console.get_by_label("A shared choice").check()
        console.get_by_label("Options").fill("Oslo\nLima\n<i>Rome</i>\nKyiv")
        console.get_by_label("Repetitions").fill("15")
        console.get_by_role("button", name="Invite the group").click()
        expect(console.get_by_role("button", name="Begin the round")).to_be_disabled()
        for person in (*people, hider):
            person.sees("The board will flash 2.5 times a second")
            person.wants = "<i>Rome</i>"
            person.opt_in()
        console.get_by_role("button", name="Begin the round").click()

        expect(console.locator("[data-headline]")).to_have_text("A round is under way")
        hider.page.locator(".lit").first.wait_for(state="attached")
        hider.page.evaluate(HIDE)
        hider.sees("This page was out of view")
        expect(console.locator(".round-answer")).to_contain_text("“<i>Rome</i>”", timeout=SLOW)
        expect(console.get_by_text("From 3 people")).to_be_visible()
        expect(console.get_by_text("Left out: 1 person left the round.")).to_be_visible()
        people[0].sees("The group chose “<i>Rome</i>”")

    assert Round.objects.get().result["repetitions"] < 15
    assert len(hider.flashed) < len(people[0].flashed) / 2
    for person in people:
        events = workers.stored_epochs(attendance__participant=person.participant)
        errors_s = [np.abs(np.array(person.flashed) - event.onset_s).min() for event in events]
        assert len(errors_s) > 50
        check_times("Flashes", errors_s)
        assert min(np.subtract(person.flashed[3:], person.flashed[:-3])) > 1

    console.goto(f"{stack}/sessions/{session.pk}/summary/")
    expect(console.locator(".round-answer")).to_contain_text("Rome")
    tab = visit(f"{stack}/sessions/{session.pk}/rounds/", analyst)
    tab.get_by_role("form", name="Fusion rules").get_by_role("button", name="Run").click()
    expect(tab.get_by_role("heading", name="Stopping when sure")).to_be_visible(timeout=SLOW)


def test_a_decision_on_the_hosts_image_counts_someone_with_no_headset(
    stack, cohort, host, visit, tmp_path
):
    Image.new("RGB", (300, 200), "teal").save(tmp_path / "Teal logo.png")
    session = make_session(cohort)
    console = visit(f"{stack}/sessions/{session.pk}/", host)
    with background_loop() as start:
        people = arrive(visit, stack, session, start, headsets=2, without=1)
        console.get_by_role("link", name="Picture round").click()
        console.get_by_label("My own images").check()
        console.get_by_label("Question").fill("Is this ours?")
        console.get_by_label("Images to decide on").set_input_files(tmp_path / "Teal logo.png")
        console.get_by_role("button", name="Invite the group").click()
        for person in people:
            person.opt_in()
        eventually(lambda: session.attendances.exclude(status=Status.AWAY).count() == 2)
        console.get_by_role("button", name="Begin the round").click()

        # The page answers the practice's searches. The image gets a real key and a real touch.
        for person in people:
            person.page.wait_for_selector("#scene img", timeout=SLOW)
        people[0].page.keyboard.press("Shift", delay=150)  # Any sooner is no answer.
        people[0].page.keyboard.press("ArrowLeft")
        people[1].page.keyboard.press("n")
        box = people[2].page.get_by_role("button", name="Yes").bounding_box()
        people[2].page.touchscreen.tap(box["x"] + 20, box["y"] + 20)

        row = console.get_by_role("row", name="Teal logo")
        expect(row).to_contain_text("2 of 3", timeout=SLOW)
        people[2].sees("counted for more when you seemed sure")
        eventually(Round.objects.filter(settled=True).exists)

    assert Answer.objects.count() > 50
    models = [row.document for row in Calibration.objects.all()]
    assert [model["errors"] >= 5 for model in models] == [True] * 3
    assert sum((epoch.weight or 0) > 0 for epoch in workers.stored_epochs()) == 2


def test_a_typed_question_is_tapped_and_its_headline_can_be_dismissed(stack, cohort, host, visit):
    session = make_session(cohort, mode="speech", tones="none")
    console = visit(f"{stack}/sessions/{session.pk}/", host)
    presenter = visit(f"{stack}/sessions/{session.pk}/present/", host)
    people = arrive(visit, stack, session, None, headsets=0, without=3)
    console.get_by_role("link", name="New question").click()
    console.get_by_label("Question").fill("Ship <b>today</b>?")
    console.get_by_role("button", name="Ask the group").click()
    close = console.get_by_role("button", name="Close and show the result")
    for person, answer in zip(people, ("No", "Yes", "No"), strict=True):
        expect(close).to_be_disabled()
        person.press(answer)
        person.sees("Your answer is in")
    people[0].page.reload()
    expect(people[0].page.get_by_role("button", pressed=True)).to_have_text("No")
    people[0].press("Yes")
    expect(people[0].page.get_by_role("button", pressed=True)).to_have_text("Yes")
    close.click()

    people[2].sees("2 of 3 chose “Yes”")
    headline = presenter.locator("[data-presenting]")
    expect(headline).to_contain_text("Ship <b>today</b>? 2 of 3 chose “Yes”")
    assert not headline.locator("table").count()
    presenter.get_by_role("button", name="Dismiss").click()
    expect(headline).to_be_hidden()
