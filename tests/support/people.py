"""A cohort with its staff and participants."""

from unittest.mock import patch

import pytest
from django.test import Client
from django.urls import reverse

from participants import addressee, consent, own_download
from participants.access import LINK_SESSION_KEY, link_holder, sign_in_of
from participants.models import Cohort, Participant, Purpose, Role, User
from participants.tokens import hash_token, new_token


class Browser(Client):
    """It posts as a page would that was opened just now, and so names whoever is signed in."""

    def post(self, path, data=None, *args, **kwargs):
        cookies = {name: cookie.value for name, cookie in self.cookies.items()}
        if isinstance(data or {}, dict) and (person := link_holder(sign_in_of(cookies))):
            data = {addressee.PARAMETER: addressee.name_of(person), **(data or {})}
        return super().post(path, data, *args, **kwargs)


def make_staff(role, cohort=None, email=None):
    user = User.objects.create_user(email or f"{role}@example.org", role, None)
    if cohort:
        user.cohorts.add(cohort)
    return user


def make_participant(cohort, purposes=tuple(Purpose), name="Test participant"):
    participant = Participant.objects.create(cohort=cohort, name=name)
    if purposes:
        consent.record_basis(participant, "A test", purposes)
    return participant


def client_for(who):
    """A client signed in as a member of staff or a participant; anonymous for None."""
    client = Browser()
    if isinstance(who, User):
        client.force_login(who, backend="django.contrib.auth.backends.ModelBackend")
    elif who is not None:
        link = who.links.create(token_hash=hash_token(new_token()), expires_at="2100-01-01T00:00Z")
        session = client.session
        session[LINK_SESSION_KEY] = link.pk
        session.save()
    return client


@pytest.fixture
def client():
    return Browser()


@pytest.fixture
def cohort(db):
    return Cohort.objects.create(name="Product team", min_group_size=3)


@pytest.fixture
def administrator(db):
    return make_staff(Role.ADMINISTRATOR)


@pytest.fixture
def host(cohort):
    return make_staff(Role.HOST, cohort)


@pytest.fixture
def analyst(cohort):
    return make_staff(Role.ANALYST, cohort)


@pytest.fixture
def participant(cohort):
    return make_participant(cohort)


def own_data(browser):
    """Ask for the participant's copy, do the worker's part, and return the zip's bytes."""
    with patch("participants.tasks.write_download.delay"):
        own_download.write(browser.get(reverse("my-data")).context["download"].pk)
    return browser.get(reverse("my-data-file")).getvalue()
