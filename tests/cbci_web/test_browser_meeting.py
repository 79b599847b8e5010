"""From a personal link to the gauge with nothing installed: emulated Muses in Chromium.

Their bytes carry real Muse recordings. Those people never heard these tones, so a made-up
response is added to each rare tone that the wearer counts.
"""

import re

import pytest
from playwright.sync_api import expect

from participants import links
from sessions import lifecycle, schedule
from sessions.models import Recording, Session
from tests.support.live import make_session
from tests.support.muse import HAS_TRACE, Sent, muse_script, recorded_uv
from tests.support.people import make_participant
from tests.support.services import eventually
from tests.support.timing import check_times

pytestmark = [pytest.mark.joining, pytest.mark.timeout(480)]

SLOW = 120_000
FAST = schedule.Protocol(interval_s=0.33, jitter_s=0.05, group_size=3).model_dump(mode="json")
# The page counts its own clicks, across its loads. A hidden tab's timers run once a second.
WATCHER = """
addEventListener("pointerdown", () => (sessionStorage.clicks = +(sessionStorage.clicks ?? 0) + 1));
const realTimeout = setTimeout, realInterval = setInterval;
window.setTimeout = (run, ms = 0) => realTimeout(run, Math.max(ms, 1000));
window.setInterval = (run, ms = 0) => realInterval(run, Math.max(ms, 1000));
"""


class Wearer:
    def __init__(self, visit, cohort, path, next_path, is_athena):
        self.participant = make_participant(cohort, ())
        script = muse_script(recorded_uv(path), is_athena, is_lossy=True) + WATCHER
        self.page = visit(links.issue(self.participant) + next_path, script=script)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click(timeout=SLOW)

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True)).to_be_visible(timeout=SLOW)

    def agree(self):
        self.sees("about 182 short tones a minute")
        expect(self.page.get_by_role("checkbox", checked=True)).to_have_count(0)
        for box in self.page.get_by_role("checkbox").all():
            box.click()
        self.press("Save my answer")

    def take_clicks(self):
        return self.page.evaluate(
            "() => { const n = +sessionStorage.clicks; sessionStorage.clear(); return n }"
        )


@pytest.mark.timing
def test_from_first_links_to_the_gauge_and_back_another_day(stack, cohort, host, visit, recordings):
    session = make_session(cohort, stored_protocol=FAST)
    console = visit(f"{stack}/sessions/{session.pk}/", host)
    invited = f"?next=/sessions/{session.pk}/join/"
    runs = sorted(recordings.glob("muse-visual/p1/*.csv"))
    people = first, athena, from_home = [
        Wearer(visit, cohort, runs[0], invited, is_athena=False),
        Wearer(visit, cohort, runs[1], invited, is_athena=True),
        Wearer(visit, cohort, runs[2], "", is_athena=False),
    ]

    from_home.page.get_by_role("link", name="Open Weekly meeting").click()
    for person in people:
        person.agree()
        person.press("Connect a Muse")
    for person in people:
        person.sees("Battery 64%")
        person.sees("Closing or leaving this page stops recording.")
        person.page.wait_for_function(HAS_TRACE)
        person.press("Continue")
    for person in people:
        person.press("I heard them: start part 1")
    for person in people:
        person.press("Start part 2")
    for person in people:
        expect(person.page.get_by_label("How many rare tones")).to_be_focused(timeout=SLOW)
        person.page.keyboard.type("30\n" if person is from_home else "30")
        if person is not from_home:
            person.press("Send my count")
    for person in people:
        person.sees(re.compile("Your response to the rare tone is (clear|faint)"))
        assert "%" not in person.page.locator("#outcome").inner_text()
    expect(console.locator("[data-count=ready]")).to_have_text("3", timeout=SLOW)
    assert [person.take_clicks() for person in people] == [10, 10, 10]

    console.get_by_role("button", name="Start").click()
    expect(console.locator("[data-headline]")).to_have_text(
        "Most are paying attention", timeout=SLOW
    )

    first.sees("count every rare tone while you follow the meeting")
    assert session.checks.count() == 1

    athena.page.evaluate("muse.drop()")
    athena.sees("No signal from your headset")
    expect(athena.page.locator(".recording.on")).to_have_count(0)
    athena.page.evaluate("muse.isInRange = true")
    athena.sees("You are listening, and in the count")
    assert athena.page.evaluate("muse.choosers") == 1

    session.refresh_from_db()
    lifecycle.end(session)
    eventually(Session.objects.filter(settled=True).exists, timeout_s=60)
    for person in people:
        person.sees("The meeting has ended")
        person.page.wait_for_function("() => !muse.gatt.connected")
        recording = Recording.objects.get(attendance__participant=person.participant)
        errors_s, unknown, gaps = Sent(person.page).compare(recording)
        assert recording.channels == ["TP9", "AF7", "AF8", "TP10"]
        assert len(errors_s) > 200
        assert gaps > 0
        assert (unknown > 0) == (person is not athena)
        check_times(f"Samples of {'an Athena' if person is athena else 'a Muse'}", errors_s)

    first.page.goto(f"{stack}/me/")
    first.sees("No meeting is open")
    make_session(cohort, started_s_ago=1, title="Next week")
    for button in ("Join Next week", "Connect a Muse", "Start listening"):
        first.press(button)
    first.sees("You are listening, and in the count")
    assert first.take_clicks() == 3
    assert first.participant.devices.count() == 1
