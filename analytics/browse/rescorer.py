"""One recording scored again, by the live path's own functions."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np
from django.db.models import Max

from analytics.science.p300 import calibration as science
from analytics.science.p300.epochs import WINDOW_S, Epochs, Rejection
from analytics.science.p300.scalp import site
from analytics.science.p300.scorer import Scorer
from analytics.scores import batches
from analytics.scores.batches import Onset
from analytics.scores.group_size import Contributor, contributor
from analytics.tones import tone_rows
from analytics.tones.share_track import Evidence, key_of
from devices.formats.channels import eeg_rows, is_eye
from sessions import raw
from sessions.models import Block, Calibration, Event, Recording

# Raw EEG is read this much at a time, so a long session takes no more memory than a short one.
_BATCH_S = 300


class LeftOutError(Exception):
    """Why a recording cannot take part, in words for the analyst."""


@dataclass(frozen=True)
class Target:
    """One target of the meeting. Its LLR is 0 when it is rejected."""

    event: Event
    llr: float
    rejection: Rejection | None
    contributor: Contributor


@dataclass(frozen=True)
class Rescored:
    """`calibration` is the last that was used. `source` says what was done, for the analyst."""

    targets: list[Target]
    calibration: science.Calibration
    source: str


def channel_name(channel: str) -> str:
    """The name under which a channel is chosen, whichever way its headset spells it."""
    return site(channel) or channel


class Rescorer:
    """`channels` None means all. `on_batch` is called between reads, so that a job can stop.

    Eye channels always stay: no detector reads them, so losing one is no cause to fit again.
    """

    def __init__(
        self, recording: Recording, channels: Collection[str] | None, on_batch: Callable[[], None]
    ) -> None:
        self._recording, self._on_batch = recording, on_batch
        self._rows = [
            row
            for row, channel in enumerate(recording.channels)
            if channels is None or is_eye(channel) or channel_name(channel) in channels
        ]
        self.channels = tuple(recording.channels[row] for row in self._rows)
        targets = recording.events.filter(
            block=Block.MEETING, is_target=True, epoch__calibration__isnull=False
        )
        self.events = list(targets.select_related("epoch").order_by("onset_s"))
        if not self.events:
            raise LeftOutError("Heard no probe while calibrated")
        if not eeg_rows(self.channels):
            raise LeftOutError("Has none of the channels")
        self._stored = recording.calibrations.in_bulk({*map(_calibration_id, self.events)})
        self._last = self._stored[_calibration_id(self.events[-1])]

    def rescore(self, use_ignore_block: bool) -> Rescored:
        """A detector is fitted again only if the settings leave out something that it read."""
        drops_ignore_block = self._last.has_ignore_block and not use_ignore_block
        if drops_ignore_block or len(self._rows) < len(self._recording.channels):
            calibration = self._refit(use_ignore_block)
            if calibration.verdict == science.Verdict.UNUSABLE:
                raise LeftOutError("No usable calibration with these settings")
            targets = self._score(self.events, calibration)
            return Rescored(targets, calibration, "Calibrated and scored again")

        has_raw = all(event.epoch.samples for event in self.events)
        targets = []
        for pk, group in groupby(self.events, _calibration_id):
            events = list(group)
            if self._stored[pk].is_usable:
                calibration = science.Calibration.from_dict(self._stored[pk].fitted)
                targets += (self._score if has_raw else self._live)(events, calibration)
        if not targets:
            raise LeftOutError("No usable calibration")
        source = "Scored again" if has_raw else "Live scores, as no raw EEG was kept"
        return Rescored(targets, calibration, source)

    def calibration_events(self) -> list[Event]:
        """The blocks behind the last calibration. A reused one has them in an earlier session."""
        original = Calibration.objects.filter(
            recording__attendance__participant=self._recording.attendance.participant_id,
            made_at=self._last.made_at,
            is_reused=False,
        ).first()
        if original is None or original.recording is None:
            raise LeftOutError("Reused a calibration whose EEG is no longer kept")
        recording = original.recording
        if not (recording.chunks.exists() and self._recording.chunks.exists()):
            raise LeftOutError("Kept no raw EEG, which these settings need")
        events = recording.events.filter(onset_s__gte=recording.attendance.calibrating_since_s)
        cue_s = events.filter(block=Block.CALIBRATE).aggregate(at=Max("onset_s"))["at"]
        events = events.filter(onset_s__lte=cue_s) if cue_s else events
        found = list(events.filter(block__in=[Block.ATTEND, Block.IGNORE]).order_by("onset_s"))
        if not any(event.block == Block.ATTEND for event in found):
            raise LeftOutError("Did not finish their last calibration")
        return found

    def cut(self, events: Sequence[Event]) -> Epochs:
        """Cut the epochs of one recording's events, which are in order of time."""
        return Epochs.join([batches.cut(onsets) for onsets in self._onsets(events)])

    def _onsets(
        self, events: Sequence[Event], scorer: Scorer | None = None
    ) -> Iterator[list[Onset]]:
        """Yield the events a few minutes at a time, with their EEG on the chosen channels."""
        recording = events[0].recording
        headset = Recording(channels=self.channels, unit=recording.unit, rate_hz=recording.rate_hz)
        for _, batch in groupby((event.onset_s for event in events), lambda s: int(s // _BATCH_S)):
            self._on_batch()
            onsets_s = list(batch)
            span = onsets_s[0] + WINDOW_S[0], onsets_s[-1] + WINDOW_S[1]
            frames = raw.stored_frames(recording, span)
            if len(self._rows) < len(recording.channels):
                frames = (replace(frame, samples=frame.samples[:, self._rows]) for frame in frames)
            stretch = raw.Stretch(headset, frames)
            yield [Onset(stretch, onset_s, scorer) for onset_s in onsets_s]

    def _refit(self, use_ignore_block: bool) -> science.Calibration:
        events = self.calibration_events()
        epochs = self.cut(events)
        attended = np.array([event.block == Block.ATTEND for event in events])
        is_target = np.array([event.is_target for event in events])
        ignored = epochs.take(~attended & is_target) if use_ignore_block else None
        return science.calibrate(epochs.take(attended), is_target[attended], self.channels, ignored)

    def _score(self, events: Sequence[Event], calibration: science.Calibration) -> list[Target]:
        scored = chain.from_iterable(map(batches.score, self._onsets(events, calibration.scorer())))
        person = self._contributor(calibration)
        return [
            Target(event, epoch.llr, epoch.rejection, person)
            for event, epoch in zip(events, scored, strict=True)
        ]

    def _live(self, events: Sequence[Event], calibration: science.Calibration) -> list[Target]:
        person = self._contributor(calibration)
        return [
            Target(
                e, e.epoch.llr, Rejection[e.epoch.rejection] if e.epoch.rejection else None, person
            )
            for e in events
        ]

    def _contributor(self, calibration: science.Calibration) -> Contributor:
        return contributor(calibration.scorer(), calibration.verdict, self._recording.is_simulated)


def _calibration_id(event: Event) -> int:
    return event.epoch.calibration_id or 0


def evidence(recording: Recording, targets: Sequence[Target]) -> Iterator[tuple[int, Evidence]]:
    """Yield the targets at which the person is in the count, each with the probe it counts at."""
    belief = None
    for target in targets:
        event = target.event
        log_odds, belief = tone_rows.weigh(belief, event.onset_s, target.llr, target.rejection)
        if log_odds is not None:
            key, is_fresh = key_of(recording.pk, event.epoch.calibration_id), not target.rejection
            own = Evidence(key, recording.attendance_id, target.contributor, target.llr, is_fresh)
            yield event.epoch.counted_at or event.probe or 0, own
