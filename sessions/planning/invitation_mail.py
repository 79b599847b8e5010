"""The mail that invites a participant to a session, or tells them that it has changed."""

from django.db import transaction
from django.template.loader import render_to_string
from django.utils.dateformat import format as format_date
from django.utils.html import strip_tags

from participants import mail, tasks
from participants.models import Letter, User
from sessions import series
from sessions.models import Session, State
from sessions.planning import calendar_file


@transaction.atomic
def invite_cohort(session: Session, sender: User | None = None, is_update: bool = False) -> int:
    """Mail everyone, whatever they consented to, so that nothing shows who declined.

    Each gets a new personal link, and a calendar file if the session has a time.
    """
    Session.objects.filter(pk=session.pk).update(has_invited=True)
    subject, intro = _words(session, is_update)
    about = {"topic": session.pk, "sender": sender, "intro": intro, "next_path": session.join_path}
    invited = session.cohort.participants.filter(archived_at=None).exclude(email="")
    invited = invited.filter(condition=session.condition) if session.condition else invited
    letters = [Letter(participant=person, subject=subject, **about) for person in invited]
    if session.starts_at:
        method, file_for = calendar_file.for_mail(session)
        for letter, person in zip(letters, invited, strict=True):
            letter.calendar, letter.calendar_method = file_for(person.email), method
    return tasks.post(letters)


def _words(session: Session, is_update: bool) -> tuple[str, str]:
    """Return the subject and the first paragraph."""
    if session.state == State.CANCELLED:
        subject, intro = "Cancelled", f"“{session.title}”{_when(session)} will not take place."
        if following := series.upcoming(session):
            intro += f" The next meeting is{_when(following)}."
    elif is_update:
        subject = "Changed"
        intro = f"“{session.title}” is now{_when(session)}{_repeats(session).rstrip(',')}."
        if changed := series.changed_weeks(session):
            intro = f"The next meeting of “{session.title}” is{_when(session)}. "
            intro += " ".join(map(_change, changed))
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
    return f"{subject}: {session.title}", intro


def _when(session: Session) -> str:
    if session.starts_at is None:
        return ""
    local = session.starts_at.astimezone(session.zone)
    return f" on {format_date(local, 'l j F Y')} at {local:%H:%M} ({session.time_zone})"


def _change(week: series.Week) -> str:
    usual = f"The meeting of {format_date(week.usual, 'l j F')}"
    if week.starts_at is None:
        return f"{usual} will not take place."
    return f"{usual} is moved to {format_date(week.starts_at, 'l j F, H:i')}."


def _repeats(session: Session) -> str:
    return ", and every week after that," if session.repeats else ""


def tell_of_change(session: Session, sender: User) -> bool:
    """Mail a move or a cancellation to those who were invited. Return whether anyone was."""
    if is_told := session.has_invited and mail.is_configured():
        invite_cohort(session, sender, is_update=True)
    return is_told
