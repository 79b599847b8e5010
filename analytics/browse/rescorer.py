"""One recording scored again, by the live path's own functions."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

import numpy as np
from django.db.models import Min

from analytics.science.group.evidence import weigh
from analytics.science.p300 import calibration as science
from analytics.science.p300 import learning
from analytics.science.p300.epochs import WINDOW_S, Epochs, Rejection
from analytics.science.p300.scalp import site
from analytics.science.p300.scorer import Scorer
from analytics.science.shard import batches
from analytics.science.shard.batches import Onset
from analytics.science.shard.epoch import Epoch
from analytics.scores import calibrations, epoch_files
from analytics.scores.calibrations import Strength
from analytics.scores.group_size import Contributor, contributor
from analytics.tones import deliveries
from analytics.tones.share_track import Evidence, key_of, probes_of_checks
from devices.blocks import CALIBRATION, Block
from devices.formats.channels import eeg_rows, is_eye
from devices.stretch import Stretch
from sessions import picture_schedule
from sessions.ingest import raw
from sessions.models import Calibration, Recording

# Raw EEG is read this much at a time, so a long session takes no more memory than a short one.
_BATCH_S = 300


class LeftOutError(Exception):
    """Why a recording cannot take part, in words for the analyst."""


@dataclass(frozen=True)
class Target:
    """One target of the meeting. Its LLR is 0 when it is rejected.

    `calibration_id` is the stored calibration that the live model began with. `standards` is
    as in `Evidence`.
    """

    event: Epoch
    llr: float
    rejection: Rejection | None
    contributor: Contributor
    calibration_id: int
    standards: tuple[float, ...] = ()


@dataclass(frozen=True)
class Rescored:
    """The verdict is the last usable model's. `source` says what was done, for the analyst."""

    targets: list[Target]
    verdict: str
    auc: float | None
    has_ignore_block: bool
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
        stored = epoch_files.of_recording(recording)
        self._tones = [e for e in stored if e.block == Block.MEETING and e.is_scored]
        self.events = [e for e in self._tones if e.is_target and e.calibration_id]
        if not self.events:
            raise LeftOutError("Heard no probe while calibrated")
        if not eeg_rows(self.channels):
            raise LeftOutError("Has none of the channels")
        self._stored = recording.calibrations.in_bulk({*map(_calibration_id, self.events)})
        # Each picture is also seen without being counted, so pictures need no ignore block.
        self._saw_pictures = self.events[-1].code == picture_schedule.TARGET
        self._last = self._stored[_calibration_id(self.events[-1])]

    def rescore(self, use_ignore_block: bool) -> Rescored:
        """A detector is fitted again only if the settings leave out something that it read.

        Otherwise each target is scored by the stored model that scored it live, whatever has
        become of the person's history and cohort since.
        """
        has_block = self._last.has_ignore_block and not self._saw_pictures
        drops_ignore_block = has_block and not use_ignore_block
        if drops_ignore_block or len(self._rows) < len(self._recording.channels):
            return self._learn_again(self._refit(use_ignore_block))

        # Whoever agreed to keep raw EEG only later has none of their first targets.
        kept = self._recording.epoch_files.filter(targets__gt=0)
        first_s = kept.aggregate(at=Min("samples_from_s"))["at"] or math.inf
        has_raw = (
            first_s <= self.events[0].onset_s and not kept.filter(samples_from_s=None).exists()
        )
        used = [row for _, row in sorted(self._stored.items()) if row.is_usable]
        if not used:
            raise LeftOutError("No usable calibration")
        models, targets = calibrations.described(row.pk for row in used), []
        for pk, group in groupby(self.events, _calibration_id):
            if (row := self._stored[pk]).is_usable:
                person = contributor(models[pk].strength, row.verdict, self._recording.is_simulated)
                if has_raw and (fitted := row.document):
                    model = science.Calibration.from_dict(fitted)
                    targets += self._score(list(group), model, person)
                else:
                    targets += self._live(group, person)
        targets = self._with_standards(targets, lambda event: event.llr)
        source = "Scored again" if has_raw else "Live scores, as no raw EEG was kept"
        if has_raw and any(row.is_forgotten for row in used):
            source = "Live scores, as the cohort response in their model has been deleted"
        return Rescored(targets, used[-1].verdict, used[-1].auc, used[-1].has_ignore_block, source)

    def calibration_blocks(self) -> tuple[list[Epoch], Epochs]:
        """The tones behind the last calibration. A reused one has them in an earlier session."""
        if self._last.auc is None and not self._last.is_reused:
            raise LeftOutError("Has no calibration of their own, which these settings need")
        original = Calibration.objects.filter(
            recording__attendance__participant=self._recording.attendance.participant_id,
            made_at=self._last.made_at,
            is_reused=False,
            refines=None,
        ).first()
        if original is None or original.recording is None:
            raise LeftOutError("Reused a calibration whose EEG is no longer kept")
        recording = original.recording
        if not (recording.chunks.exists() and self._recording.chunks.exists()):
            raise LeftOutError("Kept no raw EEG, which these settings need")
        since_s = original.from_s
        if since_s is None:
            since_s = recording.attendance.calibrating_since_s
        events = [e for e in epoch_files.of_recording(recording) if e.onset_s >= since_s]
        cues_s = (event.onset_s for event in events if event.block == Block.CALIBRATE)
        until_s = original.until_s or max(cues_s, default=math.inf)
        found = [e for e in events if e.onset_s <= until_s and e.block in CALIBRATION]
        if not any(event.block == Block.ATTEND for event in found):
            raise LeftOutError("Did not finish their last calibration")
        return found, self.cut(found, recording)

    def cut(self, events: Sequence[Epoch], recording: Recording | None = None) -> Epochs:
        """Cut the epochs of events that are in order of time, by default from this recording."""
        parts = self._onsets(events, recording or self._recording)
        return Epochs.join([batches.cut(onsets) for onsets in parts])

    def _onsets(
        self, events: Sequence[Epoch], recording: Recording, scorer: Scorer | None = None
    ) -> Iterator[list[Onset]]:
        """Yield the events a few minutes at a time, with their EEG on the chosen channels."""
        headset = recording.montage._replace(channels=self.channels)
        for _, batch in groupby((event.onset_s for event in events), lambda s: int(s // _BATCH_S)):
            self._on_batch()
            onsets_s = list(batch)
            span = onsets_s[0] + WINDOW_S[0], onsets_s[-1] + WINDOW_S[1]
            frames = raw.stored_frames(recording, span)
            if len(self._rows) < len(recording.channels):
                frames = (replace(frame, samples=frame.samples[:, self._rows]) for frame in frames)
            stretch = Stretch(headset, frames)
            yield [Onset(stretch, onset_s, scorer) for onset_s in onsets_s]

    def _refit(self, use_ignore_block: bool) -> science.Calibration:
        events, epochs = self.calibration_blocks()
        attended = np.array([event.block == Block.ATTEND for event in events])
        is_target = np.array([event.is_target for event in events])
        ignored = epochs.take(~attended & is_target) if use_ignore_block else None
        return science.calibrate(epochs.take(attended), is_target[attended], self.channels, ignored)

    def _learn_again(self, calibration: science.Calibration) -> Rescored:
        """Go through the meeting block by block, from this calibration and nothing else."""
        events = [
            tone
            for tone in self._tones
            if tone.calibration_id and (tone.code in picture_schedule.CODES) == self._saw_pictures
        ]
        is_target = [event.is_target for event in events]
        learned = learning.score_meeting(
            self.cut(events), is_target, self.channels, calibration=calibration
        )
        last, targets = None, []
        llrs: dict[float, float] = {}
        scores = zip(events, learned.scores.llr.tolist(), learned.scores.rejections, strict=True)
        for model, count in zip(learned.models, learned.counts, strict=True):
            own = list(islice(scores, count))
            if own and model.verdict != science.Verdict.UNUSABLE:
                strength = Strength(
                    model.slope**2, model.shared_error, model.separation, model.pitch_llr
                )
                last, person = (
                    model,
                    contributor(strength, model.verdict, self._recording.is_simulated),
                )
                llrs |= {event.onset_s: llr for event, llr, _ in own}
                targets += [
                    Target(event, llr, rejection, person, self._first_id(event))
                    for event, llr, rejection in own
                    if event.is_target
                ]
        if last is None:
            raise LeftOutError("No usable calibration with these settings")
        source = "Calibrated and scored again, without history or cohort"
        targets = self._with_standards(targets, lambda event: llrs.get(event.onset_s, 0.0))
        is_told_apart = last.has_ignore_block or self._saw_pictures
        return Rescored(targets, last.verdict.value, calibration.auc, is_told_apart, source)

    def _score(
        self, events: Sequence[Epoch], model: science.Calibration, person: Contributor
    ) -> list[Target]:
        scored = chain.from_iterable(
            map(batches.score, self._onsets(events, self._recording, model.scorer()))
        )
        return [
            Target(event, epoch.llr, epoch.rejection, person, self._first_id(event))
            for event, epoch in zip(events, scored, strict=True)
        ]

    def _live(self, events: Iterable[Epoch], person: Contributor) -> Iterator[Target]:
        for event in events:
            if event.evidence is not None:
                yield Target(event, event.llr, event.reason, person, self._first_id(event))

    def _with_standards(
        self, targets: Sequence[Target], llr_of: Callable[[Epoch], float]
    ) -> list[Target]:
        """Give each target of a check the standards that it brings."""
        checks = probes_of_checks(self._recording.attendance.session)
        earlier = {probe for check in checks for probe in check[:-1]}
        brought = defaultdict(list)
        for event in self._tones:
            if event.probe in earlier and not event.is_target:
                brought[(event.probe or 0) + 1].append(llr_of(event))
        return [replace(t, standards=tuple(brought[t.event.probe or 0])) for t in targets]

    def _first_id(self, event: Epoch) -> int:
        row = self._stored.get(_calibration_id(event), self._last)
        return row.refines_id or row.pk


def _calibration_id(event: Epoch) -> int:
    return event.calibration_id or 0


def evidence(recording: Recording, targets: Sequence[Target]) -> Iterator[tuple[int, Evidence]]:
    """Yield the targets at which the person is in the count, each with the probe it counts at."""
    belief, counted_at = None, deliveries.counted_late(recording.attendance.session)
    for target in targets:
        event = target.event
        log_odds, belief = weigh(belief, event.onset_s, target.llr, target.rejection)
        if log_odds is not None:
            key, is_fresh = key_of(recording.pk.bytes, target.calibration_id), not target.rejection
            person = key, recording.attendance_id, target.contributor
            own = Evidence(*person, target.llr, is_fresh, target.standards)
            probe = event.probe or 0
            yield counted_at.get(deliveries.name_of(recording.pk.bytes, probe), probe), own
