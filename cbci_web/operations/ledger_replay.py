"""Carries out the ledger's decisions that a restored database lacks, as the product first did.

Replaying only takes away. What was given after the backup, such as a new consent, is lost with
everything else that came after it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from django.db.models import Model

from analytics import api_tokens
from analytics.exchange import drafts
from analytics.models import ApiToken, Captions, Job, Note, Webhook
from analytics.outgoing import webhooks
from analytics.words import captions
from devices import registry
from devices.models import Device
from participants import cohorts, consent, erasure, ledger, links, staff
from participants.ledger_file import Entry, Kind
from participants.models import Cohort, Participant, User
from sessions import lifecycle
from sessions import links as session_links
from sessions.guests import door
from sessions.models import Event, Session, SessionLink
from sessions.planning import removal
from sessions.speech import own_traces


def replay() -> int:
    """Return how many of the decisions were about something that the database holds."""

    @cache
    def pks_by_key(model: type[Model]) -> dict[str, object]:
        return {ledger.key(pk): pk for pk in model._default_manager.values_list("pk", flat=True)}

    applied = []
    for entry in ledger.unapplied():
        model, apply = ACTIONS[entry.kind]
        with ledger.replaying(entry):
            pk = pks_by_key(model).get(entry.subject)
            if subject := pk and model._default_manager.filter(pk=pk).first():
                apply(subject, entry)
                applied.append(entry.kind)
    if Kind.ERASED in applied:
        erasure.rewrite_database_file()
    return len(applied)


def _withdraw(person: Participant, entry: Entry) -> None:
    if _answered_before(person, entry):
        consent.withdraw(person)


def _narrow_consent(person: Participant, entry: Entry) -> None:
    if _answered_before(person, entry):
        consent.narrow(person, entry.removed, entry.at)


def _answered_before(person: Participant, entry: Entry) -> bool:
    """A later answer stands. A backup can hold one if the entry's own transaction failed."""
    answer = consent.standing(person)
    return answer is not None and answer.given_at <= entry.at


def _forget_address(person: Participant, _: Entry) -> None:
    """The ledger does not know the new address, and the old one must not be sent a link."""
    person.email = ""
    cohorts.save_participant(person, None)


def _restrict_cohort(cohort: Cohort, entry: Entry) -> None:
    cohort.min_group_size = max(cohort.min_group_size, entry.min_group_size or 0)
    for permission in set(cohorts.PERMISSIONS).intersection(entry.removed):
        setattr(cohort, permission, False)
    cohorts.save(cohort, None)


def _restrict_account(user: User, entry: Entry) -> None:
    staff.change(
        user,
        name=user.name,
        roles=[role for role in user.roles if role not in entry.removed],
        cohorts=[c for c in user.cohorts.all() if ledger.key(c.pk) not in entry.removed],
        is_active=user.is_active and entry.kind != Kind.ACCOUNT_CLOSED,
        actor=None,
    )


def _delete_session(session: Session, _: Entry) -> None:
    """In the backup it may still be running, or hold data that expired before it was deleted."""
    lifecycle.revoke_overlay(session)
    session_links.revoke(session.links.all())
    if removal.can_delete(session):
        removal.delete(session)


def _delete_loudness(session: Session, entry: Entry) -> None:
    for host in User.objects.all():
        if ledger.key(host.pk) in entry.removed:
            own_traces.erase(host, session)


# For each kind of decision: what its subject is, and what is done to it.
ACTIONS: dict[Kind, tuple[type[Model], Callable[[Any, Entry], object]]] = {
    Kind.ERASED: (Participant, lambda person, _: erasure.erase(person)),
    Kind.WITHDRAWN: (Participant, _withdraw),
    Kind.CONSENT_NARROWED: (Participant, _narrow_consent),
    Kind.PARTICIPANT_ARCHIVED: (
        Participant,
        lambda person, _: cohorts.set_participant_archived(person, True, None),
    ),
    Kind.ADDRESS_CHANGED: (Participant, _forget_address),
    Kind.LINKS_REVOKED: (Participant, lambda person, _: links.revoke(person)),
    Kind.DEVICE_REVOKED: (Device, lambda device, _: registry.revoke(device)),
    Kind.COHORT_ARCHIVED: (Cohort, lambda cohort, _: cohorts.set_archived(cohort, True, None)),
    Kind.COHORT_RESTRICTED: (Cohort, _restrict_cohort),
    Kind.ACCOUNT_CLOSED: (User, _restrict_account),
    Kind.ACCOUNT_RESTRICTED: (User, _restrict_account),
    Kind.ACCOUNT_SIGNED_OUT: (User, lambda user, _: staff.sign_out_everywhere(user, None)),
    Kind.PASSWORD_CHANGED: (User, lambda user, _: staff.set_password(user, None)),
    Kind.API_TOKEN_REVOKED: (ApiToken, lambda token, _: api_tokens.revoke(token)),
    Kind.OVERLAY_REVOKED: (Session, lambda session, _: lifecycle.revoke_overlay(session)),
    Kind.SESSION_LINK_REVOKED: (
        SessionLink,
        lambda link, _: session_links.revoke(SessionLink.objects.filter(pk=link.pk)),
    ),
    Kind.WEBHOOK_REMOVED: (Webhook, lambda webhook, _: webhooks.remove(webhook.cohort)),
    Kind.DOOR_CLOSED: (Session, lambda session, _: door.set_closed(session, True)),
    Kind.EVENT_CLOSED: (Event, lambda event, _: door.set_closed(event, True)),
    Kind.SESSION_DELETED: (Session, _delete_session),
    Kind.LOUDNESS_DELETED: (Session, _delete_loudness),
    Kind.NOTE_DELETED: (Note, lambda note, _: note.delete()),
    Kind.CAPTIONS_DELETED: (Captions, lambda stored, _: captions.delete(stored.session)),
    Kind.UPLOAD_DISCARDED: (Job, lambda job, _: drafts.discard(job, None)),
}
