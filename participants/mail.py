"""Mail, for installations that have an SMTP host."""

from collections.abc import Sequence
from urllib.parse import urlencode

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from participants import links, staff
from participants.models import Participant, User

# A file's name, content and type.
Attachment = tuple[str, bytes, str]


class MailError(Exception):
    """A message that was not sent. The text names the cause, and not the recipient."""


def is_configured() -> bool:
    return bool(settings.EMAIL_HOST)


def send_personal_link(
    participant: Participant,
    *,
    next_path: str = "",
    subject: str = "Your personal link",
    intro: str = "On your personal page you decide whether to take part, and manage your data.",
    attachments: Sequence[Attachment] = (),
) -> None:
    """Mail a new link that leads to `next_path`. The caller never sees the link."""
    _check(participant.email)
    link = links.issue(participant)
    query = f"?{urlencode({'next': next_path})}" if next_path else ""
    context = {"person": participant, "intro": intro, "link": link + query, "life": links.LIFETIME}
    try:
        body = render_to_string("mail/personal_link.txt", context)
        _send(participant.email, subject, body, attachments)
    except MailError:
        links.discard(link)
        raise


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
