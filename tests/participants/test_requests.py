"""What an administrator does for someone who asks by mail or in person."""

import pytest
from django.urls import reverse

from participants import cohorts, consent, enrolment
from participants.models import Action, AuditEntry, Cohort, Role
from tests.support.people import client_for, make_staff

pytestmark = pytest.mark.consent


def found(browser, words):
    return list(browser.get(reverse("participant-search"), {"q": words}).context["page"])


def test_a_person_is_found_in_every_cohort(office, administrator, newcomer):
    again = Cohort.objects.create(name="Alumni").participants.create(
        name="Z. Müller", email=newcomer.email
    )
    cohorts.set_participant_archived(again, True, administrator)
    newcomer.cohort.participants.create(name="Someone else")

    assert found(office, "ZOE@example.org") == [again, newcomer]
    assert found(office, newcomer.pseudonym) == [newcomer]
    assert found(office, " ") == []


def test_a_host_cannot_find_a_guest_by_name(office, cohort):
    guest = enrolment.add_guest(cohort, "Greta")
    hosting = client_for(make_staff([Role.ADMINISTRATOR, Role.HOST], email="both@example.org"))

    assert (found(office, "Greta"), found(hosting, "Greta")) == ([guest], [])
    assert "Greta" not in hosting.get(reverse("participant-search"), {"q": guest.pseudonym}).text


def test_an_administrator_withdraws_for_someone(office, administrator, volunteer, announced):
    url = reverse("participant-withdraw", args=[volunteer.pk])
    assert (
        "Withdraw for them" in office.get(reverse("participant-detail", args=[volunteer.pk])).text
    )

    assert announced(lambda: office.post(url)) == [volunteer.pk]

    assert consent.standing(volunteer) is None
    assert "Withdraw for them" not in office.post(url, follow=True).text
    assert AuditEntry.objects.get(action=Action.CONSENT_WITHDRAWN).actor == administrator.email


def test_an_erasure_gives_a_receipt_that_names_nobody(office, volunteer, redis):
    url = reverse("participant-erase", args=[volunteer.pk])

    page = office.post(url, {"confirm": "on"}, follow=True)

    [(address, _)] = page.redirect_chain
    number = AuditEntry.objects.get(action=Action.ERASED).receipt
    file = office.get(address + "?download").getvalue().decode()
    for text in (page.text, file):
        assert all(part in text for part in (number, "Product team", "Group figures"))
        assert not any(part in text for part in ("Zoë", volunteer.email, volunteer.pseudonym))
    assert "<" not in file
    assert address in office.get(reverse("audit-log")).text
