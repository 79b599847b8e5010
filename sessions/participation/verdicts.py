"""A calibration's result as its participant reads it: plain words, and what to do next."""

from pydantic import BaseModel

from sessions.models import Calibration

# A count that differs from the true one by more than this share was probably of the wrong tone.
_FAR_OFF = 0.2

_WORDS = {
    Calibration.Verdict.READY.value: (
        "You are ready",
        "Your response to the rare tone is clear.",
        "Keep your headset and earphones on, and follow the meeting.",
    ),
    Calibration.Verdict.WEAK.value: (
        "You can take part",
        "Your response to the rare tone is faint, so you count for less in the group’s figure.",
        "Follow the meeting. If there is time, you can sit very still and calibrate again.",
    ),
    Calibration.Verdict.UNUSABLE.value: (
        "That did not work",
        "We found no response to the rare tone. This is common, and it says nothing about your "
        "attention or your health.",
        "Check that you hear the tones well, then try again. Sit still and count every rare tone.",
    ),
}
_POOR_SIGNAL = (
    "That did not work",
    "Your headset’s signal was too poor to use.",
    "Move hair away from the sensors and adjust the headset until they are green, then try again.",
)


class Outcome(BaseModel):
    """`cause` is the technical reason for a signal that could not be used at all."""

    is_usable: bool
    headline: str
    meaning: str
    next_step: str
    count: str
    cause: str


def outcome(calibration: Calibration, counted: int | None, played: int) -> Outcome:
    was_never_fitted = not calibration.is_usable and calibration.auc is None
    headline, meaning, next_step = _POOR_SIGNAL if was_never_fitted else _WORDS[calibration.verdict]
    count = (
        "" if counted is None else f"You counted {counted} rare tones, and {played} were played."
    )
    if counted is not None and abs(counted - played) > _FAR_OFF * played:
        count += " That is far off, so check that you count the right tone."
    return Outcome(
        is_usable=calibration.is_usable,
        headline=headline,
        meaning=meaning,
        next_step=next_step,
        count=count,
        cause=calibration.advice if was_never_fitted else "",
    )
