"""A host's page in Chromium, with a spoken passage as its microphone."""

import json
import time

import numpy as np
import pytest
from django.urls import reverse
from playwright.sync_api import expect
from scipy.io import wavfile

from sessions import lifecycle
from sessions.speech import loudness, source
from sessions.speech.source import Hearing
from tests.support.browser import press
from tests.support.calls import MEETING_TITLE
from tests.support.listening import TAP, heard_for, says, share_tab, stored, until
from tests.support.timing import PAGE_CLOCK

pytestmark = pytest.mark.joining

# Firefox and Safari have no such class for sound, and use the AudioWorklet.
AS_IN_FIREFOX = "delete globalThis.MediaStreamTrackProcessor;"


def true_loudness(times_s, powers, centres_s):
    """The RMS of the 1/64 s around each centre, from powers that are 1 ms apart."""
    edges = np.searchsorted(times_s, [centres_s - 1 / 128, centres_s + 1 / 128])
    energy = np.diff(np.concatenate([[0], np.cumsum(powers)])[edges], axis=0)[0]
    with np.errstate(invalid="ignore"):
        return np.sqrt(energy / np.diff(edges, axis=0)[0])


def likeness(one, other):
    both = np.isfinite(one + other)
    return np.corrcoef(one[both], other[both])[0, 1]


