from collections.abc import Collection
from uuid import UUID

import pytest

from participants import consent
from participants.models import Participant, Purpose
from participants.prepared import prepared, update
from tests.support.people import make_participant

pytestmark = pytest.mark.django_db


@prepared
def named(participant_ids: Collection[UUID], name: str):
    return Participant.objects.filter(pk__in=participant_ids, name=name).select_related("cohort")


def test_each_call_reads_afresh_with_its_own_arguments(cohort):
    one, other = people = [make_participant(cohort) for _ in range(2)]
    one.name, other.name = "O'Neil; --", "Lee"
    update(people, ["name"])

    assert named([one.pk, other.pk], one.name) == [one]
    assert named([one.pk], "Lee") == named([], "Lee") == []
    assert named([other.pk], "Lee")[0].cohort == cohort
    Participant.objects.filter(pk=other.pk).update(name="Kim")
    assert named([other.pk], "Lee") == []


@pytest.mark.consent
def test_the_quick_reading_of_consent_agrees_with_the_full_one(cohort):
    people = [make_participant(cohort, purposes=()) for _ in range(4)]
    for person in people[:2]:
        consent.give(person, consent.current_form(cohort), list(Purpose))
    consent.withdraw(people[0])
    form = consent.publish(cohort, consent.wording_of(consent.current_form(cohort)))
    consent.give(people[2], form, [Purpose.LIVE])

    quick = consent.purposes_of([person.pk for person in people])

    assert quick[people[1].pk] == set(Purpose) - {Purpose.LIVE}
    for purpose in Purpose:
        agreeing = {pk for pk, own in quick.items() if purpose in own}
        assert agreeing == {person.pk for person in consent.consenting(purpose)}


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("shape", ["values", "values_list"])
def test_rows_are_the_same_as_the_orms(cohort, shape, count):
    def build(cohort_id: UUID):
        found = Participant.objects.filter(cohort=cohort_id).order_by("pk")
        return getattr(found, shape)("pk", "is_guest", "archived_at", "consents__given_at")

    for _ in range(count):
        make_participant(cohort)

    assert prepared(build)(cohort.pk) == list(build(cohort.pk))
