"""Measure how the delay of speech wanders in a WebRTC call, and print the manual's table.

Run `python -m tools.measure_call_delay`. It needs Chromium and espeak-ng, and about ten minutes.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from playwright.sync_api import sync_playwright

from tests.support import calls
from tests.support.udp_relay import Link

LINKS = {
    "No jitter": Link(0.04),
    "Jitter of 10 ms": Link(0.04, 0.01),
    "Jitter of 30 ms": Link(0.04, 0.03),
    "Jitter of 60 ms, on and off for 30 s each": Link(0.04, 0.06, spell_s=30),
}
# The jitter buffer needs about this long to find its first size.
SETTLES_S = 10
SHORTEST_S = 40
HEADINGS = (
    "Link",
    "Median delay",
    "5th to 95th percentile",
    "Standard deviation",
    "Change in 5 s",
    "Change in 30 s",
    "Correlation",
)


def row(name: str, delays_ms: NDArray[np.float64], likeness: NDArray[np.float64]) -> list[str]:
    low, median, high = np.percentile(delays_ms, [5, 50, 95])
    changes = [np.percentile(abs(delays_ms[n:] - delays_ms[:-n]), [50, 95]) for n in (5, 30)]
    return [
        name,
        f"{median:.0f} ms",
        f"{low:.0f} to {high:.0f} ms",
        f"{delays_ms.std():.0f} ms",
        *(f"{usual:.0f} ms ({large:.0f})" for usual, large in changes),
        f"{np.median(likeness):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120, help="the length of each call")
    parser.add_argument("--series", action="store_true", help="also print each second's delay")
    options = parser.parse_args()
    if options.seconds < SHORTEST_S:
        parser.error(f"--seconds must be at least {SHORTEST_S}")
    chromium = os.environ.get("CBCI_TEST_CHROMIUM") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        launch = calls.launch_options(calls.speak(calls.HOST_SAYS, Path(folder, "host.wav")))
        guest_voice = calls.speak(calls.GUEST_SAYS, Path(folder, "guest.wav"))
        context = playwright.chromium.launch(executable_path=chromium, **launch).new_context()
        for cells in (HEADINGS, ["---"] * len(HEADINGS)):
            print("|", " | ".join(cells), "|")
        for name, link in LINKS.items():
            with calls.call(context, link, guest_voice) as call:
                call.host.wait_for_timeout(1000 * (SETTLES_S + options.seconds))
                said, heard = calls.sound_of(call.host, "said"), calls.sound_of(call.guest, "heard")
            delays_s, likeness = (values[SETTLES_S:] for values in calls.delays(said, heard))
            print("|", " | ".join(row(name, 1000 * delays_s, likeness)), "|", flush=True)
            if options.series:
                print(*(f"{1000 * delay_s:.0f}" for delay_s in delays_s), flush=True)


if __name__ == "__main__":
    main()
