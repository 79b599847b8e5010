"""Emulated headsets for Chromium, and a check of what the server stored from them."""

import json

import numpy as np

from sessions.ingest import raw
from tests.support import timing
from tests.support.scripts import page_script

# Whether the trace has a line in it, to the right of the channels' names.
HAS_TRACE = """() => {
    const canvas = document.getElementById("trace");
    return canvas.getContext("2d").getImageData(canvas.width - 60, 0, 60, canvas.height).data
        .some((value) => value > 0);
}"""


def muse_script(background_uv=None, is_athena=False, is_lossy=False):
    """A script that gives the page a Muse, as `window.muse`. By default its EEG is noise."""
    if background_uv is None:
        background_uv = np.random.default_rng(0).normal(0, 10, (1024, 4)).round(1)
    options = {"backgroundUv": background_uv.tolist(), "isAthena": is_athena, "isLossy": is_lossy}
    options["isPunctual"] = not timing.IS_BENCHMARK
    modules = ("injected-clock", "emulated-muse", "muse-wearer")
    return timing.PAGE_CLOCK + page_script(modules, f"wearMuse({json.dumps(options)});")


def serial_script(kind):
    lines = f"""const port = new EmulatedPort({json.dumps(kind)});
        setInterval(() => port.deliver(), 50);
        Object.defineProperty(navigator, "serial", {{ value: serialWith([port]) }});"""
    return page_script(("emulated-serial",), lines)


def recorded_uv(path):
    """The four channels of a muselsl recording, of shape (samples, 4)."""
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))


class Sent:
    """What a page's Muse has sent so far: `samples_uv` is (samples, 4), with NaN where lost."""

    def __init__(self, page):
        rows, self.origin_s, self.rate_hz = json.loads(
            page.evaluate(
                "JSON.stringify([muse.sentUv, muse.originS + performance.timeOrigin / 1000,"
                " muse.rateHz])"
            )
        )
        self.samples_uv = np.array([row or [None] * 4 for row in rows], dtype=np.float32)

    def compare(self, *recordings):
        """Check that the stored samples are the sent ones, with none missing and every loss marked.

        Returns the error of each frame's time, the number of lost values inside frames, and the
        number of gaps between frames.
        """
        frames = [frame for recording in recordings for frame in raw.stored_frames(recording)]
        frames.sort(key=lambda frame: frame.start_s)
        firsts = np.array([self._find(frame) for frame in frames])
        lengths = np.array([len(frame.samples) for frame in frames])
        has_values = ~np.isnan(self.samples_uv).all(axis=1)
        assert has_values[firsts[0] : firsts[-1] + lengths[-1]].sum() == lengths.sum()
        lost = np.diff(firsts) - lengths[:-1]
        marked = np.diff([frame.first_sample for frame in frames]) - lengths[:-1]
        # Across a drop the counter starts again, so that one gap is measured by the clock.
        was_drop = lost > self.rate_hz
        assert (marked == lost)[~was_drop].all()
        drop_errors_s = np.abs(marked - lost)[was_drop] / self.rate_hz
        assert timing.IS_BENCHMARK or (drop_errors_s < 2 * timing.BOUND_S).all()
        errors_s = [
            frame.start_s + i * frame.period_s - self.origin_s - (first + i) / self.rate_hz
            for frame, first in zip(frames, firsts, strict=True)
            for i in (0, len(frame.samples) - 1)
        ]
        unknown = sum(np.isnan(frame.samples).sum() for frame in frames)
        return np.abs(errors_s), unknown, (marked > 0).sum()

    def _find(self, frame):
        near = round((frame.start_s - self.origin_s) * self.rate_hz)
        for first in range(max(0, near - 64), near + 64):
            sent = self.samples_uv[first : first + len(frame.samples)]
            if np.array_equal(sent, frame.samples, equal_nan=True):
                return first
        raise AssertionError(f"Frame {frame.number} holds samples that the Muse did not send.")
