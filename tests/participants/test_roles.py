"""Accounts with several roles, and the first steps of someone who works alone."""

import re

import pytest
from django.urls import reverse

from participants import consent, staff
from participants.models import Action, AuditEntry, Cohort, Purpose, Role, User
from sessions.models import Session
from tests.support.people import client_for, make_participant

pytestmark = [pytest.mark.consent, pytest.mark.django_db]

PASSWORD = "quiet harbour lantern"
SETTINGS = {"name": "Product team", "min_group_size": 3, "retention_days": 90}


def as_shown(page, **typed):
    """What a browser would post from the page's form, with only `typed` filled in."""
    form = page.context["form"]
    return {field.name: field.value() for field in form if field.value()} | typed


def test_three_forms_lead_from_an_empty_installation_to_a_meeting(client, redis):
    account = {"name": "Ada", "email": "ada@example.org"}
    typed = iter(
        [
            account | {"password": PASSWORD, "password_again": PASSWORD},
            {},
            lambda: {"title": "Kick-off", "cohort": Cohort.objects.get().pk},
        ]
    )
    page, steps = client.get(staff.first_run_link()), 0

    while page.resolver_match.url_name != "console":
        answers = next(typed)
        answers = answers() if callable(answers) else answers
        page = client.post(page.request["PATH_INFO"], as_shown(page, **answers), follow=True)
        steps += 1

    assert steps == 3
    form = consent.current_form(Session.objects.get().cohort)
    assert (form.version, form.allows_guests, form.allows_linking) == (1, False, False)
    assert form.min_group_size == 8


def test_an_invitation_can_give_several_roles(office, cohort):
    details = {"name": "Hal", "email": "hal@example.org", "cohorts": [cohort.pk]}

    assert "Tick at least one role" in office.post(reverse("staff-invite"), details).text
    office.post(reverse("staff-invite"), details | {"role": ["analyst", "host"]})

    assert User.objects.get(name="Hal").roles == [Role.HOST, Role.ANALYST]
    assert AuditEntry.objects.get(action=Action.STAFF_ADDED).detail == (
        "hal@example.org: host and analyst of Product team"
    )
    found = office.get(reverse("staff-list"), {"q": "analyst"}).context["page"]
    assert [member.name for member in found] == ["Hal"]


def test_an_administrator_can_make_themself_a_host(office, administrator, cohort):
    change = {"role": ["administrator", "host"], "cohorts": [cohort.pk], "is_active": "on"}

    office.post(reverse("staff-edit", args=[administrator.pk]), change)

    assert office.get(reverse("session-create")).context["has_cohort"]
    assert AuditEntry.objects.filter(action=Action.ROLE_CHANGED).exists()


def test_a_host_who_is_an_administrator_meets_only_in_their_own_cohorts(cohort):
    both = User.objects.create_superuser("ada@example.org", None)
    browser = client_for(both)
    Session.objects.create(cohort=cohort, title="Of another host")

    browser.post(reverse("cohort-new"), SETTINGS | {"name": "Her own"})

    offered = browser.get(reverse("session-create")).context["form"].fields["cohort"].queryset
    assert [cohort.name for cohort in offered] == ["Her own"]
    assert "Of another host" not in browser.get(reverse("session-list")).text


@pytest.mark.parametrize(
    ("roles", "links"),
    [
        ("host", "Sessions, API tokens"),
        ("administrator", "Cohorts, Devices, Staff, Audit log, Status, Imports"),
        ("host analyst", "Sessions, API tokens, Imports"),
        (
            "administrator host",
            "Sessions, Cohorts, Devices, Staff, Audit log, Status, API tokens, Imports",
        ),
    ],
)
def test_the_navigation_has_the_pages_of_every_role(cohort, roles, links):
    user = User.objects.create_user("ada@example.org", roles.split(), None)

    page = client_for(user).get(reverse("home"), follow=True).text

    navigation = re.search(r'<nav aria-label="Main">(.*?)</nav>', page, re.DOTALL)[1]
    assert ", ".join(re.findall(r">([^<]+)</a>", navigation)) == links


@pytest.mark.parametrize(
    ("choice", "words"),
    [("allows_linking", "an analyst may also be your host"), ("allows_guests", "join as a guest")],
)
def test_a_cohorts_choice_publishes_a_form_that_says_so(office, cohort, choice, words):
    person = make_participant(cohort, purposes=())
    before = consent.give(person, consent.current_form(cohort), [Purpose.LIVE])

    office.post(reverse("cohort-settings", args=[cohort.pk]), SETTINGS | {choice: "on"})

    assert words in client_for(person).get(reverse("my-consent")).text
    assert words not in consent.copy_of(before)
    assert not consent.allows(person.pk, Purpose.LIVE)