def test_the_stored_loudness_lines_up_with_the_sound_and_no_sound_is_sent(
    console, session, passage
):
    lifecycle.start(session)
    page, sent, requests = console(TAP + PAGE_CLOCK), [], []
    page.on("websocket", lambda ws: ws.on("framesent", lambda frame: sent.append(frame)))
    page.reload()
    page.on("request", lambda request: requests.append(request.method))
    began_s = time.time()
    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    first = heard_for(page, session, 6)

    trace = stored(session, first, loudness.reach(session.pk, "microphone") - first)
    times_s, powers = np.array(page.evaluate("tap.powers()")).T
    assert began_s < times_s[0] < times_s[-1] < time.time() + 0.02
    centres_s = (first + np.arange(len(trace))) / 64
    shifts_s = np.arange(-500, 501) / 1000
    truths = [true_loudness(times_s, powers, centres_s - shift_s) for shift_s in shifts_s]
    best = np.argmax([likeness(trace, truth) for truth in truths])
    print(f"The stored loudness is {1000 * shifts_s[best]:+.0f} ms from the sound.")
    assert abs(shifts_s[best]) <= 0.02
    assert likeness(trace, truths[best]) > 0.97
    # No gain control has touched it: the loud parts are as loud as in the file.
    spoken = wavfile.read(passage)[1] / 2**15
    in_file = np.sqrt((spoken[: len(spoken) // 344 * 344].reshape(-1, 344) ** 2).mean(axis=1))
    assert np.nanpercentile(trace, 90) == pytest.approx(np.percentile(in_file, 90), rel=0.2)

    messages = [json.loads(frame) for frame in sent]
    assert {key for message in messages for key in message} == {
        *("type", "sent_s", "page", "is_muted", "takes_over", "first", "values")
    }
    assert sum(len(v) for m in messages for v in m.get("values", {}).values()) <= 64 * (
        time.time() - began_s
    )
    assert set(requests) <= {"GET"}


def test_listening_and_a_mute_outlive_reloads_and_move_between_tabs(console, session, stack):
    page = console(AS_IN_FIREFOX)
    press(page, "Listen to my microphone")
    until(page, lambda: source.hearing(session.pk) == Hearing.LISTENING)
    until(
        page,
        lambda: page.locator("#speech-microphone-level").evaluate("meter => meter.value") > 0.3,
    )
    assert not session.loudness.exists()

    press(page, "Start")
    first = heard_for(page, session, 2)
    assert np.nanmax(stored(session, first)) > 0.03

    presenter = page.context.new_page()
    presenter.goto(stack + reverse("presenter", args=[session.pk]))
    says(presenter, "Listening to your microphone, in another tab")
    press(presenter, "Mute")
    says(page, "Muted")
    muted = loudness.number_at(time.time())
    page.reload()
    says(page, "Muted")
    page.close()
    expect(presenter.locator("#speech-microphone-level")).to_be_visible()
    until(presenter, lambda: source.hearing(session.pk) == Hearing.MUTED)
    unmuted = loudness.number_at(time.time() - 0.1)
    press(presenter, "Unmute")
    heard_for(presenter, session, 1)
    assert np.isnan(stored(session, muted, unmuted - muted)).all()

    press(presenter, "Stop listening")
    says(presenter, "Not listening")
    until(presenter, lambda: source.hearing(session.pk) == Hearing.ABSENT)


def test_what_was_heard_during_an_outage_is_sent_afterwards(console, session):
    lifecycle.start(session)
    page, sockets, outage = console(), [], []

    def route(ws):
        if outage:
            return
        server = ws.connect_to_server()
        ws.on_message(lambda message: outage or server.send(message))
        sockets.append(ws)

    page.route_web_socket("**/loudness/", route)
    page.reload()
    play_film(page.context)
    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    share_tab(page)
    first = heard_for(page, session, 1, "tab")
    outage.append(True)
    page.wait_for_timeout(2500)  # Reports leave the page meanwhile, and are lost.
    outage.clear()
    sockets[-1].close()
    last = heard_for(page, session, 1)

    assert len(sockets) == 2
    for name in ("microphone", "tab"):
        assert np.isfinite(stored(session, last - 160, 160, name)).mean() > 0.8
    assert last - first > 160


def play_film(context):
    film = context.new_page()
    film.set_content(f"<title>{MEETING_TITLE}</title><button>Play</button>")
    film.click("button")
    film.evaluate(
        "() => { const c = new AudioContext(), o = c.createOscillator();"
        " o.connect(c.destination); o.start() }"
    )
    return film


def test_a_shared_tab_outlives_the_start_and_the_microphone_outlives_the_tab(console, session):
    page = console()
    film = play_film(page.context)
    share_tab(page)
    says(page, "Listening to the shared sound")

    press(page, "Start")
    first = heard_for(page, session, 1, "tab")
    assert np.nanmax(stored(session, first, name="tab")) > 0.1

    press(page, "Listen to my microphone")
    says(page, "Listening to the shared sound and your microphone")
    film.close()
    expect(page.locator("#speech-problem")).to_contain_text("no longer shared")
    says(page, "Listening to your microphone")
    heard_for(page, session, 1)


def test_the_chosen_microphone_is_remembered_and_another_stands_in_while_it_is_unplugged(
    console, session
):
    lifecycle.start(session)
    page, usual, headset = console(TAP), "Fake Default Audio Input", "Fake Audio Input 2"
    menu, problem = page.get_by_label("Microphone", exact=True), page.locator("#speech-problem")

    def listens_to(name):
        until(page, lambda: page.evaluate("tap.open()") == [name])
        expect(menu.locator("option:checked")).to_have_text(name)
        heard_for(page, session, 0.2)

    press(page, "Listen to my microphone")
    listens_to(usual)
    menu.select_option(label=headset)
    listens_to(headset)
    page.reload()
    listens_to(headset)

    page.evaluate("name => tap.unplug(name)", headset)
    listens_to(usual)
    expect(problem).to_have_text(
        f"“{headset}” is not connected, so this page listens to “{usual}”."
    )
    page.evaluate("tap.unplug('Fake')")
    says(page, "Not listening")
    expect(problem).to_contain_text("unplugged")
    page.evaluate("tap.unplug(null)")
    listens_to(headset)
    expect(problem).to_be_hidden()


def test_a_share_that_has_only_just_begun_is_not_called_lost(console, session):
    page = console()
    says(page, "Not listening")
    page.evaluate(
        """async (id) => {
            const { Wish } = await import(document.querySelector("script[src*='speech/panel']")
                .src.replace(/panel[^/]*$/, "wish.js"));
            const wish = (window.wish = new Wish(id, () => {}));
            Object.defineProperty(Date, "now", { value: () => window.nowMs });
            window.nowMs = 1e12;
            wish.renew();
            wish.inputs = ["tab"];
        }""",
        str(session.pk),
    )
    page.wait_for_timeout(2500)  # Twice, the server says that nobody is listening.
    assert page.evaluate("wish.inputs") == ["tab"]

    page.evaluate("nowMs += 5000")

    expect(page.locator("#speech-problem")).to_contain_text("no longer shared")


def test_each_fault_is_explained(console):
    def explains(page, text):
        expect(page.locator("#speech-problem")).to_contain_text(text)
        says(page, "Not listening")

    refused = console(permissions=())
    press(refused, "Listen to my microphone")
    explains(refused, "may not use the microphone")

    explains(console(AS_IN_FIREFOX + "delete globalThis.AudioWorkletNode"), "cannot listen")

    without_sound = "async (options) => { window.asked = options; return new MediaStream() }"
    page = console(f"{TAP} navigator.mediaDevices.getDisplayMedia = {without_sound}")
    share_tab(page)
    explains(page, "without its sound. Share again, choose a browser tab")
    press(page, "Share this computer’s sound")
    explains(page, "Also share system audio")
    assert page.evaluate("[asked.systemAudio, asked.video.displaySurface]") == [
        "include",
        "monitor",
    ]

    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    other = console()
    says(other, "Another browser is listening")
    press(other, "Listen to my microphone")
    says(page, "Another browser is listening")
    assert page.evaluate("tap.tracks.map(track => track.readyState)") == ["ended"]
