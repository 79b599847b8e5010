"""A calibration's result as its participant reads it: plain words, and what to do next."""

from pydantic import BaseModel

from sessions.calibration import history, steps
from sessions.models import Attendance, Calibration, Origin, Step

# A count that differs from the true one by more than this share was probably of the wrong tone.
_FAR_OFF = 0.2

_WORDS = {
    Calibration.Verdict.READY.value: (
        "You are ready",
        "Your response to {target} is clear.",
        "Keep your {gear} on, and follow the meeting.",
    ),
    Calibration.Verdict.WEAK.value: (
        "You can take part",
        "Your response to {target} is faint, so you count for less in the group’s figure.",
        "Follow the meeting. If there is time, you can sit very still and calibrate for longer.",
    ),
    Calibration.Verdict.UNUSABLE.value: (
        "That did not work",
        "We found no response to {target}. This is common, and it says nothing about your "
        "attention or your health.",
        "Check that you {sense} well, then go on for longer or try again. Sit still and "
        "count every {one}.",
    ),
}
# The words for tones and for pictures.
_TERMS = {
    False: {
        "target": "the rare tone",
        "one": "rare tone",
        "cues": "tones",
        "sense": "hear the tones",
        "gear": "headset and earphones",
    },
    True: {
        "target": "the picture that you count",
        "one": "picture that is named",
        "cues": "pictures",
        "sense": "see the pictures",
        "gear": "headset",
    },
}
_BLINKING = (
    "That did not work",
    "You often blinked or moved just after {target}, and that hid your brain’s response.",
    "Try again. Keep your face still while you count.",
)
_POOR_SIGNAL = (
    "That did not work",
    "Your headset’s signal was too poor to use.",
    "Move hair away from the sensors and adjust the headset until they are green, then try again.",
)
_FAULT = (
    "That did not work",
    "Something went wrong on our side, so there is no result. It is not your fault.",
    "Try again. If it happens again, tell the person who invited you.",
)
_SIMULATED = (
    "There was nothing to calibrate",
    "Your EEG is simulated, and in a real meeting it does not respond to the {cues}.",
    "Connect a real headset, or choose “Take part in rounds only”.",
)
_OLD_ONE = {
    Calibration.Verdict.READY.value: "Your earlier calibration was clear.",
    Calibration.Verdict.WEAK.value: "Your earlier calibration was faint.",
}
_MAY_STAY = " Or stay and listen. You then join the count if the meeting shows your response."


class Outcome(BaseModel):
    """`cause` is the technical reason for a calibration that could not be fitted at all.

    `would_replace` is true if the person has a usable calibration already, and so must choose.
    """

    is_usable: bool
    would_replace: bool
    headline: str
    meaning: str
    next_step: str
    count: str
    cause: str


def outcome(
    calibration: Calibration,
    counted: int | None,
    played: int,
    in_use: Calibration | None = None,
    is_deaf: bool = False,
    sees_pictures: bool = False,
) -> Outcome:
    """Describe a new calibration. `in_use` is the one that it would replace.

    `is_deaf` says that the EEG was simulated, and was told of no tone.
    """
    was_never_fitted = not calibration.is_usable and calibration.auc is None
    headline, meaning, next_step = _POOR_SIGNAL if was_never_fitted else _WORDS[calibration.verdict]
    if is_deaf and not calibration.is_usable:
        headline, meaning, next_step = _SIMULATED
    if calibration.advice == Calibration.FAULT:
        headline, meaning, next_step = _FAULT
    if calibration.advice == Calibration.BLINKING:
        headline, meaning, next_step = _BLINKING
    if old_one := in_use and _OLD_ONE.get(in_use.verdict):
        if calibration.is_usable:
            headline, next_step = "Your new calibration works", "Choose which one to use."
        next_step += f" {old_one} You keep it until you choose another."
    elif not (calibration.is_usable or is_deaf):
        next_step += _MAY_STAY
    count = (
        "" if counted is None else f"You counted {counted} rare tones, and {played} were played."
    )
    if counted is not None and abs(counted - played) > _FAR_OFF * played:
        count += " That is a large difference, so check that you count the right tone."
    return Outcome(
        is_usable=calibration.is_usable,
        would_replace=bool(old_one),
        headline=headline,
        meaning=meaning.format(**_TERMS[sees_pictures]),
        next_step=next_step.format(**_TERMS[sees_pictures]),
        count=count,
        cause=calibration.advice if was_never_fitted else "",
    )


def standing(attendance: Attendance) -> str:
    """Tell someone who listens why their response to the tones does not count, if it does not."""
    return _standing(attendance).format(**_TERMS[attendance.sees_pictures])


def _standing(attendance: Attendance) -> str:
    if attendance.calibration is None:
        if attendance.awaits_model:
            return "We are loading what your earlier meetings showed. This takes a few seconds."
        return (
            "Count every {one}. You join the group’s figure as soon as we find your response to "
            "it, which takes from half a minute to a few minutes of {cues}."
        )
    if attendance.calibration.is_usable:
        return ""
    if not (steps.has_calibrated(attendance) or history.has_proved_cohort(attendance)):
        return "The {cues} do not count for you just now. To be counted, you need a calibration."
    return (
        "We have not found your response to {target} yet, so the {cues} do not count for you. "
        "Keep counting, and you join as soon as we find it. Calibrating may help."
    )


def cannot_hear(attendance: Attendance) -> bool:
    """Whether their EEG is simulated in a real meeting, where nothing tells it of the tones."""
    recording = attendance.recording
    return bool(recording and recording.is_simulated) and attendance.session.origin == Origin.LIVE


def simulated_notice(attendance: Attendance) -> str:
    """Warn someone with simulated EEG before they spend minutes on a calibration."""
    if attendance.step not in (Step.SIGNAL, Step.SOUND) or not cannot_hear(attendance):
        return ""
    return (
        "Your EEG is simulated. In a real meeting it responds to nothing, so it cannot be "
        "calibrated or measured. Without a headset, choose “Take part in rounds only”. "
        "A host can try a simulated headset in a rehearsal."
    )
