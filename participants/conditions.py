"""The groups into which a study divides a cohort."""

import secrets
from collections import Counter
from collections.abc import Iterable, Sequence

from django.db import transaction
from django.db.models import QuerySet

from participants import audit
from participants.models import Action, Cohort, Participant, User


def names_in(cohorts: Iterable[Cohort]) -> list[str]:
    given = Participant.objects.filter(cohort__in=cohorts, archived_at=None).exclude(condition="")
    return sorted(given.values_list("condition", flat=True).distinct())


def sizes(cohort: Cohort) -> Counter[str]:
    """Count the members in each condition. Those without one are under the empty name."""
    return Counter(sorted(_members(cohort).values_list("condition", flat=True)))


@transaction.atomic
def draw(cohort: Cohort, names: Sequence[str], actor: User) -> int:
    """Give a condition at random to each member who has none, and return how many they were.

    Each goes to a condition that is smallest just then, so later arrivals keep the balance.
    """
    Cohort.objects.select_for_update().get(pk=cohort.pk)
    people, counts = list(_members(cohort).filter(condition="")), sizes(cohort)
    (chance := secrets.SystemRandom()).shuffle(people)
    for person in people:
        person.condition = min(names, key=lambda name: (counts[name], chance.random()))
        counts[person.condition] += 1
    Participant.objects.bulk_update(people, ["condition"], batch_size=500)
    detail = f"Conditions drawn for {len(people)} people"
    audit.record(Action.COHORT_CHANGED, actor=actor, cohort=cohort, detail=detail)
    return len(people)


@transaction.atomic
def clear(cohort: Cohort, actor: User) -> None:
    cohort.participants.update(condition="")
    audit.record(Action.COHORT_CHANGED, actor=actor, cohort=cohort, detail="Conditions cleared")


def _members(cohort: Cohort) -> QuerySet[Participant]:
    return cohort.participants.filter(is_guest=False, archived_at=None)
