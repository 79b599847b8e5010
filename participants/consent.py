"""Who has agreed to what. Every flow of EEG asks here."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import cache
from itertools import compress
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import BooleanField, Exists, ExpressionWrapper, Max, OuterRef, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone

from participants import audit, ledger, starting_form
from participants.models import Action, Cohort, Consent, ConsentForm, Participant, Purpose, User
from participants.signals import announce_access_change


class ConsentError(ValueError):
    """An answer that cannot be accepted. The message says why."""


def consenting(purpose: Purpose) -> QuerySet[Participant]:
    """The participants whose consent to `purpose` is current.

    A new form or archiving stops new recording only. Were it to end the other purposes too,
    an administrator's edit would delete the EEG that people chose to have kept.
    """
    answers = Consent.objects.filter(ended_at=None, **{purpose.value: True})
    answers = answers.filter(_lets_record()) if purpose == Purpose.LIVE else answers
    return Participant.objects.filter(pk__in=answers.values("participant"))


def _lets_record() -> Q:
    newer_forms = ConsentForm.objects.filter(
        cohort=OuterRef("form__cohort"), version__gt=OuterRef("form__version")
    )
    return Q(
        ~Exists(newer_forms), participant__archived_at=None, participant__cohort__archived_at=None
    )


def agreeing(purpose: Purpose) -> QuerySet[Participant]:
    """The participants whose standing answer is yes, even if it does not let them record now."""
    answers = Consent.objects.filter(ended_at=None, **{purpose.value: True})
    return Participant.objects.filter(pk__in=answers.values("participant"))


def allows(participant_id: UUID, purpose: Purpose) -> bool:
    return purpose in allowed(participant_id)


def allowed(participant_id: UUID) -> frozenset[Purpose]:
    return purposes_of([participant_id]).get(participant_id, frozenset())


def purposes_of(participant_ids: Collection[UUID]) -> dict[UUID, frozenset[Purpose]]:
    """What `consenting` says of these people, for every purpose. No answer means no entry."""
    rows = _standing_answers().filter(participant__in=participant_ids)
    return {row[0]: _agreed(row[1:]) for row in rows}


@cache
def _agreed(row: tuple[bool, ...]) -> frozenset[Purpose]:
    lets_record, *answers = row
    agreed = frozenset(compress(Purpose, answers))
    return agreed if lets_record else agreed - {Purpose.LIVE}


@cache
def _standing_answers() -> QuerySet[Consent, tuple[Any, ...]]:
    """Only filter it. To build it again would take longer than the database takes to answer."""
    lets_record = ExpressionWrapper(_lets_record(), BooleanField())
    answers = Consent.objects.filter(ended_at=None)
    return answers.values_list("participant", lets_record, *Purpose.values)


def raw_refused_until_s(participant_ids: Iterable[Any]) -> dict[UUID, float]:
    """For those who agreed to keeping raw EEG only after a refusal: when that refusal ended."""
    refusals = Consent.objects.filter(participant__in=participant_ids, keep_raw=False)
    ends = refusals.exclude(ended_at=None).values_list("participant").annotate(Max("ended_at"))
    return {pk: ended_at.timestamp() for pk, ended_at in ends.order_by()}


def untold_of_linking() -> QuerySet[Participant]:
    """Those who last agreed to something on a form that does not say that staff can link them.

    It includes people who declined research or have withdrawn. They are still in the group's
    figures, from which an analyst could subtract everyone else.
    """
    agreed = Consent.objects.exclude(**dict.fromkeys(Purpose.values, False))
    told_since = agreed.filter(
        participant=OuterRef("participant"),
        form__allows_linking=True,
        form__version__gt=OuterRef("form__version"),
    )
    untold = agreed.filter(~Exists(told_since), form__allows_linking=False)
    return Participant.objects.filter(pk__in=untold.values("participant"))


def standing(participant: Participant) -> Consent | None:
    return participant.consents.filter(ended_at=None).select_related("form").first()


def current_form(cohort: Cohort) -> ConsentForm:
    """The newest form. A cohort that has none gets the starting one."""
    if form := cohort.consent_forms.first():
        return form
    defaults = {**starting_form.WORDING, **_promises(cohort)}
    return cohort.consent_forms.get_or_create(version=1, defaults=defaults)[0]


def wording_of(form: ConsentForm) -> dict[str, str]:
    return {name: getattr(form, name) for name in starting_form.WORDING}


def next_form(cohort: Cohort, wording: Mapping[str, str]) -> ConsentForm:
    """The version that `publish` would store."""
    version = current_form(cohort).version + 1
    return ConsentForm(cohort=cohort, version=version, **wording, **_promises(cohort))


def announce_suspension(cohort: Cohort) -> None:
    """Call it in the transaction that stops a cohort's recording, before the change is saved."""
    for person in consenting(Purpose.LIVE).filter(cohort=cohort).values_list("pk", flat=True):
        announce_access_change(person)


