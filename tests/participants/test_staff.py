import re
from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse

from analytics import api_tokens
from participants import staff, tasks
from participants.models import Action, AuditEntry, User
from sessions import access, lifecycle
from tests.support.people import client_for

pytestmark = [pytest.mark.consent, pytest.mark.django_db]

PASSWORD = "quiet harbour lantern"
TWICE = {"password": PASSWORD, "password_again": PASSWORD}
FIRST = {"name": "Ada", "email": "Ada@example.org", **TWICE}


def link_in(text):
    return re.search(r"http://[^\s<]+/password/[^\s<]+", text)[0]


def sign_in(email, password):
    return Client().post(reverse("sign-in"), {"username": email, "password": password}).status_code


def test_the_first_run_link_makes_one_administrator(client):
    link = staff.first_run_link()

    assert "Who are your meetings for?" in client.post(link, FIRST, follow=True).text
    assert Client().post(link, FIRST | {"email": "eve@example.org"}).status_code == 404
    [first] = User.objects.all()
    assert (first.email, first.roles) == ("ada@example.org", ["administrator", "host"])


def test_a_made_up_or_old_first_run_link_opens_nothing(client, monkeypatch):
    assert client.post(reverse("first-run", args=["guess"]), FIRST).status_code == 404
    monkeypatch.setattr(staff, "FIRST_RUN_LIFETIME", timedelta(seconds=-1))
    assert client.post(staff.first_run_link(), FIRST).status_code == 404


@pytest.mark.parametrize(
    ("typed", "fault"),
    [({"password": "short"}, "too short"), ({"password_again": "other"}, "passwords differ")],
)
def test_a_poor_password_is_explained(client, typed, fault):
    assert fault in client.post(staff.first_run_link(), FIRST | typed).text
    assert not User.objects.exists()


def test_an_invitation_can_be_copied_and_works_once(client, office, cohort):
    details = {"name": "Hal", "email": "hal@example.org", "role": "host", "cohorts": [cohort.pk]}
    link = link_in(office.post(reverse("staff-invite"), details).text)

    assert client.post(link, TWICE).status_code == 302
    assert Client().get(link).status_code == 404
    assert sign_in(" HAL@example.org", PASSWORD) == 302
    assert list(User.objects.get(is_host=True).cohorts.all()) == [cohort]
    assert "already an account" in office.post(reverse("staff-invite"), details).text


def test_an_invitation_is_mailed_when_it_can_be(client, office, smtp):
    details = {"name": "Ann", "email": "ann@example.org", "role": "analyst"}

    assert office.post(reverse("staff-invite"), details).url == reverse("staff-list")
    assert "ann@example.org" in client.get(link_in(smtp[0].body)).text


def test_a_reset_is_mailed_once_and_the_page_tells_nothing(client, host, smtp):
    for email in (host.email, host.email, "nobody@example.org"):
        page = client.post(reverse("password-reset"), {"email": email}, follow=True)
        assert "If we know that address" in page.text
        tasks.send_mail()
    [message] = smtp
    client.post(link_in(message.body), TWICE)
    assert sign_in(host.email, PASSWORD) == 302


def test_five_wrong_passwords_pause_sign_in_until_a_new_one_is_set(client, host):
    staff.set_password(host, PASSWORD)
    for attempt in range(5):
        sign_in(host.email.upper() if attempt % 2 else host.email, "wrong")

    assert sign_in(host.email, PASSWORD) == 429
    client.post(staff.password_link(host), TWICE)
    assert sign_in(host.email, PASSWORD) == 302


def test_changing_a_password_needs_the_old_one_and_signs_other_browsers_out(host):
    staff.set_password(host, "the password before")
    here, there, url = client_for(host), client_for(host), reverse("password-change")

    assert "not your current" in here.post(url, TWICE | {"current_password": "guess"}).text
    here.post(url, TWICE | {"current_password": "the password before"})
    assert (here.get(url).status_code, there.get(url).status_code) == (200, 302)


def test_a_role_change_is_audited(office, host):
    office.post(reverse("staff-edit", args=[host.pk]), {"role": "analyst", "is_active": "on"})

    entry = AuditEntry.objects.get(action=Action.ROLE_CHANGED)
    assert entry.actor == "administrator@example.org"
    assert entry.detail == "host@example.org: host of Product team → analyst of no cohort"


def test_closing_an_account_ends_its_sign_ins_and_links(client, office, host):
    browser = client_for(host)
    link = staff.password_link(host)
    office.post(reverse("staff-edit", args=[host.pk]), {"role": "host"})

    assert browser.get(reverse("password-change")).status_code == 302
    assert client.get(link).status_code == 404


@pytest.mark.parametrize("change", [{"role": "host", "is_active": "on"}, {"role": "administrator"}])
def test_an_administrator_cannot_lock_themselves_out(office, administrator, change):
    page = office.post(reverse("staff-edit", args=[administrator.pk]), change)

    assert "Ask another administrator" in page.text
    assert staff.has_administrator()


@pytest.fixture
def credentials(host, cohort, redis):
    """Calling it says which of the host's sign-in, password link, token and overlay link work."""
    key, link = client_for(host).session.session_key, staff.password_link(host)
    token = api_tokens.issue(host, "Script")
    overlay = lifecycle.new_overlay_token(cohort.sessions.create(title="Talk"), host)

    def working():
        browser = Client()  # It was not used meanwhile, so nothing has cleared its cookie.
        browser.cookies["sessionid"] = key
        works = {
            "sign-in": browser.get(reverse("password-change")).status_code == 200,
            "link": Client().get(link).status_code == 200,
            "token": api_tokens.user_of(token),
            "overlay": access.overlaid(overlay),
        }
        return {name for name in works if works[name]}

    assert len(working()) == 4
    return working


@pytest.mark.parametrize(
    ("taken", "left"),
    [
        ({"is_active": ""}, set()),
        ({"role": "administrator"}, {"sign-in", "link"}),
        ({"cohorts": []}, {"sign-in", "link", "token"}),
    ],
    ids=["closed", "role", "cohort"],
)
def test_giving_access_back_revives_nothing(office, host, cohort, credentials, taken, left):
    account = {"role": "host", "is_active": "on", "cohorts": [cohort.pk]}

    for sent in (account | taken, account):
        assert office.post(reverse("staff-edit", args=[host.pk]), sent).status_code == 302

    assert credentials() == left


def test_nor_does_reopening_an_account_that_an_earlier_release_closed(office, host, credentials):
    User.objects.filter(pk=host.pk).update(is_active=False)

    office.post(reverse("staff-edit", args=[host.pk]), {"role": "host", "is_active": "on"})

    assert (User.objects.get(pk=host.pk).is_active, credentials()) == (True, set())


def test_an_administrator_revokes_one_token_or_everything(office, host, credentials):
    revoke = reverse("staff-token-revoke", args=[host.api_tokens.get().pk])
    assert revoke in office.get(reverse("staff-edit", args=[host.pk])).text

    office.post(revoke)

    assert credentials() == {"sign-in", "link", "overlay"}
    entry = AuditEntry.objects.get(action=Action.API_TOKEN_REVOKED)
    assert (entry.actor, entry.detail) == ("administrator@example.org", "host@example.org: Script")
    office.post(reverse("staff-sign-out", args=[host.pk]))
    assert credentials() == set()
