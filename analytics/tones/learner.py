"""Finds whose model is due to be refined in a live session, and refines a few at a time.

It runs on the calibration queue. The gauge never waits for it: until a person's new model is
stored, their tones are scored with the one before. Only a replay waits, so that its scores are
those of `cbci score --learn` at any speed.
"""

import time
from enum import Enum, auto
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import QuerySet

from analytics.scores import fit_attempts
from analytics.tones import held_epochs, refinement
from participants.prepared import prepared
from sessions.models import Attendance, Session, Step
from sessions.models.event_rows import PendingEvent
from sessions.streams import buffer, events

# A person who waits for their calibration's result is behind this much work at most.
BUDGET_S = 0.5
_LONGEST_TURN_S = 30


class _Listener(NamedTuple):
    """What is needed of an attendance. Whole rows for hundreds, every second, cost too much."""

    pk: UUID
    recording_id: UUID
    calibration_id: int | None
    step: str
    has_left: bool
    awaits_model: bool
    learned_targets: int
    learned_until_s: float
    calibrating_since_s: float

    @property
    def has_model(self) -> bool:
        return self.calibration_id is not None and not self.awaits_model


class Progress(Enum):
    """How a call of `learn` ended."""

    DONE = auto()
    MORE_DUE = auto()
    MORE_CAN_WAIT = auto()
    ANOTHERS_TURN = auto()


def learn(session: Session, *, is_over: bool = False) -> Progress:
    """Refine the models that are due, for about `BUDGET_S`.

    `is_over` says that no more tones will be scored, so what is held only goes into the history.
    """
    with buffer.turn(session.pk, "learn", _LONGEST_TURN_S) as mine:
        if not mine:
            return Progress.ANOTHERS_TURN
        stop_at = time.monotonic() + BUDGET_S
        for attendance_id, is_last, has_model in _due(session, is_over):
            if time.monotonic() > stop_at:
                can_wait = session.is_live and has_model
                return Progress.MORE_CAN_WAIT if can_wait else Progress.MORE_DUE
            _refine(session, attendance_id, is_last=is_last, is_over=is_over)
        return Progress.DONE


class Pace:
    """Holds a replay's tones back at the end of each block, for the length of one pass."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._is_paced = session.is_assembled and session.refines_models
        self.is_holding = False

    def admits(self, event: PendingEvent) -> bool:
        """Whether a tone of the meeting may be scored now. Ask for each person's in order."""
        if not self._is_paced or event.recording_id not in self._targets_left:
            return True
        if self._targets_left[event.recording_id] <= 0:
            self.is_holding = True
            return False
        self._targets_left[event.recording_id] -= event.is_target
        return True

    @cached_property
    def _targets_left(self) -> dict[UUID, int]:
        return _targets_to_go(_listeners(self._session))


def _listeners(session: Session) -> list[_Listener]:
    return list(map(_Listener._make, _listener_rows(session.pk)))


@prepared
def _listener_rows(session_id: UUID) -> QuerySet[Attendance, tuple[Any, ...]]:
    found = Attendance.objects.filter(session=session_id).exclude(recording=None)
    return found.values_list(*_Listener._fields)


def _after_s(person: _Listener | Attendance) -> float:
    """Tones from before a new calibration began may have come through other earphones."""
    return max(person.learned_until_s, person.calibrating_since_s)


def _targets_to_go(people: list[_Listener]) -> dict[UUID, int]:
    """For each recording of those who listen, how many more targets would complete its block."""
    listening = [person for person in people if person.step == Step.LISTENING]
    held = held_epochs.count_targets({p.recording_id: _after_s(p) for p in listening})
    return {
        p.recording_id: refinement.block_targets(p.learned_targets) - held[p.recording_id]
        for p in listening
    }


def _due(session: Session, is_over: bool) -> list[tuple[UUID, bool, bool]]:
    """Return attendances, each with whether it has heard its last tone, and whether it has a model.

    Those who wait for a model go first.
    """
    people = _listeners(session)
    gone = [p for p in people if is_over or (p.has_left and not session.is_assembled)]
    unlearned = held_epochs.holding([person.recording_id for person in gone])
    to_go = _targets_to_go([] if is_over else people)
    due = [
        person
        for person in people
        if person.recording_id in unlearned
        or (person.awaits_model and not is_over)
        or to_go.get(person.recording_id, 1) <= 0
    ]
    due.sort(key=lambda person: (person.has_model, person.learned_until_s))
    return [(person.pk, person.recording_id in unlearned, person.has_model) for person in due]


def _refine(session: Session, attendance_id: UUID, *, is_last: bool, is_over: bool) -> None:
    found = session.attendances.select_related("recording", "calibration").filter(pk=attendance_id)
    if (attendance := found.first()) is None or (recording_id := attendance.recording_id) is None:
        return
    targets = None if is_last else refinement.block_targets(attendance.learned_targets)
    if targets and session.is_live:
        # In a crowd the learner falls behind. It then takes all that is held in one block.
        held = held_epochs.count_targets({recording_id: _after_s(attendance)})[recording_id]
        targets = held if held >= 2 * targets else targets
    unscored = events.next_pending_s([recording_id])  # Read first, or one could slip between.
    block = held_epochs.read(recording_id, _after_s(attendance), targets)
    if block and any(onset_s < block[-1].onset_s for _, onset_s in unscored):
        return  # A crowd's standards are scored after their target, and the block needs them.
    # The name stays in Redis for a while, so it must not point to the person.
    state = f"{recording_id}:{attendance.calibration_id}:{_after_s(attendance)}:{len(block)}"
    job = f"refinement {blake2b(state.encode(), digest_size=8).hexdigest()}"
    refits = not is_over and (not is_last or attendance.awaits_model)
    work = partial(refinement.work_out, attendance, block, refits=refits)
    refined = fit_attempts.attempt(session.pk, job, work) or refinement.after_fault(attendance)
    if refinement.store(attendance, block, refined):
        held_epochs.drop(recording_id, None if is_last else _after_s(attendance))
