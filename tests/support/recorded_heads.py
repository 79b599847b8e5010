"""Real EEG for the live path: a head that answers each picture with a recorded epoch's window."""

from types import SimpleNamespace

import numpy as np

from analytics.science.p300.epochs import window_samples
from devices.formats import read_recording

# Epochs this near to the calibration share EEG with it.
_GUARD_EPOCHS = 3
_SPARE_SAMPLES = 4


def muse_runs(recordings, person):
    files = sorted((recordings / "muse-visual" / person).glob("*.csv"))
    return [read_recording(file) for file in files]


class RecordedPerson:
    """The raw window around each event of one person's runs, in order."""

    def __init__(self, runs):
        self.channels, self.rate_hz = runs[0].channels, round(runs[0].rate_hz)
        self.before, after = (n + _SPARE_SAMPLES for n in window_samples(self.rate_hz))
        whole = [
            (run.samples_uv[:, event.sample - self.before : event.sample + after].T, event.code)
            for run in runs
            for event in run.events
            if self.before <= event.sample <= run.samples_uv.shape[1] - after
        ]
        self.windows = [window for window, _ in whole]
        self.is_target = np.array([code == "2" for _, code in whole])


class RecordedHead:
    """It calibrates on one stretch of the recording. After `hold_out`, it uses only the rest.

    No window is used twice. Pictures must be further apart than a window is long.
    """

    def __init__(self, person, calibration_targets, rng):
        self._person, self._rng, self._coming = person, rng, []
        self.headset = SimpleNamespace(
            model="Muse", channels=person.channels, rate_hz=person.rate_hz
        )
        targets = np.flatnonzero(person.is_target)
        first = rng.integers(len(targets) - calibration_targets)
        self._stretch = np.arange(targets[first], targets[first + calibration_targets])
        self._deal(self._stretch)

    def hold_out(self):
        near = np.arange(self._stretch[0] - _GUARD_EPOCHS, self._stretch[-1] + _GUARD_EPOCHS + 1)
        self._deal(self._rng.permutation(np.setdiff1d(np.arange(len(self._person.windows)), near)))

    def hear(self, *_, **__):
        """A chime is not recorded."""

    def see(self, onset_s, attended):
        """The office's pages show a few more pictures after a calibration, which nobody scores."""
        if rows := self._rows[attended]:
            first = round(onset_s * self._person.rate_hz) - self._person.before
            self._coming.append((first, self._person.windows[rows.pop(0)]))
        else:
            self.ran_out = True

    def render(self, start_s, count):
        start = start_s * self._person.rate_hz
        samples = np.full((count, len(self._person.channels)), np.nan, np.float32)
        self._coming = [(at, w) for at, w in self._coming if at + len(w) > start]
        for at, window in self._coming:
            if (low := max(at, start)) < (high := min(at + len(window), start + count)):
                samples[low - start : high - start] = window[low - at : high - at]
        return samples

    def _deal(self, rows):
        is_target, self.ran_out = self._person.is_target[rows], False
        self._rows = {True: list(rows[is_target]), False: list(rows[~is_target])}
