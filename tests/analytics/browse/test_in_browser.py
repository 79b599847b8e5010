"""An analyst's way through a stored session, in Chromium."""

import wave

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from cbci_web.audiences.history import ScriptedItem
from tests.support.page_faults import faults_of, needs_axe
from tests.support.people import make_participant
from tests.support.stored import stored_session

MARKUP = "<b>Budget</b>"


def test_an_analyst_zooms_plays_a_file_adds_a_note_and_reanalyses(
    stack, visit, cohort, analyst, tmp_path
):
    stored_session(cohort, agenda=[ScriptedItem("Opening", 40, 1.0), ScriptedItem(MARKUP, 40, 0.0)])
    with wave.open(str(tmp_path / "talk.wav"), "wb") as file:
        file.setparams((1, 1, 8000, 0, "NONE", ""))
        file.writeframes(b"\x80" * 8000 * 70)
    page = visit(stack + reverse("session-list"), analyst)
    page.get_by_role("link", name="Stored session").click()
    chart, selected = page.locator("#timeline[data-ready]"), page.locator("#selected")
    expect(chart).to_contain_text(MARKUP)
    expect(page.locator("#scalp-note")).to_contain_text("Headsets differ")

    area = chart.locator(".nsewdrag").first.bounding_box()
    y = area["y"] + area["height"] / 2
    page.mouse.move(area["x"] + area["width"] / 4, y)
    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] / 2, y, steps=3)
    page.mouse.up()
    expect(selected).to_contain_text("0:20–0:40")
    page.get_by_role("button", name="Whole session").click()
    expect(selected).to_contain_text("Whole session")
    chart.locator(".scatterlayer .point").nth(3).hover(force=True)
    expect(chart.locator(".hovertext").filter(has_text="Estimate")).to_contain_text(
        "measured from 4 people"
    )
    expect(chart.locator(".hovertext").filter(has_text="Estimate")).to_contain_text(
        "chance that it is more than half"
    )
    page.mouse.down()
    page.mouse.up()
    expect(selected).to_contain_text("The probe at")
    expect(page.locator("#posterior-note")).to_contain_text("At one probe")

    sent = []
    page.on("request", lambda request: request.method == "GET" or sent.append(request))
    page.locator("#media-file").set_input_files({"name": "x.mp4", "mimeType": "", "buffer": b"?"})
    expect(page.locator("#media-error")).to_contain_text("cannot play")
    page.locator("#media-file").set_input_files(tmp_path / "talk.wav")
    page.get_by_label("The file starts at").fill("12")
    page.locator("#agenda").scroll_into_view_if_needed()
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("#media-now")).to_contain_text("0:40 into the session")
    assert page.locator("#media").evaluate("m => m.currentTime") == pytest.approx(28)
    page.locator("#media").evaluate("m => m.play()")
    expect(page.locator("#media-now")).not_to_contain_text("0:40 into")
    playhead = "c => c.layout.shapes.find(s => s.name == 'playhead').x0"
    assert 40 < chart.evaluate(playhead) < 60
    (posted,) = sent
    assert ('name="offset_s"' in posted.post_data, len(posted.post_data) < 1000) == (True, True)

    page.get_by_label("At", exact=True).fill("0:45")
    page.get_by_label("Note", exact=True).fill("Figures went up")
    page.get_by_role("button", name="Add note").click()
    expect(chart.locator(".legend")).to_contain_text("Note")

    page.get_by_role("link", name="People", exact=True).click()
    page.locator("tbody a").first.click()
    page.get_by_role("button", name="Later").click()
    expect(page.locator("#raw-note")).to_contain_text("0:10 to 0:20. Unfiltered")
    expect(page.locator("#erp")).to_contain_text("Target")

    page.get_by_role("link", name="Reanalyses").click()
    page.get_by_label("Rule").select_option("voting")
    page.get_by_role("button", name="Reanalyse").click()
    expect(page.locator("#timeline .legend")).to_contain_text("Reanalysis")


@needs_axe
def test_compared_sessions_fit_a_phone(stack, visit, cohort, analyst):
    people = [make_participant(cohort) for _ in range(5)]
    for days_ago in (2, 1):
        stored_session(cohort, people, days_ago=days_ago)

    page = visit(stack + reverse("session-comparison"), analyst)

    expect(page.get_by_role("link", name="Make reference")).to_be_visible()
    assert faults_of(page, "sessions compared") == []
