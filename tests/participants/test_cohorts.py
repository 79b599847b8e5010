from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from participants import consent, tasks
from participants.models import Cohort, Participant, Purpose
from participants.signals import retention_due

SETTINGS = {"name": "Product team", "min_group_size": 3, "retention_days": 90}


def days_kept():
    due = {}

    def hear(cohort, before, **_):
        due[cohort.name] = round((timezone.now() - before) / timedelta(days=1))

    retention_due.connect(hear)
    tasks.enforce_retention()
    retention_due.disconnect(hear)
    return due


def test_a_new_cohort_has_a_consent_form(office):
    office.post(reverse("cohort-new"), SETTINGS | {"retention_days": 30})

    assert Cohort.objects.get().consent_forms.get().retention_days == 30


@pytest.mark.parametrize(
    "wrong",
    [{"min_group_size": 2}, {"retention_days": 0}, {"retention_days": 10**9}, {"name": " "}],
)
def test_impossible_settings_are_refused(office, wrong):
    assert list(office.post(reverse("cohort-new"), SETTINGS | wrong).context["form"].errors) == [
        *wrong
    ]
    assert not Cohort.objects.exists()


def test_participants_are_searched_paged_and_archived(office, cohort, newcomer):
    Participant.objects.bulk_create(Participant(cohort=cohort, name=f"N{n}") for n in range(60))

    def listed(**query):
        return list(office.get(reverse("cohort-detail", args=[cohort.pk]), query).context["page"])

    assert (len(listed()), len(listed(page=2))) == (50, 11)
    assert listed(q="müller zoë") == listed(q=newcomer.pseudonym.lower()) == [newcomer]
    assert listed(q="%") == []
    office.post(reverse("participant-archive", args=[newcomer.pk]))
    assert (listed(q="zoe"), listed(show="archived")) == ([], [newcomer])


def test_the_list_takes_no_query_per_person(office, cohort, django_assert_max_num_queries):
    for number in range(20):
        person = Participant.objects.create(cohort=cohort, name=f"N{number}")
        consent.give(person, consent.current_form(cohort), [Purpose.LIVE])

    with django_assert_max_num_queries(13):
        assert "20 can be recorded" in office.get(reverse("cohort-detail", args=[cohort.pk])).text


def test_the_list_shows_each_persons_latest_answer(office, volunteer):
    def shown():
        return office.get(reverse("cohort-detail", args=[volunteer.cohort_id])).text

    consent.withdraw(volunteer)
    assert "Withdrawn" in shown()
    consent.give(volunteer, consent.current_form(volunteer.cohort), [])
    assert "Declined" in shown()


def test_an_email_is_in_a_cohort_once(office, newcomer):
    url = reverse("participant-add", args=[newcomer.cohort_id])

    assert "already has this" in office.post(url, {"name": "Z", "email": "ZOE@example.org"}).text


@pytest.mark.consent
def test_a_shorter_period_applies_once_confirmed_and_asks_nobody_again(office, volunteer):
    Cohort.objects.create(name="Old", retention_days=7, archived_at=timezone.now())
    url = reverse("cohort-settings", args=[volunteer.cohort_id])
    assert "older than 10 days" in office.post(url, SETTINGS | {"retention_days": 10}).text
    assert days_kept()["Product team"] == 90

    office.post(url, SETTINGS | {"retention_days": 10, "confirm": "on"})

    assert days_kept() == {"Old": 7, "Product team": 10}
    assert consent.allows(volunteer.pk, Purpose.LIVE)


@pytest.mark.consent
def test_a_longer_period_waits_for_those_who_were_promised_less(office, volunteer):
    url = reverse("cohort-settings", args=[volunteer.cohort_id])
    office.post(url, SETTINGS | {"retention_days": 365})

    assert days_kept() == {"Product team": 90}
    assert not consent.allows(volunteer.pk, Purpose.LIVE)
    consent.give(volunteer, consent.current_form(volunteer.cohort), [Purpose.LIVE])
    assert days_kept() == {"Product team": 365}
