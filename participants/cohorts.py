"""Changes to cohorts and their participants, and what follows from each."""

from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from participants import audit, consent, ledger, links
from participants.models import Action, Cohort, Consent, Participant, Purpose, User
from participants.signals import announce_access_change

PERMISSIONS = ("allows_guests", "allows_linking")


def needs_first(user: User) -> bool:
    """Whether this person is setting up an empty installation, to host in it themself."""
    return user.is_administrator and user.is_host and not Cohort.objects.exists()


@transaction.atomic
def save(cohort: Cohort, actor: User | None) -> bool:
    """Save the settings. True if they promise less than the form did, which is then renewed."""
    verb = "Created" if cohort._state.adding else "Changed"
    stored = Cohort.objects.filter(pk=cohort.pk).first()
    cohort.save()
    if stored:
        _record_restrictions(stored, cohort)
    elif actor and (actor.is_host or actor.is_analyst):
        actor.cohorts.add(cohort)
    detail = f"{verb}: groups of {cohort.min_group_size} or more, {cohort.retention_days} days"
    detail += f", up to {cohort.most_guests} guests" if cohort.allows_guests else ""
    detail += ", analysts may hold other roles" if cohort.allows_linking else ""
    audit.record(Action.COHORT_CHANGED, actor=actor, cohort=cohort, detail=detail)
    form = consent.current_form(cohort)
    is_weaker = (
        cohort.min_group_size < form.min_group_size
        or cohort.retention_days > form.retention_days
        or (cohort.allows_guests and not form.allows_guests)
        or (cohort.allows_linking and not form.allows_linking)
    )
    if is_weaker:
        consent.publish(cohort, consent.wording_of(form), actor)
    return is_weaker


def _record_restrictions(before: Cohort, after: Cohort) -> None:
    """A shorter retention period is left out, since a restore may be meant to undo just that."""
    removed = [name for name in PERMISSIONS if getattr(before, name) and not getattr(after, name)]
    raised = after.min_group_size if after.min_group_size > before.min_group_size else None
    if removed or raised:
        ledger.record(ledger.Kind.COHORT_RESTRICTED, after.pk, removed, min_group_size=raised)


def retention_days(cohort: Cohort) -> int:
    """The cohort's period, or a shorter one that a standing consent was promised."""
    answers = Consent.objects.filter(form__cohort=cohort, ended_at=None)
    agreed = answers.exclude(**dict.fromkeys(Purpose.values, False))
    promised = agreed.aggregate(days=Min("form__retention_days"))["days"]
    return min(cohort.retention_days, promised or cohort.retention_days)


@transaction.atomic
def set_archived(cohort: Cohort, archived: bool, actor: User | None) -> None:
    consent.announce_suspension(cohort)
    cohort.archived_at = timezone.now() if archived else None
    cohort.save(update_fields=["archived_at"])
    detail = "Archived" if archived else "Restored"
    audit.record(Action.COHORT_CHANGED, actor=actor, cohort=cohort, detail=detail)
    if archived:
        ledger.record(ledger.Kind.COHORT_ARCHIVED, cohort.pk)


@transaction.atomic
def save_participant(participant: Participant, actor: User | None) -> None:
    """A new address revokes the links sent to the old one, which may be someone else's."""
    stored = Participant.objects.filter(pk=participant.pk).first()
    participant.save()
    detail = "Name or email changed" if stored else "Added"
    audit.record(Action.PARTICIPANT_CHANGED, actor=actor, participant=participant, detail=detail)
    if stored and stored.email and stored.email != participant.email:
        links.revoke(participant, actor)
        ledger.record(ledger.Kind.ADDRESS_CHANGED, participant.pk)


@transaction.atomic
def set_participant_archived(participant: Participant, archived: bool, actor: User | None) -> None:
    participant.archived_at = timezone.now() if archived else None
    participant.save(update_fields=["archived_at"])
    detail = "Archived" if archived else "Restored"
    audit.record(Action.PARTICIPANT_CHANGED, actor=actor, participant=participant, detail=detail)
    announce_access_change(participant.pk)
    if archived:
        ledger.record(ledger.Kind.PARTICIPANT_ARCHIVED, participant.pk)
