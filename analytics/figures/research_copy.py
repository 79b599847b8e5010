"""Keeps the stored research figures in step with the session, and with people's consent.

Every reader calls `refresh` first, so a change of consent holds from the next request on, and no
lost task can leave someone in a figure. While consent stays the same, only new figures are added.
"""

from collections.abc import Sequence
from copy import copy
from datetime import datetime
from hashlib import blake2b
from typing import NamedTuple
from uuid import UUID

from django.db import transaction
from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet

from analytics.figures.kinds import Kind, Rounds, Shares, SpeechLevels
from analytics.models import ResearchCopy
from participants import consent
from participants.models import Cohort, Purpose
from sessions.models import Attendance, Session


class _Person(NamedTuple):
    attendance_id: UUID
    recording_id: UUID | None
    agrees: bool


def refresh(kind: Kind) -> ResearchCopy:
    """Bring one kind of a session's research figures up to date, and return their state."""
    while True:
        before = ResearchCopy.objects.get_or_create(session=kind.session, kind=kind.name)[0]
        if after := _try_refresh(kind, before):
            return after


def note_erasure(attendance: Attendance) -> None:
    """Remember that the host's figures hold someone whose scores are about to go."""
    for kind in (Shares(attendance.session), SpeechLevels(attendance.session)):
        if kind.has_scores([attendance]):
            ResearchCopy.objects.update_or_create(
                session=kind.session, kind=kind.name, defaults={"has_erased": True, "digest": ""}
            )


def keep_through_retention(cohort: Cohort, before: datetime) -> None:
    """Refresh the cohort's figures, and keep in them the people who are about to expire.

    Afterwards the host's figures still do not serve: an analyst may have exported the scores.
    """
    attended = cohort.sessions.filter(settled=True, attendances__isnull=False).distinct()
    is_studied = cohort.staff.filter(is_analyst=True).exists()
    for session in attended:
        is_expiring = session.attendances.filter(joined_at__lt=before).exists()
        for kind in (Shares(session), SpeechLevels(session), Rounds(session)):
            if not (is_studied or is_expiring) or kind.last() < 0:
                continue
            staying = _people(session, before)  # Read first, so that a later change shows.
            state = refresh(kind)
            if is_expiring:
                _unchanged(state).update(
                    expired_before=before,
                    people=len(staying),
                    digest=_digest(kind, staying, state.last),
                )


def _try_refresh(kind: Kind, before: ResearchCopy) -> ResearchCopy | None:
    """Return None if another process changed the copy meanwhile."""
    after = copy(before)
    after.last, people = kind.last(), _people(kind.session, before.expired_before)
    after.people, after.digest = len(people), _digest(kind, people, after.last)
    # A live figure could take them in between this look and the reader's.
    may_hold_others = not kind.session.settled and any(
        person.recording_id and not person.agrees for person in people
    )
    if after.digest == before.digest and (before.is_separate or not may_hold_others):
        return before

    is_valid = before.digest == _digest(kind, people[: before.people], before.last)
    done = before.last if is_valid else -1
    # Without scores there is nothing to work from, and nothing to set a figure against.
    is_workable = kind.has_scores(kind.session.attendances.all())
    if is_workable and not is_valid:
        after.is_separate = before.has_erased
    after.is_separate = (
        after.is_separate
        or may_hold_others
        or (is_workable and kind.holds_others(done, after.last))
    )
    update = None
    if after.is_separate and (is_workable or not kind.session.settled):
        done = done if before.is_separate else -1
        update = kind.update(done, after.last, before.digest, after.digest)

    with transaction.atomic():
        fields = ("is_separate", "last", "people", "digest")
        if not _unchanged(before).update(**{name: getattr(after, name) for name in fields}):
            return None
        if not after.is_separate or (update and update.is_whole):
            kind.copies.delete()
        if update:
            kind.copies.bulk_create(update.rows)
    return after


def _unchanged(state: ResearchCopy) -> QuerySet[ResearchCopy]:
    fields = ("pk", "digest", "is_separate", "has_erased")
    return ResearchCopy.objects.filter(**{name: getattr(state, name) for name in fields})


def _people(session: Session, since: datetime | None) -> list[_Person]:
    """Return them in order of joining, so that a newcomer leaves the earlier ones in place."""
    agrees = Q(participant__in=consent.consenting(Purpose.RESEARCH))
    found = session.attendances.filter(Q(joined_at__gte=since) if since else Q())
    rows = found.order_by("joined_at", "pk").values_list(
        "pk", "recording", ExpressionWrapper(agrees, BooleanField())
    )
    return [_Person(*row) for row in rows]


def _digest(kind: Kind, people: Sequence[_Person], last: int) -> str:
    session = kind.session
    consents = [(person.attendance_id.int, bool(person.agrees)) for person in people]
    basis = session.settled, session.cohort.min_group_size, last, kind.progress(last), consents
    return blake2b(repr(basis).encode(), digest_size=16).hexdigest()
