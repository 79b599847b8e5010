"""What the participant's page does when a headset or a sound output goes wrong, in Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from devices import registry
from devices.bridge.client import Bridge
from devices.bridge.simulator import SimulatedPerson, SimulatedSource
from sessions.participation import membership
from tests.support.live import background_loop, make_session
from tests.support.muse import HAS_TRACE
from tests.support.services import eventually

pytestmark = pytest.mark.joining

BLUETOOTH = """Object.defineProperty(AudioContext.prototype, "outputLatency", {
    get: () => (window.isWireless ? 0.27 : 0.02),
})"""


class BadlyWorn(SimulatedPerson):
    def render(self, start_s, count):
        eeg, times_s = super().render(start_s, count), start_s + np.arange(count) / 250
        eeg[:, 0], eeg[:, 1] = 0, -187_500
        eeg[:, 2] += 400 * np.sin(2 * np.pi * 50 * (times_s % 1))
        eeg[:, 3] += 300 * np.sin(2 * np.pi * 3 * (times_s % 1))
        return eeg


def test_bad_sensors_get_advice_and_a_new_output_a_new_calibration(stack, participant, visit):
    session = make_session(participant.cohort)
    membership.join(session, participant)
    source = SimulatedSource(BadlyWorn(0, channels=("Fz", "C3", "C4", "Oz", "Pz")))
    page = visit(f"{stack}/sessions/{session.pk}/join/", participant, script=BLUETOOTH)

    with background_loop() as start:
        start(Bridge(stack, registry.register(participant)[1], source).run())
        for advice in ("Flat: Fz.", "Railed: C3.", "Mains hum: C4.", "Movement: Oz."):
            expect(page.locator("#signal-advice")).to_contain_text(advice)
        expect(page.locator(".sensor.success")).to_contain_text("Pz")
        page.wait_for_function(HAS_TRACE)
        expect(page.get_by_text("join the call before").filter(visible=True)).to_have_count(1)

        for button in ("Continue", "I heard them: start part 1"):
            page.get_by_role("button", name=button, exact=True).click()
        page.evaluate("isWireless = true")
        expect(page.get_by_text("Your sound output changed")).to_be_visible()
        expect(page.get_by_role("heading", name="Check your sound")).to_be_visible()

        source.stop()
        expect(page.get_by_text("No signal from your headset")).to_be_visible()
        expect(page.locator("#recording")).to_have_text("Not recording")
        expect(page.locator(".recording.on")).to_have_count(0)


def test_the_pairing_command_loads_below_the_fold(stack, participant, visit):
    session = make_session(participant.cohort)
    membership.join(session, participant)

    low_window = {"width": 420, "height": 150}
    page = visit(f"{stack}/sessions/{session.pk}/join/", participant, viewport=low_window)

    expect(page.locator("#command code")).to_contain_text("cbci-bridge --server")
    expect(page.locator("#command")).not_to_be_in_viewport()
    assert participant.pairing_codes.count() == 1


def has_channel_states(session):
    recording = session.attendances.get().recording
    return recording and recording.channel_states


def test_no_pairing_code_is_issued_until_its_panel_is_opened(stack, participant, visit):
    session = make_session(participant.cohort)
    membership.join(session, participant)
    source = SimulatedSource(SimulatedPerson(0))

    with background_loop() as start:
        start(Bridge(stack, registry.register(participant)[1], source).run())
        eventually(lambda: has_channel_states(session))
        page = visit(f"{stack}/sessions/{session.pk}/join/", participant)
        expect(page.get_by_text("Every sensor has a good signal.")).to_be_visible()
        assert not participant.pairing_codes.exists()

        page.get_by_text("Another headset or browser?").click()
        command = page.locator("#command code")
        first = command.inner_text()
        page.get_by_role("button", name="Get a new code").click()
        expect(command).not_to_have_text(first)

    assert participant.pairing_codes.count() == 2
