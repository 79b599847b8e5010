"""The tones' part in each pass over a session."""

import time
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from uuid import UUID

from django.db.models import QuerySet

from analytics.models import Epoch
from analytics.science.p300.epochs import WINDOW_S, Rejection
from analytics.scores import calibrations
from analytics.scores.measure import Backlog, DueEvents, Measure
from analytics.scores.new_epoch import NewEpoch
from analytics.tones import (
    calibration_fit,
    cohort_response,
    fusion,
    held_epochs,
    learner,
    share_track,
    tasks,
    tone_rows,
    waveforms,
)
from analytics.tones.refinement import Heard
from participants.prepared import prepared
from sessions import changes, keys, right_of_way
from sessions.connections import blocking
from sessions.models import Attendance, Block, Event
from sessions.models.event_rows import PendingEvent
from sessions.models.recording import IS_URGENT
from sessions.streams import events
from sessions.streams.buffer import Span

_CUE, _MEETING = Block.CALIBRATE.value, Block.MEETING.value
_FIT_AGAIN_AFTER_S = 30
# How long one pass may spend on fusing, while the session is open and after it has ended.
_OPEN_BUDGET_S, _ENDED_BUDGET_S = 0.5, 5.0


class ToneMeasure(Measure):
    blocks = frozenset({Block.IGNORE, Block.ATTEND, Block.CALIBRATE, Block.MEETING})

    @cached_property
    def _pace(self) -> learner.Pace:
        return learner.Pace(self.session)

    def prepare(self) -> None:
        if self.session.is_live and (in_use := _calibrations_in_use(self.session.pk)):
            calibrations.read_ahead(in_use)
            share_track.warm_up()

    def collect(self) -> None:
        if not (self.session.is_live and events.can_wait(self.session.pk)):
            events.collect(self.session)

    def must_wait(self, event: PendingEvent) -> bool:
        return event.block == _CUE  # A cue stays pending until its calibration is fitted.

    def window_s(self, event: PendingEvent) -> Span | None:
        if self.must_wait(event) or (event.block == _MEETING and not self._pace.admits(event)):
            return None
        return event.onset_s + WINDOW_S[0], event.onset_s + WINDOW_S[1]

    def epochs(self, due: Sequence[DueEvents]) -> list[NewEpoch]:
        # Read after the events were, or a fit that ended in between would be missed.
        seats = _seats([own.recording.id for own in due])
        in_use = {pk: calibration_id for pk, calibration_id, _ in seats}
        (rows, heard), now_s = tone_rows.score(due, in_use), time.time()
        if self._should_hold(heard):
            held_epochs.add({pk: tones for pk, tones in heard.items() if pk in in_use})
        rejections = {}
        for event, row in zip((e for own in due for e in own.events), rows, strict=True):
            if event.is_target and event.block == _MEETING:
                row.unfused_since_s, rejections[event.recording_id] = now_s, row.rejection
        self._note_wrong_signals(rejections, {pk: fault for pk, _, fault in seats if fault})
        return rows

    def conclude(self, backlog: Backlog) -> None:
        for cue in backlog.cues:
            asked = keys.lock(self.session.pk, f"fit:{cue.pk}")
            if blocking().set(asked, 1, nx=True, ex=_FIT_AGAIN_AFTER_S):
                tasks.calibrate.delay(cue.pk)
        if not (backlog.has_more or backlog.gave_way):
            waveforms.store_owed(self.session)
        if self._fuse(backlog):
            right_of_way.clear(self.session.pk)
        # A replay's tones wait for the learner, so they say when it is needed.
        may_learn = self.session.is_live and self.session.has_tones and not backlog.gave_way
        if self._pace.is_holding or (
            may_learn and not right_of_way.is_figure_near(self.session.pk)
        ):
            tasks.ask_to_learn(self.session.pk)

    def tidy(self) -> bool:
        calibration_fit.drop_samples(self.session)
        cohort_response.empty_copies()
        if self.session.is_open:
            self._renew_cohort_response()
            return False
        unfused = Epoch.objects.filter(event__session=self.session, unfused_since_s__isnull=False)
        if unfused.exists():
            return False
        if learner.learn(self.session, is_over=True) is not learner.Progress.DONE:
            return False
        self._renew_cohort_response()
        fusion.forget_track(self.session)
        return True

    def _fuse(self, backlog: Backlog) -> bool:
        if not self.session.is_open and (backlog.has_more or backlog.cues or self._pace.is_holding):
            return False  # Nobody waits for these figures, so they can have everyone's evidence.
        if right_of_way.is_pass_next(self.session.pk):
            return False
        budget_s = _OPEN_BUDGET_S if self.session.is_open else _ENDED_BUDGET_S
        return fusion.fuse_due(self.session, budget_s, self.announce)

    def _should_hold(self, heard: Mapping[UUID, Sequence[Heard]]) -> bool:
        """A replay holds every tone, so that its blocks are those of `cbci score --learn`."""
        session = self.session
        if not (session.refines_models and heard):
            return False
        if session.is_assembled or held_epochs.are_useful(session.pk, heard):
            return True
        return bool(_a_waiting_standard(session.pk))  # A crowd's first target is scored before it.

    def _renew_cohort_response(self) -> None:
        if self.session.has_tones:
            tasks.renew_cohort_response.delay(self.session.cohort_id)

    def _note_wrong_signals(
        self, rejections: Mapping[UUID, str], known: Mapping[UUID, str]
    ) -> None:
        """Record whose latest target was not their EEG, for their page and the lobby's count."""
        for recording_id, name in rejections.items():
            fault = Rejection[name].value if name and Rejection[name].is_wrong_signal else ""
            if fault != known.get(recording_id, ""):
                own = self.session.attendances.filter(recording=recording_id)
                own.update(wrong_signal=fault)
                changes.changed(own.values_list("pk", flat=True))


@prepared
def _seats(recording_ids: Collection[UUID]) -> QuerySet[Attendance, tuple[UUID, int | None, str]]:
    found = Attendance.objects.filter(recording__in=recording_ids)
    return found.values_list("recording", "calibration", "wrong_signal")


@prepared
def _a_waiting_standard(session_id: UUID) -> QuerySet[Event, int]:
    waiting = Event.objects.filter(session=session_id, is_pending=True).exclude(IS_URGENT)
    return waiting.values_list("pk", flat=True)[:1]


@prepared
def _calibrations_in_use(session_id: UUID) -> QuerySet[Attendance, int]:
    found = Attendance.objects.filter(session=session_id, calibration__isnull=False)
    return found.values_list("calibration", flat=True)
