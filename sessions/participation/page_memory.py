"""What the server remembers of one open page, so that most beats need no query."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from uuid import UUID

from django.db.models import F

from sessions.calibration import history, steps
from sessions.models import Attendance, Calibration, Check, Round, Session, Step
from sessions.participation import page_content
from sessions.participation.page_content import PageState
from sessions.rounds import round_view
from sessions.rounds.round_view import Latest
from sessions.tones import checks

# This makes up for news that was lost. It is spread out, or pages that reconnected together would
# go on querying together.
LOOK_EVERY_S = (480.0, 720.0)
_READINGS_KEPT = 5


Shared = tuple[Session | None, Round | None, Check | None]


def attendance_of(session_id: UUID, participant_id: UUID) -> Attendance | None:
    return attendances_of([(session_id, participant_id)])[0]


def attendances_of(pages: Sequence[tuple[UUID, UUID | None]]) -> list[Attendance | None]:
    """Return the attendance for each page's session and person.

    The page of a talk follows its person to another talk of the event. Each attendance comes with
    its recording and its calibrations, so that an event loop can read them.
    """
    sessions, people = zip(*pages, strict=True)
    found = Attendance.objects.filter(session__in=set(sessions), participant__in=people)
    own = {(a.session_id, a.participant_id): a for a in found.select_related("recording")}
    chosen = [own.get((session, person)) if person else None for session, person in pages]
    if gone := [attendance for attendance in chosen if attendance and attendance.has_left]:
        elsewhere = _in_other_talks(gone)
        chosen = [attendance and elsewhere.get(attendance, attendance) for attendance in chosen]
    ids = [pk for a in chosen if a for pk in (a.calibration_id, a.candidate_id) if pk]
    models = Calibration.objects.defer("unfiled").in_bulk(ids)
    for attendance in filter(None, chosen):
        in_use = attendance.calibration_id, attendance.candidate_id
        attendance.calibration, attendance.candidate = map(models.get, in_use)
    return chosen


def _in_other_talks(left: Sequence[Attendance]) -> dict[Attendance, Attendance]:
    talks = Session.objects.filter(pk__in={own.session_id for own in left}).exclude(event=None)
    events = dict(talks.values_list("pk", "event"))
    present = Attendance.objects.filter(
        participant__in=[own.participant_id for own in left if own.session_id in events],
        has_left=False,
    ).annotate(event_id=F("session__event"))
    places = {(a.event_id, a.participant_id): a for a in present.select_related("recording")}
    moved = (
        (own, places.get((events.get(own.session_id, ""), own.participant_id))) for own in left
    )
    return {own: place for own, place in moved if place}


def read_shared(session_id: UUID) -> Shared:
    session = Session.objects.filter(pk=session_id).first()
    check = checks.newest(session) if session else None
    return session, round_view.newest_round(session_id), check


@lru_cache(maxsize=64)
def shared(session_id: UUID, news: int) -> Shared:
    """One read for all of this process's pages, since a change to a session reaches them all."""
    return read_shared(session_id)


class PageMemory:
    """One look at the database, and what the page has reported since."""

    def __init__(
        self,
        attendance: Attendance,
        earlier: "PageMemory | None",
        read: Callable[[UUID], Shared] = read_shared,
    ) -> None:
        """Look, and move the person on if their block or their sound output calls for it."""
        self.attendance = attendance
        if earlier and earlier.attendance != attendance:
            earlier = None
        if earlier and time.monotonic() < earlier._look_at:  # `take_shared` has kept these fresh.
            attendance.session, round_ = earlier.attendance.session, earlier.latest.round
            self.check: Check | None = earlier.check
            self._look_at: float = earlier._look_at
        else:
            session, round_, self.check = read(attendance.session_id)
            attendance.session = session or attendance.session
            self._look_at = time.monotonic() + random.uniform(*LOOK_EVERY_S)
        self._latencies_s: list[float] = earlier._latencies_s if earlier else []
        self._reported: list[tuple[str, float]] = earlier._reported[-3:] if earlier else []
        entry = round_view.newest_entry(attendance) if round_ else None
        self.latest: Latest = Latest(round_, entry)
        if self._output_changed():
            steps.change_output(attendance, is_measured=True)
        # Counted first, so that `move_on` has seen every target that is taken to be stored.
        self._stored = len(steps.targets_of_block(attendance))
        steps.move_on(attendance)
        self._found = page_content.find(attendance)
        self._last: PageState | None = None

    @property
    def is_out_of_date(self) -> bool:
        if time.monotonic() > self._look_at or self._output_changed():
            return True
        if self.attendance.block_started_s is None:
            return False
        heard = len(self._targets_s())
        *earlier, last = steps.checkpoints_of(self.attendance)
        return heard >= last or any(self._stored < at <= heard for at in earlier)

    @property
    def is_quiet(self) -> bool:
        """Whether the page needs nothing but its tones."""
        has_round = self.latest.round is not None and self.latest.round.is_open
        is_playing = self.attendance.block_started_s is not None and not self.is_out_of_date
        return (page_content.is_settled(self.attendance) or is_playing) and not has_round

    def note_latency(self, latency_s: float) -> None:
        self._latencies_s = [*self._latencies_s, latency_s][-_READINGS_KEPT:]

    def note_target(self, block: str, onset_s: float) -> None:
        """Count a calibration's target at once. It takes a moment to reach the database."""
        self._reported.append((block, onset_s))
        self._last = None

    def take_shared(self, session: Session, round_: Round | None, check: Check | None) -> None:
        self.attendance.session, self.check = session, check
        self.latest = replace(self.latest, round=round_)
        self._last = None

    def state(self) -> PageState:
        about = self.attendance, self.latest, self.check
        if self._last:
            return self._last.model_copy(update=page_content.timed_fields(*about))
        found = replace(self._found, targets_s=self._targets_s()) if self._reported else self._found
        self._last = page_content.page_state(*about, found)
        return self._last

    def _targets_s(self) -> frozenset[float]:
        step, since_s = self.attendance.step, self.attendance.calibrating_since_s
        own = {s for block, s in self._reported if block == step and s >= since_s}
        return self._found.targets_s | own

    def _output_changed(self) -> bool:
        """Five readings in a row must differ, since one can be off on a busy machine."""
        checked_s = None if self.attendance.sees_pictures else self.attendance.output_latency_s
        if checked_s is None or self.attendance.step in (Step.ROUNDS, Step.FOLLOWING):
            return False
        moved = [abs(s - checked_s) > history.SAME_OUTPUT_S for s in self._latencies_s]
        return moved.count(True) == _READINGS_KEPT
