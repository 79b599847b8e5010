import re

import pytest
from django.urls import reverse

from analytics import api_tokens
from analytics.models import ApiToken
from participants.models import AuditEntry, User
from tests.support.people import client_for

pytestmark = pytest.mark.consent


def test_a_token_is_shown_once_and_works_until_it_is_revoked(host):
    client, page = client_for(host), reverse("api-tokens")

    secret = re.search(r"cbci_[\w-]+", client.post(page, {"name": "Slides"}).text)[0]

    assert secret not in client.get(page).text + str(ApiToken.objects.values().get())
    assert api_tokens.user_of(secret) == host
    assert ApiToken.objects.get().last_used_at
    client.post(reverse("api-token-revoke", args=[ApiToken.objects.get().pk]))
    assert api_tokens.user_of(secret) is None
    assert list(AuditEntry.objects.values_list("action", "actor")) == [
        ("api_token_revoked", host.email),
        ("api_token_created", host.email),
    ]


@pytest.mark.parametrize(
    "change", [{"is_active": False}, {"is_host": False, "is_administrator": True}]
)
def test_a_token_stops_when_its_user_is_no_longer_a_host_or_analyst(host, change):
    secret = api_tokens.issue(host, "Slides")

    User.objects.update(**change)

    assert api_tokens.user_of(secret) is None


def test_the_number_of_tokens_is_limited(host):
    for _ in range(api_tokens.MOST_EACH):
        api_tokens.issue(host, "Script")

    response = client_for(host).post(reverse("api-tokens"), {"name": "One more"})

    assert "Revoke one first" in response.text
    assert ApiToken.objects.count() == api_tokens.MOST_EACH
