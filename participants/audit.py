"""The audit log: who did what, and about whom."""

import re
from collections.abc import Iterator

from django.db import transaction
from django.db.models import Q, QuerySet

from participants import ledger
from participants.models import Action, AuditEntry, AuditSubject, Cohort, Participant, User

__all__ = ["Action", "record", "rows", "search"]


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
        entries = entries.filter(
            Q(actor__icontains=text)
            | Q(cohort_name__icontains=text)
            | Q(detail__icontains=text)
            | Q(subject__participant__pseudonym__icontains=text)
            | Q(subject__participant__name__icontains=text)
            | Q(subject__participant__email__icontains=text)
        )
    return entries


def rows(entries: QuerySet[AuditEntry]) -> Iterator[tuple[str, ...]]:
    """A table with its header, newest first. No cursor stays open while a slow reader reads."""
    yield "time", "action", "actor", "cohort", "participant", "detail"
    batch = list(entries[:1000])
    while batch:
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
