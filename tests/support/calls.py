"""A WebRTC call between two Chromium pages over a slow link, and the delay of its sound."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray
from playwright.sync_api import BrowserContext, Page, Route

from tests.support.chromium_flags import QUIET
from tests.support.udp_relay import Link, relay

HOST_SAYS = (
    "Good morning. Today we look at the budget for next year, and then at three questions that "
    "came up last week. Please stop me at any time if something is unclear."
)
GUEST_SAYS = (
    "Thank you. Our team has finished the survey, and most customers want a simpler invoice. "
    "I can send everybody the full report on Thursday."
)
MEETING_TITLE = "The meeting"
WINDOW_S = 2.0
LONGEST_DELAY_S = 4.0
_ROOT = Path(__file__).parents[2]
# Playwright answers each request under this path. A page on localhost may use a microphone.
_SITE, _PATH = "http://localhost", "/call/"


def speak(text: str, path: Path, voice: str = "en") -> Path:
    subprocess.run(["espeak-ng", "-v", voice, "-w", path, text], check=True)
    return path


def launch_options(microphone: Path) -> dict[str, Any]:
    """Return what Chromium needs to take a sound file as its microphone, and to make a call."""
    return {
        "args": [
            *QUIET,
            "--use-fake-device-for-media-stream",
            f"--use-file-for-fake-audio-capture={microphone}",
            f"--auto-select-tab-capture-source-by-title={MEETING_TITLE}",
            "--disable-audio-output",
            "--allow-loopback-in-peer-connection",
        ],
        # A tab that is muted, as Playwright's are by default, is shared as silence.
        "ignore_default_args": ["--mute-audio"],
    }


@dataclass(frozen=True)
class Sound:
    """The loudness of a sound at some Unix times. Both have the shape (n,)."""

    times_s: NDArray[np.float64]
    loudness: NDArray[np.float64]


@dataclass(frozen=True)
class Call:
    host: Page
    guest: Page


@contextmanager
def call(
    context: BrowserContext, link: Link, guest_voice: Path, console: Page | None = None
) -> Iterator[Call]:
    """Connect two pages. The host's page sends the microphone, and the guest's a sound file.

    A `console` that listens through microphone-tap.js opens the host's page, and lends its track.
    """

    def serve(route: Route) -> None:
        path = urlsplit(route.request.url).path.removeprefix(_PATH)
        if path:
            route.fulfill(path=guest_voice if path == "voice.wav" else _ROOT / path)
        else:
            headers = {"Cross-Origin-Opener-Policy": "same-origin"}
            route.fulfill(content_type="text/html", body="", headers=headers)

    def opened(title: str, opener: Page | None = None) -> Page:
        if opener:
            with opener.expect_popup() as popup:
                opener.evaluate("path => { open(path) }", _PATH)
            page = popup.value
            page.wait_for_url(f"**{_PATH}")
        else:
            page = context.new_page()
            page.goto(_SITE + _PATH)
        page.evaluate("title => document.title = title", title)
        script = f"{_PATH}tests/support/call.js"
        page.evaluate("async script => { window.call = await import(script) }", script)
        return page

    context.grant_permissions(["microphone"], origin=_SITE)
    with (
        context.route(lambda url: urlsplit(url).path.startswith(_PATH), serve),
        opened(MEETING_TITLE, console) as host,
        opened("A guest") as guest,
    ):
        host.evaluate("call.sendMicrophone()")
        guest.evaluate("call.sendFile('voice.wav')")
        offer = host.evaluate("call.describe(null)")
        answer = guest.evaluate("offer => call.describe(offer)", offer["description"])
        with relay(link, (offer["port"], answer["port"])) as (for_host, for_guest):
            dial = "other => call.dial(other)"
            host.evaluate(dial, {"answer": answer["description"], "port": for_host})
            guest.evaluate(dial, {"port": for_guest})
            for page in (host, guest):
                page.wait_for_function("call.isConnected()", polling=100)
            yield Call(host, guest)


def sound_of(page: Page, what: Literal["said", "heard"]) -> Sound:
    """Return what one end of a call has sent or played so far, smoothed over about 15 ms."""
    blocks = page.evaluate("what => call.powers[what].join()", what)
    times_s, powers = np.array(blocks.split(","), float).reshape(-1, 2).T
    order = np.argsort(times_s)
    return Sound(times_s[order], np.sqrt(np.convolve(powers[order], np.ones(5) / 5, "same")))


def delays(early: Sound, late: Sound) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return how long `late` comes after `early` in seconds, and how alike they then are.

    There is a value for each second. It is the best of the correlations over `WINDOW_S`, at each
    millisecond of delay up to `LONGEST_DELAY_S`.
    """
    first_s, last_s = late.times_s[0], min(early.times_s[-1], late.times_s[-1])
    window, longest = round(1000 * WINDOW_S), round(1000 * LONGEST_DELAY_S)
    found = []
    for start_s in np.arange(first_s, last_s - WINDOW_S):
        times_s = start_s + np.arange(-longest, window) / 1000
        heard = np.interp(times_s[longest:], late.times_s, late.loudness)
        likeness = _correlations(np.interp(times_s, early.times_s, early.loudness), heard)[::-1]
        found.append((likeness.argmax() / 1000, likeness.max()))
    delays_s, likenesses = np.reshape(found, (-1, 2)).T
    return delays_s, likenesses


def _correlations(long: NDArray[np.float64], short: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return Pearson's r of `short` with each stretch of `long`, or about 0 where one is flat."""
    mean = np.full(len(short), 1 / len(short))
    variances = np.correlate(long**2, mean) - np.correlate(long, mean) ** 2
    covariances = np.correlate(long, short - short.mean()) / len(short)
    return np.asarray(covariances / np.sqrt(np.maximum(variances * short.var(), 1e-12)))
