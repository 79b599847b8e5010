"""The four ways to measure a meeting, under the names that every page uses."""

from dataclasses import dataclass

from django.db.models import Q

from sessions.models import Mode, Session, Tones


@dataclass(frozen=True)
class Method:
    """One way to measure a meeting, with what it asks of the audience."""

    name: str
    description: str
    tones: Tones
    follows_speech: bool = False

    @property
    def sessions(self) -> Q:
        """The condition that finds the sessions that are measured in this way."""
        speech = Q(mode=Mode.SPEECH)
        return Q(tones=self.tones) & (speech if self.follows_speech else ~speech)


METHODS = {
    "speech": Method(
        "Follow the speaker (experimental)",
        "People put on a headset and just listen: no tones, no calibration and no earphones. "
        "You see how closely the group follows your voice, compared with the opening minutes.",
        Tones.NONE,
        follows_speech=True,
    ),
    "speech_checks": Method(
        "Follow the speaker, with attention checks",
        "The same, and people who choose to calibrate also take part in short checks.",
        Tones.CHECKS,
        follows_speech=True,
    ),
    "checks": Method(
        "Attention checks",
        "People calibrate once and wear earphones. When you ask, they count tones for half a "
        "minute, and you see how many paid attention. In between, it is quiet.",
        Tones.CHECKS,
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
    kind = session.tones, session.follows_speech
    return next(key for key, m in METHODS.items() if (m.tones, m.follows_speech) == kind)
