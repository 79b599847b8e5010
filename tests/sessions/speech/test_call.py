"""The console beside a real WebRTC call, whose packets are delayed."""

import numpy as np

from sessions import lifecycle
from tests.support import calls
from tests.support.browser import press
from tests.support.listening import heard_for, says, share_tab, stored
from tests.support.udp_relay import Link

LINK = Link(delay_s=0.15, jitter_s=0.02)
LENGTH_S = 9


def test_the_host_is_measured_before_the_network_and_a_guest_after_it(console, session, tmp_path):
    lifecycle.start(session)
    page = console()
    guest_voice = calls.speak(calls.GUEST_SAYS, tmp_path / "guest.wav", voice="en+f3")
    with calls.call(page.context, LINK, guest_voice) as call:
        share_tab(page)
        says(page, "Listening to the shared sound")
        press(page, "Listen to my microphone")
        says(page, "Listening to the shared sound and your microphone")
        first = heard_for(page, session, LENGTH_S)
        guest_said, guest_heard = (calls.sound_of(call.guest, what) for what in ("said", "heard"))

    def series(name):
        values = stored(session, first, name=name)
        (numbers,) = np.isfinite(values).nonzero()
        return calls.Sound((first + numbers) / 64, values[numbers].astype(float))

    def typical(early, late):
        return np.median(calls.delays(early, late), axis=1)

    # A slow machine can only add to a delay, so these have no upper bound.
    to_guest_s, likeness = typical(series("microphone"), guest_heard)
    assert likeness > 0.8
    assert to_guest_s > LINK.delay_s
    from_guest_s, likeness = typical(guest_said, series("tab"))
    assert likeness > 0.8
    assert from_guest_s > LINK.delay_s
    # Both speak all the time, yet neither series holds the other's voice.
    assert typical(series("tab"), guest_heard)[1] < 0.65
    assert typical(guest_said, series("microphone"))[1] < 0.65
