import json
import os
import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.test import Client
from django.utils import timezone
from websockets.sync.client import connect

from analytics import api_tokens
from analytics.api import gate
from analytics.figures import history
from participants.models import Cohort
from sessions.models import Session
from tests.support.people import client_for
from tests.support.probes import Meeting
from tests.support.stored import stored_session

DOC = (Path(__file__).parents[3] / "docs" / "api.md").read_text()


@pytest.fixture
def call(redis):
    def call(user, path, body=None):
        client = Client(headers={"Authorization": f"Bearer {api_tokens.issue(user, 'Test')}"})
        if body is None:
            return client.get(f"/api/v1{path}")
        return client.post(f"/api/v1{path}", body, content_type="application/json")

    return call


@pytest.fixture
def session(cohort):
    return cohort.sessions.create(title="Plan", agenda="Opening\nBudget")


def test_the_example_in_the_docs_runs_a_session(stack, host):
    example = re.search(r"```python\n(.*?)```", DOC, re.DOTALL)[1]
    given = {"CBCI_URL": stack, "CBCI_TOKEN": api_tokens.issue(host, "Example"), "no_proxy": "*"}

    output = subprocess.check_output([sys.executable, "-c", example], env=os.environ | given)

    session = Session.objects.get()
    assert len(example.splitlines()) == 10
    assert (session.state, session.marks.get().label) == ("ended", "Budget")
    assert f"{stack}/sessions/{session.pk}/join/" in output.decode()


def test_a_token_opens_the_gauge_socket_whose_fields_are_all_documented(stack, host, session):
    url = f"{stack.replace('http', 'ws', 1)}/ws/sessions/{session.pk}/gauge/"
    headers = {"Authorization": f"Bearer {api_tokens.issue(host, 'Gauge')}"}

    with connect(url, additional_headers=headers, proxy=None) as gauge:
        shown = json.loads(gauge.recv(timeout=20))

    assert shown["showing"] == "waiting"
    point = history.Point(probe=0, at_s=0, people=0).model_dump()
    assert [name for name in [*shown, *point] if f"`{name}`" not in DOC] == []


def test_a_host_moves_a_session_as_far_as_its_state_allows(call, host, session):
    def move(to):
        response = call(host, f"/sessions/{session.pk}/{to}", {})
        return response.json().get("state") or (response.status_code, response.json()["detail"])

    assert list(map(move, ["pause", "start", "pause", "start", "end", "end", "start"])) == [
        (409, "This session has not started."),
        *("running", "paused", "running", "ended", "ended"),
        (409, "This session has ended."),
    ]


def test_markers_follow_the_agenda_and_need_a_started_session(call, host, session):
    markers = f"/sessions/{session.pk}/markers"
    assert call(host, markers, {}).status_code == 409
    call(host, f"/sessions/{session.pk}/start", {})

    assert call(host, markers, {"kind": "agenda"}).status_code == 201
    assert call(host, markers, {"label": "x" * 201}).status_code == 422
    assert [mark["label"] for mark in call(host, markers).json()["items"]] == ["Opening", "Budget"]


def test_a_session_can_have_custom_tones_and_marker_codes(call, host, cohort):
    body = {
        **{"title": "Film", "cohort": str(cohort.pk), "mode": "dual_task", "cues": "markers"},
        **{"target_codes": ["2", "3"], "standard_codes": ["1"]},
        "tones": {"standards_hz": [900, 1100], "interval_s": 1.5},
    }

    made = Session.objects.get(pk=call(host, "/sessions", body).json()["id"])

    assert (made.mode, made.target_codes) == ("dual_task", ["2", "3"])
    assert (list(made.protocol.standards_hz), made.protocol.interval_s) == ([900, 1100], 1.5)


@pytest.mark.parametrize(
    ("fields", "stored"),
    [
        ({}, ("attend", "continuous", None)),
        ({"checks": {}}, ("attend", "checks", None)),
        ({"mode": "speech"}, ("speech", "none", None)),
        ({"cues": "screen"}, ("attend", "checks", None)),
        (
            {"cues": "screen", "mode": "speech", "checks": {"every_min": 3}},
            ("speech", "checks", 180),
        ),
        ({"mode": "speech", "checks": {"every_min": 4}}, ("speech", "checks", 240)),
    ],
)
def test_tones_are_continuous_unless_the_request_says_otherwise(call, host, cohort, fields, stored):
    call(host, "/sessions", {"title": "Plan", "cohort": str(cohort.pk), **fields})

    assert Session.objects.values_list("mode", "tones", "check_every_s").get() == stored
    assert Session.objects.get().cues == fields.get("cues", "browser")


