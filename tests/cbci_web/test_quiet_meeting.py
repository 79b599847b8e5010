"""A meeting without beeps in Chromium: people just listen, and later take part in one check."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from devices.blocks import Block
from sessions.models import Mode, Tones
from sessions.schedule import Protocol
from tests.support import workers
from tests.support.browser import press
from tests.support.live import background_loop, make_session
from tests.support.people import make_participant
from tests.support.remote import AtHome

pytestmark = [pytest.mark.joining, pytest.mark.timeout(300)]

SLOW = 90_000
FAST_TONES = Protocol(interval_s=0.33, jitter_s=0.05, group_size=3).model_dump(mode="json")


def test_people_hear_no_tone_until_they_calibrate_and_the_host_checks(stack, cohort, host, visit):
    session = make_session(cohort, mode=Mode.SPEECH, tones=Tones.CHECKS, stored_protocol=FAST_TONES)
    console = visit(stack + reverse("console", args=[session.pk]), host)

    with background_loop() as start:
        people = [
            AtHome(visit, stack, make_participant(cohort, ()), session, seed, 0)
            for seed in range(3)
        ]
        for person in people:
            person.consent_and_join()
            person.run_the_command(start)
        for person in people:
            person.sees("Every sensor has a good signal.")
            person.press("Start listening")
            person.sees("There is nothing to count.")
        expect(console.locator("[data-count=ready]")).to_have_text("3", timeout=SLOW)
        press(console, "Start")
        expect(console.locator("[data-headline]")).to_have_text("The gauge hears no speaker")
        expect(console.locator("[data-begin-check]")).to_be_disabled()
        assert not any(person.played for person in people)

        for button in ("Take part in attention checks too", "I heard them: start part 1"):
            for person in people:
                person.press(button)
        for person in people:
            person.skip_calibration()
        expect(console.locator("[data-begin-check]")).to_be_enabled(timeout=SLOW)
        assert Block.MEETING not in {epoch.block for epoch in workers.stored_epochs()}

        console.keyboard.press("c")
        expect(people[0].page.locator("#checking")).to_be_visible()
        expect(console.locator(".gauge")).to_contain_text("Most are paying attention", timeout=SLOW)
        expect(people[0].page.locator("#checking")).to_be_hidden()

        check = session.checks.get()
        for seat in session.attendances.all():
            tones = [e for e in workers.stored_epochs(attendance=seat) if e.block == Block.MEETING]
            assert tones
            assert all(check.cue_s < tone.onset_s < check.end_s for tone in tones)