@transaction.atomic
def publish(cohort: Cohort, wording: Mapping[str, str], actor: User | None = None) -> ConsentForm:
    """Publish a new version. Nobody is recorded again until they have answered it."""
    form = next_form(cohort, wording)
    announce_suspension(cohort)
    form.save()
    audit.record(Action.FORM_PUBLISHED, actor=actor, cohort=cohort, detail=str(form))
    return form


@transaction.atomic
def give(participant: Participant, form: ConsentForm, purposes: Collection[Purpose]) -> Consent:
    """The participant's own answer, which replaces their last one. No purposes means no.

    A purpose that the form does not ask about is not agreed to.
    """
    if form != current_form(participant.cohort):
        raise ConsentError("The form changed while you were reading. Please read this version.")
    answer = _replace(participant, form.wording.keys() & set(purposes), form=form)
    action = Action.CONSENT_GIVEN if answer.purposes else Action.CONSENT_DECLINED
    audit.record(action, actor=participant, detail=f"Version {form.version}: {answer.summary}")
    return answer


@transaction.atomic
def record_basis(
    participant: Participant, basis: str, purposes: Collection[Purpose], actor: User | None = None
) -> Consent:
    """Consent for a seat that no one sits in: simulated EEG, or a recording made elsewhere."""
    if participant.links.exists() or participant.consents.exclude(form=None).exists():
        raise ConsentError("This participant answers for themselves, so nobody else can.")
    if not basis.strip():
        raise ConsentError("Say on what basis this EEG may be used.")
    answer = _replace(participant, purposes, basis=basis)
    audit.record(Action.BASIS_RECORDED, actor=actor, participant=participant, detail=answer.summary)
    return answer


@transaction.atomic
def hand_over(participant: Participant) -> None:
    """Someone is taking this seat, so a recorded basis no longer covers any new EEG."""
    answer = standing(participant)
    if answer and answer.form is None and answer.live:
        remaining = set(answer.purposes) - {Purpose.LIVE, Purpose.COHORT}
        _replace(participant, remaining, basis=answer.basis)


@transaction.atomic
def withdraw(participant: Participant, actor: User | None = None) -> None:
    """End every purpose at once. `actor` is the member of staff, if it is not the participant."""
    if ended := _end(participant):
        audit.record(Action.CONSENT_WITHDRAWN, actor=actor or participant, participant=participant)
        ledger.record(ledger.Kind.WITHDRAWN, participant.pk, at=ended.ended_at)


@transaction.atomic
def narrow(participant: Participant, removed: Collection[str], at: datetime) -> None:
    """Take purposes out of the standing answer, as the participant did at a time in the past."""
    if (answer := standing(participant)) and not set(answer.purposes).isdisjoint(removed):
        remaining = [purpose for purpose in answer.purposes if purpose not in removed]
        narrowed = _replace(participant, remaining, answer.form, answer.basis)
        Consent.objects.filter(pk=answer.pk).update(ended_at=at)
        Consent.objects.filter(pk=narrowed.pk).update(given_at=at)
        action = Action.CONSENT_GIVEN if remaining else Action.CONSENT_DECLINED
        audit.record(action, participant=participant, detail=f"Narrowed to: {narrowed.summary}")


def copy_of(answer: Consent) -> str:
    """The form and the answer to it, as plain text for the participant to keep."""
    return render_to_string("participants/consent_copy.txt", {"answer": answer})


def _promises(cohort: Cohort) -> dict[str, int]:
    names = ("min_group_size", "retention_days", "allows_guests", "allows_linking")
    return {name: getattr(cohort, name) for name in names}


def _end(participant: Participant) -> Consent | None:
    """End the standing answer, if there is one, and return it."""
    # The lock makes two answers sent at once take turns.
    if not _locked(participant.pk):
        raise Participant.DoesNotExist
    announce_access_change(participant.pk)
    if answer := standing(participant):
        # A restore compares these times, so a clock that was set back must not reverse them.
        answer.ended_at = max(timezone.now(), answer.given_at)
        answer.save(update_fields=["ended_at"])
    return answer


def _locked(participant_id: UUID) -> QuerySet[Participant, UUID]:
    found = Participant.objects.filter(pk=participant_id)
    return found.select_for_update().values_list("pk", flat=True)


def _replace(
    participant: Participant,
    purposes: Collection[Purpose],
    form: ConsentForm | None = None,
    basis: str = "",
) -> Consent:
    ended = _end(participant)
    answers = {purpose.value: purpose in purposes for purpose in Purpose}
    answer = Consent.objects.create(participant=participant, form=form, basis=basis, **answers)
    if ended and (removed := set(ended.purposes) - set(purposes)):
        ledger.record(ledger.Kind.CONSENT_NARROWED, participant.pk, removed, at=ended.ended_at)
    return answer
