"""Making a host's page listen, and waiting for what it hears."""

import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from sessions.speech import loudness
from tests.support.browser import press

TAP = Path(__file__).with_name("microphone-tap.js").read_text()


def share_tab(page):
    """Chromium chooses the tab that has the title `calls.MEETING_TITLE`."""
    page.get_by_text("Do others speak").click()
    press(page, "Share a tab’s sound")


def says(page, text):
    expect(page.locator("#speech-status")).to_have_text(text)


def until(page, condition):
    """Playwright hands on routed messages only while it is the one that waits."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)


def stored(session, first, count=64 * 60, name="microphone"):
    return loudness.read(session.pk, first, count).get(name, np.full(count, np.nan))


def heard_for(page, session, seconds, name="microphone"):
    """Wait until that much more loudness is stored, and return the number of its first value."""
    first = loudness.number_at(time.time())
    count = round(seconds * loudness.RATE_HZ)
    until(page, lambda: np.isfinite(stored(session, first, name=name)).sum() >= count)
    return first
