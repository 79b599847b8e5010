from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from sessions.models import Session
from tests.support.people import client_for


@pytest.fixture
def as_host(host):
    return client_for(host)


@pytest.fixture
def plan(as_host, cohort):
    """Send the new-session form, for tomorrow unless told otherwise, and return the session."""

    def plan(**fields):
        tomorrow = timezone.now() + timedelta(days=1)
        form = {"title": "Review", "cohort": cohort.pk, "method": "checks", "when": "later"}
        form |= {"starts_at": f"{tomorrow:%Y-%m-%dT%H:%M}", "time_zone": "UTC", **fields}
        response = as_host.post(reverse("session-create"), form)
        return Session.objects.latest("created_at") if response.status_code == 302 else response

    return plan
