"""One recording scored again, by the live path's own functions."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise

import numpy as np
from django.db.models import Max

from analytics.science.p300 import calibration as science
from analytics.science.p300 import learning
from analytics.science.p300.epochs import WINDOW_S, Epochs, Rejection
from analytics.science.p300.scalp import site
from analytics.science.p300.scorer import Scorer
from analytics.scores import batches, calibrations
from analytics.scores.batches import Onset
from analytics.scores.calibrations import Strength
from analytics.scores.group_size import Contributor, contributor
from analytics.tones import tone_rows
from analytics.tones.share_track import Evidence, key_of, probes_of_checks
from devices.formats.channels import eeg_rows, is_eye
from sessions import raw
from sessions.models import Block, Calibration, Event, Recording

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

    event: Event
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
        """A detector is fitted again only if the settings leave out something that it read.

        Otherwise each target is scored by the stored model that scored it live, whatever has
        become of the person's history and cohort since.
        """
        drops_ignore_block = self._last.has_ignore_block and not use_ignore_block
        if drops_ignore_block or len(self._rows) < len(self._recording.channels):
            return self._learn_again(self._refit(use_ignore_block))

        has_raw = all(event.epoch.samples for event in self.events)
        used = [row for _, row in sorted(self._stored.items()) if row.is_usable]
        if not used:
            raise LeftOutError("No usable calibration")
        strengths, targets = calibrations.strengths(row.pk for row in used), []
        for pk, group in groupby(self.events, _calibration_id):
            if (row := self._stored[pk]).is_usable:
                person = contributor(strengths[pk], row.verdict, self._recording.is_simulated)
                if has_raw and not row.is_forgotten:
                    model = science.Calibration.from_dict(row.fitted)
                    targets += self._score(list(group), model, person)
                else:
                    targets += self._live(group, person)
        targets = self._with_standards(targets, lambda event: event.epoch.llr)
        source = "Scored again" if has_raw else "Live scores, as no raw EEG was kept"
        if has_raw and any(row.is_forgotten for row in used):
            source = "Live scores, as the cohort response in their model has been deleted"
        return Rescored(targets, used[-1].verdict, used[-1].auc, used[-1].has_ignore_block, source)

    def calibration_events(self) -> list[Event]:
        """The blocks behind the last calibration. A reused one has them in an earlier session."""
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
        events = recording.events.filter(onset_s__gte=since_s)
        cues = events.filter(block=Block.CALIBRATE)
        cue_s = original.until_s or cues.aggregate(at=Max("onset_s"))["at"]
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

    def _learn_again(self, calibration: science.Calibration) -> Rescored:
        """Go through the meeting block by block, from this calibration and nothing else."""
        tones = self._recording.events.filter(block=Block.MEETING, epoch__calibration__isnull=False)
        events = list(tones.select_related("epoch").order_by("onset_s"))
        rows = [row for row, event in enumerate(events, start=1) if event.is_target]
        ends = [row for count, row in enumerate(rows, start=1) if learning.is_block_end(count)]
        model, meeting, last = calibration, None, None
        targets: list[Target] = []
        llrs: dict[int, float] = {}
        for block in (events[start:end] for start, end in pairwise([0, *ends, len(events)])):
            if not block:
                continue
            epochs, is_target = self.cut(block), [event.is_target for event in block]
            if model.verdict != science.Verdict.UNUSABLE:
                strength = Strength(
                    model.slope**2, model.shared_error, model.separation, model.pitch_llr
                )
                person = contributor(strength, model.verdict, self._recording.is_simulated)
                scores, last = model.score(epochs), model
                llrs |= zip((event.pk for event in block), scores.llr.tolist(), strict=True)
                targets += [
                    Target(event, float(llr), rejection, person, self._first_id(event))
                    for event, llr, rejection in zip(
                        block, scores.llr, scores.rejections, strict=True
                    )
                    if event.is_target
                ]
            grown = learning.add_block(meeting, epochs, is_target, self.channels, model)
            if grown is not meeting:
                meeting = grown
                model = science.combine(self.channels, calibration=calibration, meeting=meeting)
        if last is None:
            raise LeftOutError("No usable calibration with these settings")
        source = "Calibrated and scored again, without history or cohort"
        targets = self._with_standards(targets, lambda event: llrs.get(event.pk, 0.0))
        return Rescored(targets, last.verdict.value, calibration.auc, last.has_ignore_block, source)

    def _score(
        self, events: Sequence[Event], model: science.Calibration, person: Contributor
    ) -> list[Target]:
        scored = chain.from_iterable(map(batches.score, self._onsets(events, model.scorer())))
        return [
            Target(event, epoch.llr, epoch.rejection, person, self._first_id(event))
            for event, epoch in zip(events, scored, strict=True)
        ]

    def _live(self, events: Iterable[Event], person: Contributor) -> Iterator[Target]:
        for event in events:
            if (epoch := event.epoch).evidence is not None:
                rejection = Rejection[epoch.rejection] if epoch.rejection else None
                yield Target(event, epoch.llr, rejection, person, self._first_id(event))

    def _with_standards(
        self, targets: Sequence[Target], llr_of: Callable[[Event], float]
    ) -> list[Target]:
        """Give each target of a check the standards that it brings."""
        checks = probes_of_checks(self._recording.attendance.session)
        earlier = [probe for check in checks for probe in check[:-1]]
        scored = self._recording.events.filter(is_target=False, epoch__isnull=False)
        brought = defaultdict(list)
        for event in scored.filter(probe__in=earlier).select_related("epoch").order_by("onset_s"):
            brought[(event.probe or 0) + 1].append(llr_of(event))
        return [replace(t, standards=tuple(brought[t.event.probe or 0])) for t in targets]

    def _first_id(self, event: Event) -> int:
        row = self._stored.get(_calibration_id(event), self._last)
        return row.refines_id or row.pk


def _calibration_id(event: Event) -> int:
    return event.epoch.calibration_id or 0


def evidence(recording: Recording, targets: Sequence[Target]) -> Iterator[tuple[int, Evidence]]:
    """Yield the targets at which the person is in the count, each with the probe it counts at."""
    belief = None
    for target in targets:
        event = target.event
        log_odds, belief = tone_rows.weigh(belief, event.onset_s, target.llr, target.rejection)
        if log_odds is not None:
            key, is_fresh = key_of(recording.pk, target.calibration_id), not target.rejection
            person = key, recording.attendance_id, target.contributor
            own = Evidence(*person, target.llr, is_fresh, target.standards)
            yield event.epoch.counted_at or event.probe or 0, own
