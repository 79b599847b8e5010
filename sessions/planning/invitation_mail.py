"""The mail that invites a participant to a session, or tells them that it has changed."""

from zoneinfo import ZoneInfo

from django.template.loader import render_to_string
from django.utils.dateformat import format as format_date
from django.utils.html import strip_tags

from participants import mail
from participants.models import Participant
from sessions import series
from sessions.models import Session, State
from sessions.planning import calendar_file


def send(session: Session, participant: Participant, is_update: bool = False) -> None:
    """Send one person a new personal link, with a calendar file if the session has a time."""
    if session.state == State.CANCELLED:
        subject, intro = "Cancelled", f"“{session.title}”{_when(session)} will not take place."
        if following := series.upcoming(session):
            intro += f" The next meeting is{_when(following)}."
    elif is_update:
        subject = "Changed"
        intro = f"“{session.title}” is now{_when(session)}{_repeats(session).rstrip(',')}."
    else:
        subject = "Invitation"
        promise = "never sees your own attention"
        if not session.cohort.has_administering_host:  # An administrator sees who has agreed.
            promise = "is not told who takes part"
        intro = (
            f"You are invited to take part in “{session.title}”{_when(session)}"
            f"{_repeats(session)} with your EEG headset. It is your choice, and the host "
            f"{promise}. Open the link about ten minutes before the meeting."
        )
        if session.has_tones:
            intro += " " + strip_tags(render_to_string("sessions/join/call_first.html"))
    files = []
    if session.starts_at:
        content = calendar_file.render(session)
        files.append((calendar_file.NAME, content, calendar_file.CONTENT_TYPE))
    mail.send_personal_link(
        participant,
        next_path=session.join_path,
        subject=f"{subject}: {session.title}",
        intro=intro,
        attachments=files,
    )


def _when(session: Session) -> str:
    if session.starts_at is None:
        return ""
    local = session.starts_at.astimezone(ZoneInfo(session.time_zone))
    return f" on {format_date(local, 'l j F Y')} at {local:%H:%M} ({session.time_zone})"


def _repeats(session: Session) -> str:
    return ", and every week after that," if session.repeats else ""
