"""The calls that take results out, and that change a session's plan."""

from datetime import timedelta
from functools import partial
from urllib.parse import urlsplit

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from analytics import api_tokens
from participants.models import Role
from sessions.models import Session
from sessions.participation import membership
from tests.support.live import add_estimate, make_session
from tests.support.people import client_for, make_participant, make_staff

TOMORROW = timezone.now().replace(second=0, microsecond=0) + timedelta(days=1)


def call_as(user, method, path, body=None):
    client = Client(headers={"Authorization": f"Bearer {api_tokens.issue(user, 'Test')}"})
    return getattr(client, method)(f"/api/v1{path}", body or {}, content_type="application/json")


@pytest.fixture
def call(host, redis):
    return partial(call_as, host)


@pytest.fixture
def planned(call, cohort):
    plan = {
        "title": "Plan",
        "cohort": str(cohort.pk),
        "starts_at": TOMORROW.isoformat(),
        "agenda": "A",
    }
    plan |= {
        "cues": "screen",
        "checks": {"every_min": 7},
        "is_weekly": True,
        "time_zone": "Asia/Tokyo",
    }
    return f"/sessions/{call('post', '/sessions', plan).json()['id']}"


def test_the_summary_is_that_of_the_page(call, cohort, host):
    session = make_session(cohort, started_s_ago=100)
    for label, from_s, share in (("Opening", 0, 0.9), ("Budget", 50, 0.3)):
        session.marks.create(kind="agenda", label=label, at_s=session.started_s + from_s)
        for at_s in range(from_s + 5, from_s + 50, 5):
            add_estimate(session, at_s, share)

    found = call("get", f"/sessions/{session.pk}/summary").json()

    shown = (
        client_for(host).get(reverse("summary", args=[session.pk])).context["overview"].main.summary
    )
    assert found["overall"]["low"] == pytest.approx(shown.whole.figure.low, abs=1e-4)
    segments = [(one["label"], one["from_s"], one["share"]) for one in found["segments"]]
    assert segments == [("Opening", 0, pytest.approx(0.9)), ("Budget", 50, pytest.approx(0.3))]
    assert "Budget" in call("get", f"/sessions/{session.pk}/report").text


@pytest.mark.parametrize("fields", [{}, {"mode": "speech", "tones": "none"}, {"tones": "checks"}])
def test_a_session_with_no_figure_has_a_summary(call, cohort, fields):
    overall = call("get", f"/sessions/{make_session(cohort, **fields).pk}/summary").json()[
        "overall"
    ]

    assert (overall["share"], overall["level"]) == (None, None)


def test_an_edit_changes_only_what_it_names(call, planned):
    before = Session.objects.values().get()
    later = TOMORROW + timedelta(hours=2)

    assert call("patch", planned, {"title": "New"}).status_code == 200
    assert (
        call("patch", planned, {"starts_at": later.isoformat(), "follows_clock": True}).status_code
        == 200
    )

    after = Session.objects.values().get()
    changed = {name for name in before if before[name] != after[name]} - {"stored_protocol", "week"}
    assert (changed, after["starts_at"]) == ({"title", "starts_at", "follows_clock"}, later)
    assert (Session.objects.get().repeats, Session.objects.get().protocol.interval_s) == (True, 0.5)


def test_an_edit_that_cannot_be_made_says_why(call, planned, cohort):
    assert "title" in call("patch", planned, {"title": ""}).json()["detail"]
    assert "past" in call("patch", planned, {"starts_at": "2020-01-01T00:00:00Z"}).json()["detail"]
    session = make_session(cohort)
    membership.join(session, make_participant(cohort))

    assert call("patch", f"/sessions/{session.pk}", {"length_min": 20}).status_code == 409
    assert call("patch", f"/sessions/{session.pk}", {"agenda": "B"}).json()["agenda"] == "B"
    assert call("post", f"/sessions/{session.pk}/cancel").status_code == 409


def test_only_its_own_host_cancels_a_session_and_twice_is_once(call, planned, cohort):
    refused = call_as(make_staff(Role.HOST, cohort, "b@example.org"), "post", f"{planned}/cancel")
    assert (refused.status_code, "own hosts" in refused.json()["detail"]) == (403, True)

    assert [call("post", f"{planned}/cancel").json()["state"] for _ in range(2)] == [
        "cancelled"
    ] * 2
    assert Session.objects.filter(state="scheduled").count() == 1


@pytest.mark.parametrize("kind", ["overlay", "speaker", "csv"])
def test_a_link_works_until_it_is_revoked(call, planned, kind):
    path = urlsplit(call("post", f"{planned}/links/{kind}").json()["url"]).path
    assert Client().get(path, follow=True).status_code == 200

    assert call("delete", f"{planned}/links/{kind}").status_code == 204
    assert Client().get(path).status_code == 404
