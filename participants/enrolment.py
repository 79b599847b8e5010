"""Adding people to a cohort: a guest, or a roster. A roster adds all or none, and nobody twice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.db import transaction

from participants import audit, cohorts
from participants.models import Action, Cohort, Participant, User
from participants.models.people import new_pseudonym
from participants.roster import RosterEntry, RosterError, tidy


@dataclass(frozen=True)
class Step:
    """What an import would do with one row."""

    person: RosterEntry
    is_new: bool = False
    completes: Participant | None = None  # someone who was added without an email
    fault: str = ""
    note: str = ""


def plan(cohort: Cohort, people: Sequence[RosterEntry]) -> list[Step]:
    """People are the same if their email is. Where either has none, the name decides."""
    members = list(cohort.participants.filter(is_guest=False))
    # Who is known, by email and by name, with the words that say from where.
    known = {key: _place(member) for member in members for key in _keys(member)}
    without_email = {_key(member.name): member for member in members if not member.email}
    first_with: dict[str, RosterEntry] = {}
    steps = []
    for person in sorted(people, key=lambda person: not person.email):
        first = first_with.setdefault(person.email, person) if person.email else person
        if person.fault:
            step = Step(person, fault=person.fault)
        elif _key(first.name) != _key(person.name):
            step = Step(person, fault=f"Row {first.line} has this email, with another name.")
        elif place := known.get(_keys(person)[0]):
            step = Step(person, note=place)
        elif member := without_email.pop(_key(person.name), None):
            step = Step(person, completes=member, note=f"{_place(member)}: gets this email")
        else:
            step = Step(person, is_new=True)
        steps.append(step)
        if not step.fault:
            for key in _keys(person):
                known.setdefault(key, f"Same as row {person.line}")
    return sorted(steps, key=lambda step: step.person.line)


@transaction.atomic
def enrol(cohort: Cohort, people: Sequence[RosterEntry], actor: User) -> int:
    """Add whoever is new, and return how many that was. Everyone gets their row's condition."""
    Cohort.objects.select_for_update().get(pk=cohort.pk)  # two imports at once take turns
    steps = plan(cohort, people)
    for step in steps:
        if step.fault:
            raise RosterError(f"Row {step.person.line}: {step.fault}")
        if step.completes:
            step.completes.email = step.person.email
            cohorts.save_participant(step.completes, actor)
    new = [step.person for step in steps if step.is_new]
    Participant.objects.bulk_create(
        Participant(cohort=cohort, name=person.name, email=person.email, pseudonym=pseudonym)
        for person, pseudonym in zip(new, _unused_pseudonyms(cohort), strict=False)
    )
    given = {_keys(person)[0]: person.condition for person in people if person.condition}
    members = list(cohort.participants.filter(is_guest=False)) if given else []
    for member in members:
        member.condition = next(filter(None, map(given.get, _keys(member))), member.condition)
    Participant.objects.bulk_update(members, ["condition"], batch_size=500)
    detail = f"Roster: {len(new)} of {len(steps)} added"
    audit.record(Action.IMPORTED, actor=actor, cohort=cohort, detail=detail)
    return len(new)


def add_guest(cohort: Cohort, name: str) -> Participant:
    """Staff's pages call every guest "Guest". The name that they gave, if any, is kept apart."""
    pseudonym = next(iter(_unused_pseudonyms(cohort)))
    return cohort.participants.create(
        name="Guest", is_guest=True, guest_name=tidy(name), pseudonym=pseudonym
    )


def _place(member: Participant) -> str:
    return "Already in the cohort" + (", archived" if member.archived_at else "")


def _keys(person: RosterEntry | Participant) -> list[tuple[str, str]]:
    """What someone is recognised by, the surest first."""
    by_name = ("name", _key(person.name))
    return [("email", person.email.lower()), by_name] if person.email else [by_name]


def _key(name: str) -> str:
    return tidy(name).casefold()


def _unused_pseudonyms(cohort: Cohort) -> Iterable[str]:
    taken = set(cohort.participants.values_list("pseudonym", flat=True))
    while True:
        if (pseudonym := new_pseudonym()) not in taken:
            taken.add(pseudonym)
            yield pseudonym
