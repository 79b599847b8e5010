"""The stretch of a speech session against which its level is measured, and the choice of it."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.dispatch import Signal

from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import SHORTEST_BASELINE_S, Baseline, State
from analytics.science.speech.steps import STEP_S, steps_between
from analytics.science.speech.timeline import MeetingLevels
from analytics.speech import inputs
from analytics.speech.figures import Levels, stretch_of
from sessions import lifecycle
from sessions.models import Mark, Session

# Sent with `session_ids` when their levels are measured against another baseline from now on.
baseline_changed = Signal()

# A shorter baseline is mostly noise, and every later level would inherit that noise.
SHORTEST_S = 60
# Pages show times in whole seconds, so the end that a host reads may lie just after the real one.
_ROUNDING_S = 0.5
_NEEDED = f"A baseline needs {SHORTEST_BASELINE_S:.0f} seconds."
_NO_LEVEL = {
    State.NO_TRACKING: "The headsets showed too little sign of the speaker’s voice in that period.",
    State.SOUND_CHANGED: "The sound changed in that period, so its level cannot be trusted.",
}


def mark(session: Session, from_s: float, to_s: float) -> None:
    """Make this stretch the baseline, or say why not. The times are seconds from the start."""
    _require_speech(session)
    length_s = session.duration_s or 0
    if from_s > to_s:
        raise ValidationError("The baseline must begin before it ends.")
    if not (from_s >= 0 and to_s <= length_s + _ROUNDING_S):
        end = "now" if session.is_open else "its end"
        raise ValidationError(f"The baseline must lie between the session’s start and {end}.")
    if to_s - from_s < SHORTEST_S:
        raise ValidationError(f"A baseline lasts at least {SHORTEST_S} seconds.")
    started_s, steps = session.started_s or 0, Levels(session).steps
    begin_s, end_s = started_s + from_s, started_s + min(to_s, length_s)
    # It ends with what has been measured, because a step that is still to come cannot be checked.
    if steps and end_s >= inputs.end_s(session, steps[-1].step + 1):
        end_s = inputs.end_s(session, steps[-1].step)
    if fault := _fault(steps, stretch_of(session, begin_s, end_s)):
        raise ValidationError(f"{fault} Choose a longer period, or another one.")
    _set(session, begin_s, end_s, "New baseline")


def mark_latest(session: Session, length_s: int) -> None:
    """Make the last `length_s` the baseline."""
    now_s = int(session.duration_s or 0)
    if now_s < length_s:
        raise ValidationError("The session has not run that long yet.")
    mark(session, now_s - length_s, now_s)


def use_opening(session: Session) -> None:
    """Go back to the opening minutes."""
    _require_speech(session)
    if session.marked_baseline_s:
        _set(session, None, None, "Opening as baseline")


def lack_of_speech(steps: Sequence[GroupStep], stretch: Baseline) -> str:
    """Say that the stretch has too little speech to be a baseline, or nothing if it has enough."""
    spoken_s = STEP_S * sum(step.is_speech for step in _inside(steps, stretch))
    if spoken_s >= SHORTEST_BASELINE_S:
        return ""
    return f"That period has too little speech: the gauge heard {spoken_s} seconds. {_NEEDED}"


def lack_of_people(steps: Sequence[GroupStep], stretch: Baseline) -> str:
    """Say that too little of its speech reached enough people, or nothing if enough of it did."""
    scored_s = STEP_S * sum(step.people > 0 for step in _inside(steps, stretch))
    if scored_s >= SHORTEST_BASELINE_S:
        return ""
    return f"Enough people were measured for only {scored_s} seconds of its speech. {_NEEDED}"


def _inside(steps: Sequence[GroupStep], stretch: Baseline) -> list[GroupStep]:
    numbers = steps_between(stretch.start_s, stretch.end_s)
    return [step for step in steps if step.step in numbers]


def _require_speech(session: Session) -> None:
    if not session.follows_speech:
        raise ValidationError("Only a session that follows the speaker has a baseline.")


def _fault(steps: Sequence[GroupStep], stretch: Baseline) -> str:
    """Return why no level could be measured against the stretch, or nothing if one can."""
    if lack := lack_of_speech(steps, stretch) or lack_of_people(steps, stretch):
        return lack
    reading = MeetingLevels(steps, stretch).between(stretch.start_s, stretch.end_s)
    if reading.level is not None:
        return ""
    return _NO_LEVEL.get(reading.state, "That period has no level.")


@transaction.atomic
def _set(session: Session, from_s: float | None, to_s: float | None, label: str) -> None:
    if session.is_open:
        # The gauge's figures are final, so its timeline must show where their scale changes.
        lifecycle.add_mark(session, Mark.Kind.MOMENT, label)
    session.baseline_from_s, session.baseline_to_s = from_s, to_s
    session.save(update_fields=["baseline_from_s", "baseline_to_s"])
    baseline_changed.send(Session, session_ids={session.pk})
