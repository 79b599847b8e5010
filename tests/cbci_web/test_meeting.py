"""A whole remote meeting in Chromium, with simulated EEG that answers the tones really played."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from sessions.ingest import raw
from sessions.models import Recording, Session
from tests.support import workers
from tests.support.live import background_loop
from tests.support.network import Network
from tests.support.people import make_participant
from tests.support.remote import AtHome
from tests.support.services import eventually
from tests.support.timing import check_times

pytestmark = [pytest.mark.joining, pytest.mark.timeout(480)]

CLOCK_SKEWS_S = (-7.3, 4.1, 12.9)
SLOW = 60_000


def create_session(console):
    console.get_by_role("link", name="New session").click()
    console.get_by_label("Title").fill("Town hall")
    console.get_by_label("Agenda").fill("Welcome\nSmall print")
    console.get_by_role("radio", name="Continuous tones").check()
    console.get_by_text("Advanced").click()
    console.get_by_label("Custom").check()
    console.get_by_label("Onset to onset").fill("0.33")
    console.get_by_label("Jitter").fill("0.05")
    console.get_by_label("One rare tone in every").fill("3")
    console.get_by_role("button", name="Create and open the lobby").click()
    console.get_by_label("Alert me below").fill("40")
    console.get_by_label("for this long").fill("5")
    console.get_by_label("Show the group gauge to participants").check()
    console.get_by_role("button", name="Save").click()
    expect(console.get_by_text("Saved.")).to_be_visible()
    return Session.objects.get()


def misalignments_s(person):
    """For each event, from the tone's true onset to the sample that its epoch is cut at."""
    recording = Recording.objects.get(attendance__participant=person.participant)
    frames = list(raw.stored_frames(recording))
    server_s = np.concatenate([f.start_s + f.period_s * np.arange(len(f.samples)) for f in frames])
    true_s = np.concatenate([frame.stamps_s for frame in frames]) - person.skew_s
    played_s = np.array([onset_s for onset_s, _ in person.played])
    events = [epoch for epoch in workers.stored_epochs(pk=recording.pk) if epoch.is_usable]
    cut_s = [true_s[np.abs(server_s - event.onset_s).argmin()] for event in events]
    return np.array([np.abs(played_s - s).min() for s in cut_s])


@pytest.mark.timing
def test_from_invitation_links_to_the_summary(stack, cohort, host, visit):
    console = visit(f"{stack}/", host)
    session = create_session(console)
    headline = console.locator("[data-headline]")

    def lobby_counts(name, count):
        expect(console.locator(f"[data-count={name}]")).to_have_text(str(count), timeout=SLOW)

    with background_loop() as start:
        far = start(Network(stack, delay_s=0.2).open()).result()
        people = [
            AtHome(visit, far, make_participant(cohort, ()), session, seed, skew_s)
            for seed, skew_s in enumerate(CLOCK_SKEWS_S)
        ]
        for person in people:
            person.consent_and_join()
            person.run_the_command(start)
        lobby_counts("connected", 3)
        for person in people:
            person.sees("Recording is on")
            person.check_signal_and_sound()
        lobby_counts("calibrating", 3)

        # The last of them is still calibrating when the meeting starts.
        for person in people[:2]:
            person.skip_calibration()
        lobby_counts("ready", 2)
        console.get_by_role("button", name="Start").click()
        expect(console.get_by_role("button", name="Pause")).to_be_visible()
        expect(headline).to_have_text("People are calibrating")
        people[2].skip_calibration()

        expect(headline).to_have_text("Most are paying attention", timeout=SLOW)
        people[0].sees("Most are paying attention")

        # They go on hearing the target's pitch, and ignore it.
        console.keyboard.press("n")
        for person in people:
            person.attends = False
        expect(headline).to_have_text("Half or fewer are paying attention", timeout=SLOW)
        expect(console.locator("[data-alert]")).to_contain_text("stayed low", timeout=SLOW)

        while min(len(person.played) for person in people) < 170:
            console.wait_for_timeout(500)
        people[0].page.evaluate("audio.suspend()")
        expect(headline).to_have_text("Too few people")
        people[0].press("Turn sound on")
        lobby_counts("ready", 3)

        people[1].press("Pause")
        people[1].sees("Not recording")
        lobby_counts("connected", 2)
        people[2].page.close()
        lobby_counts("ready", 1)

        console.once("dialog", lambda dialog: dialog.accept())
        console.get_by_role("button", name="End", exact=True).click()
        people[0].sees("The meeting has ended")
        eventually(Session.objects.filter(settled=True).exists)

    console.reload()
    welcome, small_print = (
        int(re.search(r"(\d+)%", console.get_by_role("row", name=item).inner_text())[1])
        for item in ("Welcome", "Small print")
    )
    assert welcome > 60 > small_print
    for person in people:
        errors_s = misalignments_s(person)
        assert len(errors_s) > 150
        check_times("Epochs of tones", errors_s)
