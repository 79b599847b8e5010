"""Mail, for installations that have an SMTP host."""

from collections.abc import Sequence
from urllib.parse import urlencode

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from participants import audit, links, staff
from participants.models import Action, Letter, User

CALENDAR_NAME = "meeting.ics"
_USUAL_INTRO = "On your personal page you decide whether to take part, and manage your data."
# A file's name, content and type.
Attachment = tuple[str, str, str]


class MailError(Exception):
    """A message that was not sent. The text names the cause, and not the recipient."""


def is_configured() -> bool:
    return bool(settings.EMAIL_HOST)


def send(letter: Letter) -> None:
    """Mail a new link. Nobody else sees it, and the audit log has it only once it has gone out."""
    if (participant := letter.participant) is None:
        assert letter.member is not None
        send_password_link(letter.member)
        return
    _check(participant.email)
    link = links.make(participant)
    query = f"?{urlencode({'next': letter.next_path})}" if letter.next_path else ""
    intro = letter.intro or _USUAL_INTRO
    context = {"person": participant, "intro": intro, "link": link + query, "life": links.LIFETIME}
    kind = f"text/calendar; method={letter.calendar_method}"
    files = [(CALENDAR_NAME, letter.calendar, kind)] if letter.calendar else []
    try:
        body = render_to_string("mail/personal_link.txt", context)
        _send(participant.email, letter.subject or "Your personal link", body, files)
    except MailError:
        links.discard(link)
        raise
    detail = "Personal link, sent by mail"
    audit.record(Action.LINK_ISSUED, actor=letter.sender, participant=participant, detail=detail)


def send_password_link(user: User) -> None:
    """An invitation for someone who has no password yet, and a reset for anyone else."""
    _check(user.email)
    subject = (
        "Reset your CBCI password" if user.has_usable_password() else "You are invited to CBCI"
    )
    context = {"member": user, "link": staff.password_link(user)}
    _send(user.email, subject, render_to_string("mail/password_link.txt", context))


def _check(recipient: str) -> None:
    if not is_configured():
        raise MailError("No mail server is set up.")
    if not recipient:
        raise MailError("There is no email address to send to.")


def _send(recipient: str, subject: str, body: str, attachments: Sequence[Attachment] = ()) -> None:
    try:
        EmailMessage(
            " ".join(subject.split()), body, to=[recipient], attachments=attachments
        ).send()
    except (OSError, ValueError) as error:
        # A mail server's own message often quotes the address, and this one goes to the log.
        raise MailError(f"The mail could not be sent ({type(error).__name__}).") from None
