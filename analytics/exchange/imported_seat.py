"""Lays one person's runs out in a session, with one run in memory at a time.

The first run, or the first half of an only run, calibrates and lies before the session's start.
The runs of somebody who listened to a talk start with the session, and have no gaps between them.
A run from our own export keeps the time, the blocks and the probes that it had.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from analytics import finished_sessions
from analytics.exchange.import_plan import ImportPlan
from analytics.exchange.own_export import Layout
from analytics.exchange.sources import RunFile
from analytics.science.p300.recordings import select_channels, split_person
from analytics.science.shard.epoch import Epoch
from analytics.scores import calibrations
from devices.blocks import Block
from devices.formats import FileRecording
from devices.protocol import MAX_FRAME_S, SampleFrame
from sessions.models import Attendance, Recording

LONGEST_CODE = 64
# No epoch reaches across this, so each run is scored as if it stood alone.
_BETWEEN_RUNS_S = 3.0


class ImportedSeat:
    """`progress` takes the part of this person that is done."""

    def __init__(
        self,
        attendance: Attendance,
        plan: ImportPlan,
        progress: Callable[[float], None],
    ) -> None:
        self._attendance, self._session = attendance, attendance.session
        self._plan, self._progress = plan, progress
        self._next_sample = self._probe = 0
        self._frame_numbers = count()
        self._start_s = 0.0
        self._calibration_samples = 0

    def fill(self, runs: Sequence[RunFile]) -> None:
        recording, channels, eyes = None, tuple(self._plan.channels or ()), None
        for number, run in enumerate(runs):
            eeg = select_channels(run.read(self._plan.reading), channels)
            channels, eyes = eeg.channels, eeg.eog_channels if eyes is None else eyes
            eeg = _with_eyes(eeg, eyes)
            recording = recording or self._begin(eeg, run.layout, is_only_run=len(runs) == 1)
            self._add(recording, eeg, run.layout, number, len(runs))
            del eeg  # Before the next is read.
        calibrations.clear_cache()  # Or memory would grow with the number of people.

    def _begin(self, eeg: FileRecording, layout: Layout | None, is_only_run: bool) -> Recording:
        lead_s = -layout.about.start_s if layout else self._calibration_s(eeg, is_only_run)
        self._start_s = (self._session.started_s or 0) - lead_s
        return finished_sessions.add_headset(
            self._attendance,
            model="Imported file",
            channels=list(eeg.channels),
            rate_hz=eeg.rate_hz,
            is_simulated=self._plan.is_simulated,
        )

    def _calibration_s(self, eeg: FileRecording, is_only_run: bool) -> float:
        """Note which samples calibrate, and return how long before the start they begin."""
        if self._chosen(eeg):
            calibrating = split_person([eeg])[0][0] if is_only_run else eeg
            self._calibration_samples = calibrating.samples_uv.shape[1]
        lead_s = self._calibration_samples / eeg.rate_hz
        return lead_s + _BETWEEN_RUNS_S if lead_s and not is_only_run else lead_s

    def _add(
        self,
        recording: Recording,
        eeg: FileRecording,
        layout: Layout | None,
        number: int,
        runs: int,
    ) -> None:
        first = self._next_sample
        if layout:
            from_s = (self._session.started_s or 0) + layout.about.start_s - self._start_s
            first = max(first, round(from_s * eeg.rate_hz))
        gap_s = 0 if self._plan.speech or layout else _BETWEEN_RUNS_S
        self._next_sample = first + eeg.samples_uv.shape[1] + round(gap_s * eeg.rate_hz)
        events = []
        for at, code in self._chosen(eeg):
            event = self._event(recording, first + at, code)
            if layout:  # An event of a round belongs to no probe.
                event.block, event.probe = layout.tones.get(at, (Block.MEETING, None))
            events.append(event)
        finished_sessions.add_eeg(
            recording,
            list(self._frames(eeg, first)),
            sorted(events, key=lambda event: event.block == Block.MEETING),
            lambda done: self._progress((number + done) / runs),
        )

    def _frames(self, eeg: FileRecording, first: int) -> Iterator[SampleFrame]:
        size = min(int(MAX_FRAME_S * eeg.rate_hz), np.iinfo(np.uint16).max)
        for at in range(0, eeg.samples_uv.shape[1], size):
            samples = eeg.samples_uv[:, at : at + size].T
            yield SampleFrame(
                number=next(self._frame_numbers),
                first_sample=first + at,
                start_s=self._start_s + (first + at) / eeg.rate_hz,
                period_s=1 / eeg.rate_hz,
                stamps_s=np.arange(at, at + len(samples)) / eeg.rate_hz,
                samples=samples,
            )

    def _chosen(self, eeg: FileRecording) -> list[tuple[int, str]]:
        """Return the sample and code of each target and standard, without repeats."""
        codes = {*self._plan.target, *self._plan.standard}
        chosen = {(e.sample, e.code[:LONGEST_CODE]): e for e in eeg.events if e.code in codes}
        return [(event.sample, event.code) for event in chosen.values()]

    def _event(self, recording: Recording, sample: int, code: str) -> Epoch:
        event = Epoch(
            onset_s=self._start_s + sample / recording.rate_hz,
            block=Block.ATTEND,
            code=code[:LONGEST_CODE],
            is_target=code in self._plan.target,
        )
        if sample >= self._calibration_samples:
            event.block, event.probe = Block.MEETING, self._probe
            self._probe += event.is_target
        return event


def _with_eyes(run: FileRecording, names: Sequence[str]) -> FileRecording:
    """The run as it is stored: these eye channels follow the EEG, as NaN where it lacks one."""
    if not names:
        return run
    own = {} if run.eog_uv is None else dict(zip(run.eog_channels, run.eog_uv, strict=True))
    lost = np.full_like(run.samples_uv[0], np.nan)
    samples_uv = np.vstack([run.samples_uv, *(own.get(name, lost) for name in names)])
    return replace(
        run, channels=(*run.channels, *names), samples_uv=samples_uv, eog_uv=None, eog_channels=()
    )
