"""The presenter view as a presentation, in Chromium."""

import time

import pytest
from playwright.sync_api import expect

from analytics.science.speech.levels import HEARING_ONLY_LEVEL
from sessions.models import Mode, Session, Tones
from tests.support.live import add_estimate, make_session, seat_ready
from tests.support.page_faults import faults_of


@pytest.fixture
def session(cohort):
    session = make_session(cohort, started_s_ago=10)
    seat_ready(session, 3)
    add_estimate(session, 5, 0.8, fused_s=time.time() + 120)
    return session


def test_it_fills_the_screen_and_has_no_navigation(stack, session, host, visit):
    page = visit(f"{stack}/sessions/{session.pk}/present/", host)
    expect(page.locator("[data-share]")).to_have_text("80%")

    assert page.locator("nav").count() == 0
    assert page.get_by_role("link").all_inner_texts() == ["Stop presenting"]
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert page.locator("[data-share]").bounding_box()["height"] > 860 / 12

    page.keyboard.press("f")
    page.get_by_role("button", name="Leave full screen").click()
    expect(page.get_by_role("button", name="Full screen F")).to_be_visible()


def test_a_low_and_a_high_share_differ_in_shape(stack, session, host, visit):
    page = visit(f"{stack}/sessions/{session.pk}/present/", host)
    expect(page.locator(".crowd .filled")).to_have_count(8)
    expect(page.locator("[data-fill]")).to_have_css("stroke-dasharray", "80px, 200px")

    add_estimate(session, 8, 0.2, fused_s=time.time() + 120)

    expect(page.locator(".crowd .filled")).to_have_count(2)
    expect(page.locator("[data-fill]")).to_have_css("stroke-dasharray", "20px, 200px")


@pytest.mark.parametrize("path", ["present/", ""])
def test_the_gauge_floats_in_a_window_of_its_own(stack, session, host, visit, path):
    page = visit(f"{stack}/sessions/{session.pk}/{path}", host)
    explanation = page.get_by_text("stays on top of your other windows")
    expect(explanation).to_be_visible(visible=path != "present/")

    with page.context.expect_page() as opened:
        page.get_by_role("button", name="Float the gauge").click()

    floating = opened.value
    expect(floating.locator("[data-share]")).to_have_text("80%")
    expect(floating.locator(".gauge")).to_have_css("display", "grid")
    add_estimate(session, 8, 0.2, fused_s=time.time() + 120)
    expect(floating.locator("[data-share]")).to_have_text("20%")
    page.get_by_role("button", name="Close the floating gauge").click()
    expect(page.get_by_role("button", name="Float the gauge")).to_be_visible()


def test_a_browser_that_cannot_float_a_window_offers_none(stack, session, host, visit):
    without = "Object.defineProperty(window, 'documentPictureInPicture', { value: undefined })"
    page = visit(f"{stack}/sessions/{session.pk}/present/", host, script=without)

    expect(page.locator("[data-share]")).to_have_text("80%")
    expect(page.locator("[data-float]")).to_be_hidden()
    expect(page.locator("#about-floating")).to_be_hidden()


def test_it_says_when_overload_leaves_people_out(stack, session, host, visit):
    Session.objects.update(people_behind=120, settled=True)  # No pass comes to reset it.
    page = visit(f"{stack}/sessions/{session.pk}/present/", host)

    expect(page.locator("[data-behind]")).to_contain_text("120 people are left out")
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert faults_of(page, "presenter-overloaded") == []


def test_each_speech_gauge_shows_where_hearing_without_listening_lies(stack, cohort, host, visit):
    session = make_session(cohort, mode=Mode.SPEECH, tones=Tones.NONE)
    address = f"{stack}/sessions/{session.pk}/"
    page = visit(address, host)
    height = HEARING_ONLY_LEVEL / 2

    for path in ("compact/", "present/", ""):
        page.goto(address + path)
        expect(
            page.get_by_text(f"{HEARING_ONLY_LEVEL}× is hearing, but not listening")
        ).to_be_visible()
        expect(page.locator("[data-hearing-mark]")).to_be_visible()
        expect(page.locator("[data-hearing-mark]")).to_have_css("rotate", f"{180 * height:g}deg")

    lines = page.locator(".trend-grid, .trend-hearing")
    bottom, _, top, hearing = lines.evaluate_all(
        "lines => lines.map(line => line.y1.baseVal.value)"
    )
    assert (bottom - hearing) / (bottom - top) == pytest.approx(height, abs=0.001)
