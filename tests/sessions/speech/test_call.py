"""The console beside a real WebRTC call, whose packets are delayed."""

import numpy as np

from sessions import lifecycle
from tests.support import calls
from tests.support.browser import press
from tests.support.listening import TAP, heard_for, says, share_tab, stored
from tests.support.udp_relay import Link

LINK = Link(delay_s=0.15, jitter_s=0.02)
# Both people speak all the time, so a mix of the two would correlate with either at about 0.7.
SAME_VOICE = 0.9


def test_the_host_is_measured_before_the_network_and_a_guest_after_it(console, session, tmp_path):
    lifecycle.start(session)
    page = console(TAP)
    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    guest_voice = calls.speak(calls.GUEST_SAYS, tmp_path / "guest.wav", voice="en+f3")
    with calls.call(page.context, LINK, guest_voice, page) as call:
        share_tab(page)
        says(page, "Listening to your microphone and the shared sound")
        first = heard_for(page, session, 5)

        def series(name):
            values = stored(session, first, name=name)
            (numbers,) = np.isfinite(values).nonzero()
            return calls.Sound((first + numbers) / 64, values[numbers].astype(float))

        def matches(to_guest, from_guest):
            """The delays of the windows where these are what the guest hears, and says."""
            said, heard = (calls.sound_of(call.guest, what) for what in ("said", "heard"))
            found = calls.delays(series(to_guest), heard), calls.delays(said, series(from_guest))
            return [delays_s[likeness > SAME_VOICE] for delays_s, likeness in found]

        # A slow machine breaks up the sound, and then takes longer to give three clean windows.
        while min(map(len, both_ways := matches("microphone", "tab"))) < 3:
            assert heard_for(page, session, 2) < first + 64 * 55, both_ways
        crossed = matches("tab", "microphone")

    # A slow machine can only add to a delay, so there is no upper bound.
    assert all(np.median(delays_s) > LINK.delay_s for delays_s in both_ways)
    assert [len(delays_s) for delays_s in crossed] == [0, 0]
