"""The meetings that a participant is offered, and what they would hear in each."""

import hashlib
from dataclasses import dataclass

from participants import consent
from participants.models import Participant, Purpose
from sessions import schedule
from sessions.access import events_open_to, meetings_of
from sessions.models import NOT_OVER, OPEN_STATES, Cues, Event, Session, State
from sessions.tones import checks

_MOST_SCHEDULED = 10
_MOST_PAST = 10


@dataclass(frozen=True)
class Listing:
    """`present` is the meeting that they are in. `version` changes whenever the list does."""

    meetings: list[Session]
    scheduled: list[Session]
    events: list[Event]
    present: Session | None
    is_recorded: bool
    has_consent: bool

    @property
    def version(self) -> str:
        meetings = [
            (m.pk, m.title, m.state, m.starts_at, m.origin_label, tone_pace(m))
            for m in (*self.meetings, *self.scheduled)
        ]
        events = [(event.pk, event.title) for event in self.events]
        shown = (
            meetings,
            events,
            self.present and self.present.pk,
            self.is_recorded,
            self.has_consent,
        )
        return hashlib.sha256(repr(shown).encode()).hexdigest()[:16]


def listing(participant: Participant) -> Listing:
    meetings = meetings_of(participant).filter(state__in=OPEN_STATES)
    scheduled = (
        meetings_of(participant).filter(state=State.SCHEDULED, event=None).order_by("starts_at")
    )
    attendances = participant.attendances.filter(session__in=meetings, has_left=False)
    present = attendances.select_related("session", "recording").first()
    return Listing(
        meetings=[
            own for own in meetings if not own.event_id or (present and present.session == own)
        ],
        events=list(events_open_to(participant).filter(talks__state__in=NOT_OVER).distinct()),
        scheduled=list(scheduled[:_MOST_SCHEDULED]),
        present=present.session if present else None,
        is_recorded=present is not None and present.is_being_recorded,
        has_consent=consent.allows(participant.pk, Purpose.LIVE),
    )


def past_meetings(participant: Participant) -> list[Session]:
    """Return the last meetings that someone took part in, newest first."""
    ended = Session.objects.filter(attendances__participant=participant, state=State.ENDED)
    return list(ended.order_by("-ended_s")[:_MOST_PAST])


def tone_pace(session: Session | None) -> str:
    """Say how often tones sound in a meeting, or with None in one that has the default protocol."""
    protocol = session.protocol if session else schedule.preset("quiet")
    if session and not session.has_tones:
        return "There are no tones. You just listen to the meeting, as you always do."
    if session and session.has_checks:
        return _check_pace(session)
    if session and session.cues != Cues.BROWSER:
        calibration = protocol.for_calibration(seed=0)
        return (
            f"You will hear about {calibration.tones_a_minute:.0f} short tones a minute while you "
            "calibrate. In the meeting, the host’s own program gives the cues, at its own pace."
        )
    chime = ""
    if session is None or session.has_gain_checks:
        chime = f" About every {checks.GAIN_EVERY_S / 60:.0f} minutes, there is also a soft chime."
    return (
        f"You will hear about {protocol.tones_a_minute:.0f} short tones a minute, for the whole "
        f"meeting. One in {protocol.group_size} has a different pitch.{chime}"
    )


def _check_pace(session: Session) -> str:
    when = "When the host asks for an attention check"
    if session.check_every_s:
        when = f"About every {session.check_every_s / 60:.0f} minutes, and when the host asks"
    if session.has_pictures:
        return (
            f"{when}, you count a picture among others on your page, for half a minute. Pictures "
            "flash about twice a second. You can choose tones instead, or no checks."
        )
    tones = checks.LENGTH_S / 60 * session.protocol.for_calibration(seed=0).tones_a_minute
    sentences = f"{when}, you hear a soft chime and about {tones:.0f} short tones. "
    if session.follows_speech:
        return sentences + "These checks are your choice. Without them, you hear no tones."
    return sentences + "That takes half a minute, and in between there are no tones."