def test_a_host_begins_one_check_at_a_time(call, host, cohort):
    path = f"/sessions/{Meeting(cohort, people=3, tones='checks').session.pk}/checks"

    first, second = call(host, path, {}), call(host, path, {})

    assert 25 < first.json()["end_s"] - first.json()["cue_s"] < 36
    assert (second.status_code, second.json()["detail"]) == (409, "A check is already under way.")


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"title": " "}, "title"),
        ({"title": "a\0b"}, "title"),
        ({"title": "\ud800"}, "title"),
        ({"titel": "Plan"}, "titel"),
        ({"mode": "sleep"}, "mode"),
        ({"cues": "markers"}, "target_codes"),
        ({"checks": {"every_min": 1}}, "every_min"),
        ({"checks": {}, "mode": "dual_task"}, "dual task"),
        ({"cues": "screen", "mode": "dual_task"}, "dual task"),
        ({"cues": "screen", "tones": "paper"}, "fixed pace"),
        ({"mode": "speech", "cues": "markers"}, "marker stream"),
        ({"target_codes": ["a,b"]}, "target_codes"),
        ({"tones": {"interval_s": 0.01}}, "interval_s"),
    ],
)
def test_a_wrong_field_is_named(call, host, cohort, wrong, named):
    response = call(host, "/sessions", {"title": "Plan", "cohort": str(cohort.pk), **wrong})

    assert response.status_code == 422
    assert named in response.json()["detail"]
    assert not Session.objects.exists()


def test_nobody_reaches_beyond_their_role_or_their_cohorts(call, host, analyst, session):
    elsewhere = Cohort.objects.create(name="Elsewhere")
    hidden = elsewhere.sessions.create(title="Hidden")

    assert call(analyst, f"/sessions/{session.pk}/start", {}).status_code == 403
    assert call(host, f"/sessions/{hidden.pk}/estimates").status_code == 404
    assert call(host, "/sessions", {"title": "A", "cohort": str(elsewhere.pk)}).status_code == 422
    assert [item["title"] for item in call(analyst, "/sessions").json()["items"]] == ["Plan"]
    assert client_for(host).get("/api/v1/sessions").status_code == 401


def test_lists_are_paged_and_filtered(call, host, cohort):
    for number in range(5):
        cohort.sessions.create(title=str(number), state="ended" if number else "lobby")

    page = call(host, "/sessions?state=ended&limit=2&offset=1").json()

    assert (page["count"], [item["title"] for item in page["items"]]) == (4, ["3", "2"])
    assert call(host, "/sessions?limit=1001").status_code == 422


def test_estimates_are_the_pages_own_and_hide_a_group_that_is_too_small(call, host, cohort):
    session = stored_session(cohort, people=3, length_s=30)
    estimates = f"/sessions/{session.pk}/estimates"

    points = call(host, estimates).json()["items"]
    Cohort.objects.update(min_group_size=4)

    assert points == [point.model_dump() for point in history.timeline(session)]
    assert any(point["share"] for point in points)
    assert {point["share"] for point in call(host, estimates).json()["items"]} == {None}


def test_all_of_a_users_tokens_share_one_rate_limit(call, host, analyst, monkeypatch):
    monkeypatch.setattr(gate, "MOST_REQUESTS", 3)

    *allowed, refused = (call(host, "/cohorts") for _ in range(4))

    assert [response.status_code for response in [*allowed, refused]] == [200, 200, 200, 429]
    assert 0 < int(refused["Retry-After"]) <= gate.WINDOW_S + 1
    assert call(analyst, "/cohorts").status_code == 200


def test_the_openapi_description_secures_every_call(client, db):
    described = client.get("/api/v1/openapi.json").json()

    operations = [one for path in described["paths"].values() for one in path.values()]
    assert "/api/v1/sessions/{session_id}/estimates" in described["paths"]
    assert all(operation["security"] for operation in operations)


def test_an_event_is_made_whole_with_its_speakers_links_or_not_at_all(call, host, cohort):
    starts_at = timezone.now() + timedelta(minutes=5)
    talk = {"title": "Tides", "track": "A", "speaker": "Ada", "starts_at": starts_at}
    body = {"title": "Autumn", "cohort": cohort.pk}

    refused = call(host, "/events", body | {"talks": [talk, talk | {"length_min": 0}]})
    assert (refused.status_code, "talks.1.length_min" in refused.text) == (422, True)
    assert not cohort.events.exists()

    made = call(host, "/events", body | {"talks": [talk, talk | {"track": "B"}]}).json()
    first = made["talks"][0]
    assert made["join_url"] == cohort.events.get().join_url
    assert Client().get(urlsplit(first["speaker_url"]).path, follow=True).status_code == 200
    assert call(host, f"/sessions/{first['session']}/start", {}).status_code == 200
    assert call(host, f"/events/{made['id']}").json()["talks"][0]["speaker_url"] is None
    (row,) = call(host, f"/events/{made['id']}/results").json()["items"]
    assert (row["session"], row["best_place"], row["share"]) == (first["session"], None, None)
