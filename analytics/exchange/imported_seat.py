"""Writes one person's runs into a session, one run in memory at a time, by the live path.

The first run, or the first half of an only run, calibrates and lies before the session's start.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from analytics.exchange.import_plan import ImportPlan
from analytics.exchange.sources import RunFile
from analytics.models import Epoch
from analytics.science.p300.recordings import select_channels, split_person
from analytics.scores import batches, pending
from analytics.tones import calibration_fit
from devices.formats import FileRecording
from devices.protocol import MAX_FRAME_S, SampleFrame
from sessions import chunks
from sessions.models import Attendance, Block, Event, Recording

LONGEST_CODE = 64
# No epoch reaches across this, so each run is scored as if it stood alone.
_BETWEEN_RUNS_S = 3.0
_VALUES_AT_ONCE = 250_000
_FRAMES_PER_CHUNK = 60
_MOST_EVENTS_AT_ONCE = 200


class ImportedSeat:
    """`progress` takes the part of this person that is done."""

    def __init__(
        self, attendance: Attendance, plan: ImportPlan, progress: Callable[[float], None]
    ) -> None:
        self._attendance, self._plan, self._progress = attendance, plan, progress
        self._session = attendance.session
        self._next_sample = self._probe = 0
        self._start_s = 0.0
        self._calibration_samples = 0

    def fill(self, runs: Sequence[RunFile]) -> Recording:
        recording, channels, eyes = None, tuple(self._plan.channels or ()), None
        for number, run in enumerate(runs):
            eeg = select_channels(run.read(self._plan.reading), channels)
            channels, eyes = eeg.channels, eeg.eog_channels if eyes is None else eyes
            eeg = _with_eyes(eeg, eyes)
            recording = recording or self._begin(eeg, is_only_run=len(runs) == 1)
            for done in self._add(recording, eeg):
                self._progress((number + done) / len(runs))
            del eeg  # Before the next is read.
        assert recording is not None
        batches.forget_readers()
        return recording

    def _begin(self, eeg: FileRecording, is_only_run: bool) -> Recording:
        if self._chosen(eeg):
            calibrating = split_person([eeg])[0][0] if is_only_run else eeg
            self._calibration_samples = calibrating.samples_uv.shape[1]
        lead_s = self._calibration_samples / eeg.rate_hz
        if lead_s and not is_only_run:
            lead_s += _BETWEEN_RUNS_S
        self._start_s = (self._session.started_s or 0) - lead_s
        self._attendance.recording = recording = self._attendance.recordings.create(
            model="Imported file",
            channels=list(eeg.channels),
            rate_hz=eeg.rate_hz,
            is_simulated=self._plan.is_simulated,
        )
        self._attendance.save(update_fields=["recording"])
        return recording

    def _add(self, recording: Recording, eeg: FileRecording) -> Iterator[float]:
        """Store and score one run, yielding the part done."""
        first, length = self._next_sample, eeg.samples_uv.shape[1]
        self._next_sample += length + round(_BETWEEN_RUNS_S * eeg.rate_hz)
        values_per_s = len(eeg.channels) * eeg.rate_hz
        seconds = max(1, int(_VALUES_AT_ONCE / values_per_s))

        frames = self._frames(eeg, first)
        while batch := list(islice(frames, min(seconds, _FRAMES_PER_CHUNK))):
            chunks.write(recording, str(batch[0].first_sample), batch).save()
            yield 0.3 * (batch[0].first_sample - first) / length
        recording.stored_until_s = self._start_s + (first + length) / eeg.rate_hz
        recording.save(update_fields=["stored_until_s"])

        events = [self._event(recording, first + at, code) for at, code in self._chosen(eeg)]
        size, done = min(seconds, _MOST_EVENTS_AT_ONCE), 0
        for block in (Block.ATTEND, Block.MEETING):
            own = [event for event in events if event.block == block]
            for at in range(0, len(own), size):
                done += self._score(recording, own[at : at + size])
                yield 0.3 + 0.7 * done / len(events)
            if own and block == Block.ATTEND:
                self._calibrate(recording, own[-1].onset_s)

    def _frames(self, eeg: FileRecording, first: int) -> Iterator[SampleFrame]:
        size = min(int(MAX_FRAME_S * eeg.rate_hz), np.iinfo(np.uint16).max)
        for at in range(0, eeg.samples_uv.shape[1], size):
            samples = eeg.samples_uv[:, at : at + size].T
            yield SampleFrame(
                number=(first + at) // size,
                first_sample=first + at,
                start_s=self._start_s + (first + at) / eeg.rate_hz,
                period_s=1 / eeg.rate_hz,
                stamps_s=np.arange(at, at + len(samples)) / eeg.rate_hz,
                samples=samples,
            )

    def _chosen(self, eeg: FileRecording) -> list[tuple[int, str]]:
        codes = {*self._plan.target, *self._plan.standard}
        return [(event.sample, event.code) for event in eeg.events if event.code in codes]

    def _event(self, recording: Recording, sample: int, code: str) -> Event:
        event = Event(
            session=self._session,
            recording=recording,
            onset_s=self._start_s + sample / recording.rate_hz,
            block=Block.ATTEND,
            code=code[:LONGEST_CODE],
            is_target=code in self._plan.target,
        )
        if sample >= self._calibration_samples:
            event.block, event.probe = Block.MEETING, self._probe
            self._probe += event.is_target
        return event

    def _score(self, recording: Recording, events: list[Event]) -> int:
        Event.objects.bulk_create(events, ignore_conflicts=True)
        pending.score_pending(self._session, [recording])
        # The live workers read every unfused epoch on each pass, so none may wait for the others.
        unfused = Epoch.objects.filter(unfused_since_s__isnull=False)
        own = [pk for pk, of in unfused.values_list("pk", "event__recording") if of == recording.pk]
        Epoch.objects.filter(pk__in=own).update(unfused_since_s=None)
        return len(events)

    def _calibrate(self, recording: Recording, after_s: float) -> None:
        cue = recording.events.create(
            session=self._session,
            onset_s=after_s,
            block=Block.CALIBRATE,
            code=Block.CALIBRATE,
            is_target=False,
        )
        calibration_fit.fit(cue)
        self._attendance.refresh_from_db(fields=["calibration"])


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
