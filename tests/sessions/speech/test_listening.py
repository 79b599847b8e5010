"""A host's page in Chromium, with a spoken passage as its microphone."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from django.urls import reverse
from playwright.sync_api import expect
from scipy.io import wavfile

from sessions import lifecycle
from sessions.models import Mode, Tones
from sessions.speech import loudness, source
from sessions.speech.source import Hearing
from tests.support.browser import QUIET
from tests.support.live import make_session

pytestmark = pytest.mark.joining

PASSAGE = (
    "Good morning. Today we look at the budget for next year, and then at three questions that "
    "came up last week. Please stop me at any time if something is unclear."
)
TAP = (Path(__file__).parents[2] / "support" / "microphone-tap.js").read_text()
# Firefox and Safari have no such class for sound, and use the AudioWorklet.
AS_IN_FIREFOX = "delete globalThis.MediaStreamTrackProcessor;"


@pytest.fixture(scope="module")
def passage(tmp_path_factory):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    path = tmp_path_factory.mktemp("speech") / "passage.wav"
    subprocess.run(["espeak-ng", "-w", path, PASSAGE], check=True)
    return path


@pytest.fixture
def browser(_shared_chromium, passage):
    """A Chromium of its own, since the microphone is chosen when it starts."""
    microphone = [
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={passage}",
        "--auto-select-tab-capture-source-by-title=A film",
        "--disable-audio-output",
    ]
    # A tab that is muted, as Playwright's are by default, is shared as silence.
    unmuted = {"ignore_default_args": ["--mute-audio"]}
    with _shared_chromium.launched([*QUIET, *microphone], **unmuted) as browser:
        yield browser


@pytest.fixture
def session(cohort):
    return make_session(cohort, mode=Mode.SPEECH, tones=Tones.NONE)


@pytest.fixture
def console(stack, visit, session, host):
    def console(script=None, permissions=("microphone",)):
        url = stack + reverse("console", args=[session.pk])
        return visit(url, host, script, permissions=list(permissions))

    return console


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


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
    page, sent, requests = console(TAP), [], []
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
    until(page, lambda: page.locator("#speech-level").evaluate("meter => meter.value") > 0.3)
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
    expect(presenter.locator("#speech-level")).to_be_visible()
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
    press(page, "Listen to my microphone")
    first = heard_for(page, session, 1)
    outage.append(True)
    page.wait_for_timeout(2500)  # Reports leave the page meanwhile, and are lost.
    outage.clear()
    sockets[-1].close()
    last = heard_for(page, session, 1)

    assert len(sockets) == 2
    assert np.isfinite(stored(session, last - 160, 160)).mean() > 0.8
    assert last - first > 160


def test_a_shared_tab_is_heard_and_outlives_the_consoles_reload(console, session):
    page = console()
    film = page.context.new_page()
    film.set_content("<title>A film</title><button>Play</button>")
    film.click("button")
    film.evaluate(
        "() => { const c = new AudioContext(), o = c.createOscillator();"
        " o.connect(c.destination); o.start() }"
    )
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Listen to a tab").click()
    opened.value.wait_for_load_state()  # The button does nothing until its script has run.
    press(opened.value, "Share a tab’s sound")
    says(page, "Listening to a shared tab, in another tab")

    press(page, "Start")
    first = heard_for(page, session, 1, "tab")
    assert np.nanmax(stored(session, first, name="tab")) > 0.1

    press(opened.value, "Listen to my microphone")
    says(page, "Listening to a shared tab and your microphone, in another tab")
    film.close()
    expect(opened.value.locator("#speech-problem")).to_contain_text("no longer shared")
    says(page, "Listening to your microphone, in another tab")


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


def test_each_fault_is_explained(console, session, stack):
    def explains(page, text):
        expect(page.locator("#speech-problem")).to_contain_text(text)
        says(page, "Not listening")

    refused = console(permissions=())
    press(refused, "Listen to my microphone")
    explains(refused, "may not use the microphone")

    explains(console(AS_IN_FIREFOX + "delete globalThis.AudioWorkletNode"), "cannot listen")

    page = console(TAP + "navigator.mediaDevices.getDisplayMedia = async () => new MediaStream()")
    page.goto(stack + reverse("listening", args=[session.pk]))
    press(page, "Share a tab’s sound")
    explains(page, "without its sound")
    press(page, "Listen to my microphone")
    says(page, "Listening to your microphone")
    page.evaluate("tap.tracks[0].dispatchEvent(new Event('ended'))")
    explains(page, "unplugged")

    press(page, "Listen to my microphone")
    other = console()
    says(other, "Another browser is listening")
    press(other, "Listen to my microphone")
    says(page, "Another browser is listening")
    assert page.evaluate("tap.tracks.map(track => track.readyState)") == ["ended", "ended"]
