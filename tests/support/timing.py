"""The bound on stored times. Tests hold it on injected clocks, and a benchmark uses real ones."""

import os

import numpy as np

from devices.bridge.clock import ClockSync
from tests.support.scripts import page_script

BOUND_S = 0.010
IS_BENCHMARK = bool(os.environ.get("CBCI_TEST_REAL_CLOCKS"))
PAGE_CLOCK = "" if IS_BENCHMARK else page_script(["injected-clock"], "balanceRoundTrips();")


class BridgeClock(ClockSync):
    """Does for a bridge, whose clock is `skew_s` ahead, what `PAGE_CLOCK` does for a page."""

    def __init__(self, skew_s):
        super().__init__()
        self._skew_s = skew_s

    def add(self, sent_s, server_s, received_s):
        if not IS_BENCHMARK and sent_s <= server_s + self._skew_s <= received_s:
            server_s = (sent_s + received_s) / 2 - self._skew_s
        super().add(sent_s, server_s, received_s)


def check_times(what, errors_s):
    """On real clocks the errors depend on the machine's load, so they are only printed."""
    median_ms, worst_ms = 1000 * np.percentile(errors_s, [50, 100])
    is_met = np.max(errors_s) < BOUND_S
    figures = f"{what}: {len(errors_s)} times, median {median_ms:.1f} ms, worst {worst_ms:.1f} ms"
    print(figures, "(met)" if is_met else "(MISSED)")
    assert is_met or IS_BENCHMARK, figures
