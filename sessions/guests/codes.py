"""A meeting's short code, the address that holds it, and that address as a QR code."""

import re
import secrets
from dataclasses import dataclass
from uuid import UUID

import segno
from django.db.models import Q, QuerySet

from participants import links
from participants.tokens import READABLE
from sessions import series
from sessions.models import Event, MeetingCode, Origin, Session, Venue

LENGTH = 8  # Of thirty characters, which makes 39 bits.


@dataclass(frozen=True)
class Code:
    """A code as it is shown, such as 7KQ4-MX2B."""

    text: str

    @property
    def url(self) -> str:
        return links.address("code", self.text)

    @property
    def page(self) -> str:
        """The page on which to type a code, as short as a browser accepts it."""
        return links.address("code-entry").removeprefix("https://").rstrip("/")

    @property
    def qr_uri(self) -> str:
        """An SVG image. It is always dark on white, since some cameras cannot read the reverse."""
        return segno.make_qr(self.url, error="m").svg_data_uri(light="white", omitsize=True)


def of(venue: Venue) -> Code | None:
    """Return the code, which is made on first use. Only real meetings and events have one."""
    if isinstance(venue, Session) and venue.origin != Origin.LIVE:
        return None
    code = MeetingCode.objects.get_or_create(
        meeting_id=_meeting_id(venue), defaults={"code": _new}
    )[0].code
    return Code(f"{code[: LENGTH // 2]}-{code[LENGTH // 2 :]}")


def tidy(typed: str) -> str | None:
    """Return a code as it is stored, or None if what was typed cannot be one."""
    code = re.sub(r"[\W_]", "", typed).upper()
    return code if re.fullmatch(f"[{READABLE}]{{{LENGTH}}}", code) else None


def find(code: str) -> Venue | None:
    """Return the session or the event that a tidy code leads to now."""
    found = MeetingCode.objects.filter(code=code).first()
    return _behind(found.meeting_id) if found else None


def release(deleted: Venue) -> None:
    """Forget the code of what was deleted, unless other weeks or its event still use it."""
    if not _behind(meeting_id := _meeting_id(deleted)):
        MeetingCode.objects.filter(meeting_id=meeting_id).delete()


def _meeting_id(venue: Venue) -> UUID:
    return (isinstance(venue, Session) and (venue.event_id or venue.series_id)) or venue.pk


def _behind(meeting_id: UUID) -> Venue | None:
    return Event.objects.filter(pk=meeting_id).first() or series.current(_sessions(meeting_id))


def _sessions(meeting_id: UUID) -> QuerySet[Session]:
    return Session.objects.filter(Q(series=meeting_id) | Q(pk=meeting_id)).select_related("cohort")


def _new() -> str:
    while True:
        code = "".join(secrets.choice(READABLE) for _ in range(LENGTH))
        if not MeetingCode.objects.filter(code=code).exists():
            return code
