"""Checks on the screen in Chromium, with a simulated head that sees what the page paints."""

import time

import numpy as np
import pytest
from playwright.sync_api import expect

from analytics.figures import history
from sessions import lifecycle
from sessions.methods import METHODS
from sessions.models import Check, Step
from sessions.tones import checks
from tests.support import workers
from tests.support.live import background_loop, make_session
from tests.support.page_faults import faults_of, needs_axe
from tests.support.people import make_participant
from tests.support.remote import AtHome
from tests.support.services import eventually
from tests.support.timing import IS_BENCHMARK, check_times

PHONE = {"width": 390, "height": 760}
PAINT_BOUND_S = 0.020
# Holds up every frame, as a browser does with a page that it slows down.
THROTTLE = """() => {
  const stall = () => { for (const until = performance.now() + 120; performance.now() < until; ); };
  const each = () => { if (window.isThrottled) { stall(); requestAnimationFrame(each); } };
  window.isThrottled = true;
  each();
}"""


def stored_onsets(person, **where):
    epochs = workers.stored_epochs(attendance__participant=person.participant)
    return np.array(
        [e.onset_s for e in epochs if all(getattr(e, k) == v for k, v in where.items())]
    )


def distances(stored_s, true_s):
    return np.abs(stored_s[:, None] - np.array(true_s)).min(axis=1)


def hold_check(session, probes):
    """A lone person gets no check from a host, so this one is made directly."""
    last = checks.newest(session)
    check = Check(session=session, cue_s=time.time() + 5, probes=probes, asked=1)
    check.first_probe = last.probe_numbers.stop if last else 0
    check.end_s = check.cue_s + checks.tones(session, check)[-1].offset_s + 1.5
    check.save()
    checks.changes.session_changed(session.pk)
    return check


def in_check(person, check):
    onsets_s = stored_onsets(person, block="meeting")
    return onsets_s[(onsets_s > check.cue_s) & (onsets_s < check.end_s)]


@needs_axe
@pytest.mark.joining
@pytest.mark.timing
@pytest.mark.timeout(420)
def test_a_participant_calibrates_and_counts_pictures(stack, cohort, visit):
    participant = make_participant(cohort, purposes=())
    session = make_session(cohort, **METHODS["screen_checks"].settings())
    person = AtHome(visit, stack, participant, session, 0, clock_skew_s=3, viewport=PHONE)
    page, person.attends = person.page, True
    stage = page.get_by_role("dialog")
    with background_loop() as start:
        expect(page.locator("main")).to_contain_text("Nothing flashes until you accept it.")
        person.consent_and_join()
        person.run_the_command(start)
        person.sees("Every sensor has a good signal.")
        person.press("Continue")
        person.sees("if you have epilepsy")
        assert faults_of(page, "pictures-choice") == []

        person.press("I accept the flashing: calibrate")
        expect(stage).to_contain_text("Count the")
        assert faults_of(page, "pictures-stage") == []
        page.keyboard.press("Escape")
        expect(stage).to_be_hidden()
        person.press("I accept the flashing: calibrate")
        person.sees("Now count the")
        person.sees("Your response to the picture that you count is clear.")
        assert (person.played, participant.attendances.get().step) == ([], Step.LISTENING)
        assert faults_of(page, "pictures-listening") == []

        to_paint_s = distances(stored_onsets(person, block="attend"), person.painted)
        print(f"To the paint: {np.percentile(1000 * to_paint_s, [50, 95, 100]).round(1)} ms")
        assert (np.max if IS_BENCHMARK else np.median)(to_paint_s) < PAINT_BOUND_S

        lifecycle.start(session)
        page.evaluate(THROTTLE)
        slowed = hold_check(session, probes=2)
        expect(stage).to_be_visible()
        expect(stage).to_be_hidden(timeout=30_000)
        page.evaluate("isThrottled = false")
        person.sees("so you were left out of it")
        assert person.played  # The chime.

        with page.context.expect_page() as opened:
            person.press("Float the checks above the meeting")
        floating = opened.value
        expect(floating.get_by_text("The next check shows here")).to_be_visible()
        floated = hold_check(session, probes=5)
        expect(floating.get_by_role("heading")).to_contain_text("Count the")
        expect(stage).to_be_hidden()
        expect(floating.get_by_text("The next check shows here")).to_be_visible(timeout=30_000)
        eventually(lambda: len(in_check(person, floated)) >= 10 or page.wait_for_timeout(200), 60)

    assert len(in_check(person, slowed)) == 0
    check_times("Pictures", distances(stored_onsets(person), person.flashed))
    assert all(point.share is None for point in history.timeline(session))
