import csv
import io
import time

import pytest
from django.test import Client
from django.urls import reverse

from analytics import api_tokens, jobs
from analytics.exchange import exports
from analytics.science.speech.group import GroupStep
from analytics.speech import figures
from sessions import lifecycle
from sessions.models import Mode, Tones
from tests.support.live import make_session
from tests.support.people import client_for

LENGTH_S = 900


def step_at(second):
    """After the opening the group follows at 1, then not at all, and from 600 s on at 0.5."""
    about = {"step": second // 5, "opening_left_s": max(0, 150 - second), "is_tracking": True}
    if 300 <= second < 400:
        return GroupStep(**about)
    if 400 <= second < 500:
        return GroupStep(is_speech=True, heard=2, **about)
    level = 1 if second < 300 else 0 if second < 600 else 0.5
    sums = {"noise": 30, "seconds": 30, "expected": 20, "expected_error": 1, "total": 20 * level}
    return GroupStep(is_speech=True, heard=6, is_enough=True, people=6, **about, **sums)


@pytest.fixture
def session(cohort, redis):
    about = {"mode": Mode.SPEECH, "tones": Tones.NONE, "state": "running"}
    session = make_session(cohort, started_s=int(time.time()) - LENGTH_S, **about)
    steps = [step_at(second) for second in range(0, LENGTH_S - 10, 5)]
    for fields in figures.series(session, steps):
        session.speech_figures.create(made_s=time.time(), **fields)
    return session


@pytest.fixture
def ask(session, host):
    """Posts the page's form, and returns the problem that the page then shows."""

    def ask(**fields):
        page = client_for(host).post(reverse("session-baseline", args=[session.pk]), fields)
        session.refresh_from_db()
        return page.context["problem"]

    return ask


@pytest.fixture
def api(host):
    return Client(headers={"Authorization": f"Bearer {api_tokens.issue(host, 'Test')}"})


def test_the_host_marks_a_baseline_and_goes_back_to_the_opening(session, ask):
    assert "has not run that long" in ask(last_min=60)
    assert "whole number of minutes" in ask(last_min="two")
    assert session.marked_baseline_s is None

    assert not ask(last_min=3)
    assert session.marked_baseline_s == pytest.approx((LENGTH_S - 180, LENGTH_S), abs=60)
    assert not any(ask() for _ in range(2))
    assert session.marked_baseline_s is None
    assert [mark.label for mark in session.marks.all()] == ["New baseline", "Opening as baseline"]


@pytest.mark.parametrize(
    ("stretch_s", "reason"),
    [
        ((280, 400), "too little speech: the gauge heard 20 seconds"),
        ((400, 510), "Enough people were measured for only 10 seconds"),
        ((500, 600), "too little sign of the speaker’s voice"),
        ((200, 230), "at least 60 seconds"),
        ((290, 200), "begin before it ends"),
        ((800, 2000), "between the session’s start and now"),
    ],
)
def test_a_baseline_that_would_give_no_level_is_refused(session, ask, api, stretch_s, reason):
    address = f"/api/v1/sessions/{session.pk}/baseline"

    refusal = api.post(address, {"stretch_s": stretch_s}, content_type="application/json")

    assert (refusal.status_code, reason in refusal.json()["detail"]) == (409, True), refusal.text
    assert reason in ask(start=stretch_s[0], end=stretch_s[1])
    assert session.marked_baseline_s is None
    assert not session.marks.exists()


@pytest.mark.parametrize("fields", [{"start": "1:00"}, {"start": "noon", "end": "9" * 30}])
def test_times_that_cannot_be_read_are_refused(ask, fields):
    assert "Give two times" in ask(**fields)


def test_after_the_end_the_summary_and_its_exports_follow_a_new_baseline(
    session, ask, api, host, analyst
):
    def last_level(who, name, *more):
        table = client_for(who).get(reverse(name, args=[session.pk, *more])).getvalue()
        return float(list(csv.DictReader(io.StringIO(table.decode("utf-8-sig"))))[-1]["level"])

    def api_level(**query):
        found = api.get(f"/api/v1/sessions/{session.pk}/levels", {"limit": 999, **query})
        return found.json()["items"][-1]["level"]

    lifecycle.end(session, session.started_s + LENGTH_S - 0.4)
    jobs.create(exports.KIND, "Archive", None, session, {})
    assert last_level(host, "host-figures") == 0.5

    assert not ask(start="10:00", end="15:00")

    page = client_for(host).get(reverse("summary", args=[session.pk]))
    assert page.context["overview"].main.summary.points[-1].level == 1
    assert 'value="10:00"' in page.text
    assert "from 10:00 to 14:50" in b"".join(exports.export(session, "report", analyst)).decode()
    assert last_level(host, "host-figures") == 1
    assert last_level(analyst, "session-download", "levels") == 1
    assert (api_level(shown_in="summary"), api_level()) == (1, 0.5)
    assert not session.jobs.exists()
    assert not session.marks.exists()
