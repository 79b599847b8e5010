"""The audit log: who did what, and about whom."""

import re
from collections.abc import Iterable, Iterator

from django.db import transaction
from django.db.models import Q, QuerySet

from participants import ledger
from participants.lists import containing
from participants.models import Action, AuditEntry, AuditSubject, Cohort, Participant, User

__all__ = ["Action", "name_sessions", "record", "rows", "search"]

# A session that was cancelled or deleted has its title in the entry already.
_SESSION = re.compile(r"(?<!”, )session ([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})")
_MOST_TITLES = 300


@transaction.atomic
def record(
    action: Action,
    *,
    actor: User | Participant | None = None,
    participant: Participant | None = None,
    cohort: Cohort | None = None,
    detail: str = "",
) -> None:
    """Append an entry. Name a person by `participant` alone: `detail` outlives their erasure."""
    if isinstance(actor, Participant):
        participant = participant or actor
    if participant:
        cohort = cohort or participant.cohort
    if cohort and cohort.is_rehearsal:
        return  # It holds no real person's data, and its entries could never be deleted.
    entry = AuditEntry.objects.create(
        action=action,
        actor=_name_of(actor),
        cohort_name=cohort.name if cohort else "",
        about_participant=participant is not None,
        detail=_without_identity(detail, participant),
    )
    if participant:
        AuditSubject.objects.create(entry=entry, participant=participant)


def search(text: str = "", action: str = "") -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.select_related("subject__participant")
    if action:
        entries = entries.filter(action=action)
    if text:
        subject = (f"subject__participant__{name}" for name in ("pseudonym", "name", "email"))
        found = containing(text, "actor", "cohort_name", "detail", *subject)
        found |= Q(actor__in=User.objects.filter(containing(text, "name")).values("email"))
        titled = Cohort.objects.filter(containing(text, "sessions__title"))
        newest = titled.order_by("-sessions__created_at").values_list("sessions", flat=True)
        for pk in newest[:_MOST_TITLES]:
            found |= Q(detail__contains=pk)
        entries = entries.filter(found)
    return entries


def name_sessions(entries: Iterable[AuditEntry], with_ids: bool = False) -> None:
    """In these entries' details, give each session that still exists by its title."""
    found = list(entries)
    named = {pk for entry in found for pk in _SESSION.findall(entry.detail)}
    rows = Cohort.objects.filter(sessions__in=named).values_list("sessions", "sessions__title")
    titles = {str(pk): title for pk, title in rows}

    def title_of(mention: re.Match[str]) -> str:
        if mention[1] not in titles:
            return mention[0]
        return f"session “{titles[mention[1]]}”" + f" ({mention[1]})" * with_ids

    for entry in found:
        entry.detail = _SESSION.sub(title_of, entry.detail)


def rows(entries: QuerySet[AuditEntry]) -> Iterator[tuple[str, ...]]:
    """A table with its header, newest first. No cursor stays open while a slow reader reads."""
    yield "time", "action", "actor", "cohort", "participant", "detail"
    batch = list(entries[:1000])
    while batch:
        name_sessions(batch, with_ids=True)
        for entry in batch:
            what = entry.at.isoformat(timespec="seconds"), entry.action, entry.actor
            yield *what, entry.cohort_name, entry.participant_label, entry.detail
        batch = list(entries.filter(pk__lt=batch[-1].pk)[:1000])


def _name_of(actor: User | Participant | None) -> str:
    if ledger.is_replaying():  # The ledger does not say who decided.
        return "System, after a restore"
    return actor.email if isinstance(actor, User) else "Participant" if actor else "System"


def _without_identity(detail: str, participant: Participant | None) -> str:
    patterns = [r"(?<![^\W_])P-[2-9A-Z]{6}(?![^\W_])"]
    if participant:
        known = participant.email, participant.name, str(participant.pk), participant.pk.hex
        patterns += [rf"(?i:(?<![^\W_]){re.escape(text)}(?![^\W_]))" for text in known if text]
    return re.sub("|".join(patterns), "[participant]", detail)
