"""A host studies a session that is over, in Chromium."""

import wave

import numpy as np
import pytest
from django.urls import reverse
from playwright.sync_api import expect

from analytics.models import Review
from tests.support.browser import press
from tests.support.page_faults import faults_of, needs_axe
from tests.support.reviews import as_vtt, hear, sentences, with_dip


@needs_axe
def test_a_host_adds_words_drags_segments_and_places_a_recording(
    stack, cohort, host, visit, tmp_path
):
    session, (loudness, spans) = with_dip(cohort), sentences(600)
    hear(session, loudness)
    page = visit(stack + reverse("session-timeline", args=[session.pk]), host)
    expect(page.locator("#timeline[data-ready]")).to_be_visible()

    def drag(from_s, to_s, row):
        (strip := page.locator("#strip")).scroll_into_view_if_needed()
        box = strip.bounding_box()
        x, y = (lambda at_s: box["x"] + box["width"] * at_s / 600), box["y"] + 29 * row + 14
        page.mouse.move(x(from_s), y)
        page.mouse.down()
        page.mouse.move(x(to_s), y, steps=3)
        page.mouse.up()

    def has(*wanted):
        expect(page.locator("#segments tbody tr")).to_contain_text(list(wanted))

    drag(100, 160, row=1)
    page.get_by_label("Name of the segment").fill("<b>Story")
    press(page, "Save the segment")
    has("1:40–2:40")
    drag(130, 230, row=1)
    has("3:20–4:20")
    drag(258, 300, row=1)
    has("3:20–5:00")
    press(page, "Edit <b>Story")
    press(page, "Delete it")
    expect(page.get_by_text("no segments yet")).to_be_visible()

    spoken = [
        (a - 20, b - 20, f"&lt;img src=x&gt; Sentence {n}", "Ada" if a < 200 else "Ben")
        for n, (a, b) in enumerate(spans)
        if a > 20
    ]
    file = {"name": "talk.vtt", "mimeType": "text/vtt", "buffer": as_vtt(spoken)}
    page.get_by_label("Add captions").set_input_files(file)
    expect(page.get_by_text("Their start was found")).to_be_visible()
    expect(page.locator("[data-finding] blockquote")).to_contain_text("Ben: <img src=x> Sentence")
    press(page, "Add one for each speaker’s turn")
    has("Ada", "Ben")
    page.get_by_label("Search the captions").fill("sentence 77")
    expect(page.locator("#words li")).to_have_count(1)
    page.get_by_label("Search the captions").fill("")
    press(page, "Dip at 3:20–4:20")
    expect(page.locator("#word-count")).to_contain_text("between 3:20 and 4:20")
    press(page, "Whole session")
    page.get_by_label("Conclusion").fill("Shorten the budget.")
    press(page, "Save the conclusion")
    expect(page.get_by_text("Saved.")).to_be_visible()

    heard = loudness[64 * 312 : 64 * 334].repeat(125)
    samples = 2**14 * heard * np.random.default_rng(0).normal(size=len(heard))
    with wave.open(str(path := tmp_path / "talk.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(samples.astype("<i2").tobytes())
    page.get_by_label("Play a recording alongside").set_input_files(path)
    press(page, "Find its start by its sound")
    expect(page.get_by_text("Its start is saved")).to_be_visible(timeout=60_000)
    assert Review.objects.get().recording_offset_s == pytest.approx(312, abs=0.5)
    assert faults_of(page, "review") == []
