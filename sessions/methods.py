"""The ways to measure a meeting, under the names that every page uses."""

from dataclasses import dataclass
from typing import Any, Literal

from django.db.models import Q

from sessions import schedule
from sessions.models import Cues, Mode, Session, Tones


@dataclass(frozen=True)
class Method:
    """One way to measure a meeting, with what it asks of the audience."""

    name: str
    description: str
    tones: Tones
    follows_speech: bool = False
    has_pictures: bool = False

    @property
    def sessions(self) -> Q:
        """The condition that finds the sessions that are measured in this way."""
        speech = Q(mode=Mode.SPEECH)
        found = Q(tones=self.tones) & (speech if self.follows_speech else ~speech)
        if self.tones != Tones.CHECKS:
            return found
        return found & (Q(cues=Cues.SCREEN) if self.has_pictures else ~Q(cues=Cues.SCREEN))

    def settings(self) -> dict[str, Any]:
        """Return the fields of a new session that is measured in this way."""
        return {
            "mode": Mode.SPEECH if self.follows_speech else Mode.ATTEND,
            "tones": self.tones,
            "cues": Cues.SCREEN if self.has_pictures else Cues.BROWSER,
            "stored_protocol": schedule.preset(self.preset).model_dump(mode="json"),
        }

    @property
    def preset(self) -> Literal["screen", "quiet"]:
        return "screen" if self.has_pictures else "quiet"


METHODS = {
    "screen_checks": Method(
        "Checks on the screen",
        "People calibrate once, for 90 seconds, and need no earphones. When you ask, they count "
        "a picture on their page for half a minute, and you see how many paid attention.",
        Tones.CHECKS,
        has_pictures=True,
    ),
    "checks": Method(
        "Tone checks",
        "The same with tones. People need earphones and a longer calibration, but need not look "
        "at their page.",
        Tones.CHECKS,
    ),
    "speech": Method(
        "Follow the speaker (experimental)",
        "People put on a headset and just listen: no tones, no calibration and no earphones. "
        "You see how closely the group follows your voice, compared with the opening minutes.",
        Tones.NONE,
        follows_speech=True,
    ),
    "speech_screen_checks": Method(
        "Follow the speaker, with checks on the screen",
        "People who choose to calibrate also count pictures in short checks.",
        Tones.CHECKS,
        follows_speech=True,
        has_pictures=True,
    ),
    "speech_checks": Method(
        "Follow the speaker, with tone checks",
        "People who choose to calibrate also count tones in short checks.",
        Tones.CHECKS,
        follows_speech=True,
    ),
    "continuous": Method(
        "Continuous tones",
        "People calibrate once, wear earphones, and hear a tone about every second for the whole "
        "meeting, with a soft chime now and then. You see how many pay attention to the tones.",
        Tones.CONTINUOUS,
    ),
}


def method_of(session: Session) -> str:
    """Return the key in `METHODS` of the way in which the session is measured."""
    kind = session.tones, session.follows_speech, session.has_checks and session.has_pictures
    return next(
        key for key, m in METHODS.items() if (m.tones, m.follows_speech, m.has_pictures) == kind
    )
