"""Segments, words, dips, notes and the conclusion of a session that is over."""

import pytest
from django.test import Client
from django.urls import reverse

from analytics import api_tokens
from analytics.models import Note, Review
from participants.models import Role
from sessions import segments
from tests.support.live import make_session
from tests.support.people import client_for, make_staff
from tests.support.reviews import as_vtt, say, with_dip
from tests.support.stored import stored_session

SPOKEN = [(10, 201, "Welcome", "Ada"), (205, 250, "The &lt;b&gt;budget", "Ben")]


@pytest.fixture
def session(cohort, redis):
    return with_dip(cohort)


@pytest.fixture
def api(session, analyst):
    client = Client(headers={"Authorization": f"Bearer {api_tokens.issue(analyst, 'Test')}"})

    def api(method, path, body=""):
        address = f"/api/v1/sessions/{session.pk}/{path}"
        return getattr(client, method)(address, body, content_type="application/json")

    return api


def spans(api):
    return [(s["label"], s["from_s"], s["to_s"]) for s in api("get", "summary").json()["segments"]]


def page(user, route, session):
    return client_for(user).get(reverse(route, args=[session.pk])).getvalue().decode()


def test_segments_are_added_moved_renamed_and_deleted_after_the_end(api):
    ids = [
        api("post", "markers", {"kind": "agenda", "label": label, "at_s": at_s}).json()["id"]
        for label, at_s in (("Open", 0), ("Close", 400), ("Budget", 200))
    ]
    assert spans(api) == [("Open", 0, 200), ("Budget", 200, 400), ("Close", 400, 600)]

    api("patch", f"markers/{ids[2]}", {"label": "Money", "to_s": 262})
    api("delete", f"markers/{ids[1]}")
    for _ in range(2):
        api("post", "markers", {"label": "Joke", "at_s": 50, "to_s": 80})

    assert spans(api) == [("Open", 0, 200), ("Joke", 50, 80), ("Money", 200, 262)]
    money = api("get", "summary").json()["segments"][2]
    assert money["low"] < money["share"] < 0.45 < money["high"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"at_s": 700}, "between 0 and 600"),
        ({"at_s": -1}, "between 0 and 600"),
        ({"at_s": 30, "to_s": 20}, "must end at least"),
        ({"to_s": 20}, "needs a start"),
        ({}, "a time in one that ran"),
    ],
)
def test_a_mark_at_a_wrong_time_is_refused(api, session, body, cause):
    assert cause in api("post", "markers", body).json()["detail"]
    assert not session.marks.exists()


def test_a_dip_is_listed_with_its_words_and_the_live_figures_stay(api):
    live = api("get", "estimates?limit=1000").json()
    api("put", "captions?offset_s=2", as_vtt(SPOKEN))

    summary = api("get", "summary").json()

    (dip,) = summary["dips"]
    assert (dip["from_s"], dip["to_s"], summary["peaks"]) == (200, 260, [])
    assert (dip["low"] < -0.4 < dip["high"] < 0, dip["words"]) == (True, "Ben: The <b>budget")
    assert api("get", "captions").json()["items"][0] == {
        "from_s": 12,
        "to_s": 203,
        "text": "Welcome",
        "speaker": "Ada",
    }
    assert api("get", "estimates?limit=1000").json() == live


def test_a_bad_file_leaves_the_captions_and_a_deletion_takes_their_words_from_the_dips(api):
    api("put", "captions", as_vtt(SPOKEN))

    assert api("put", "captions", b"Minutes").status_code == 422
    assert api("get", "captions").json()["count"] == 2
    api("delete", "captions")
    assert api("get", "summary").json()["dips"][0]["words"] == ""


def test_a_raised_minimum_hides_the_dips_with_the_figures(api, cohort):
    cohort.min_group_size = 7
    cohort.save()

    assert api("get", "summary").json()["dips"] == []


def test_the_opening_of_a_speech_session_has_a_figure_afterwards(cohort, host, redis):
    session = stored_session(cohort, length_s=240, mode="speech")
    session.marks.all().delete()
    segments.add(session, [segments.Segment("Hello", 30, 120)])

    context = client_for(host).get(reverse("session-timeline", args=[session.pk])).context

    figure = context["segments"][0].figure
    assert figure.low < 1 < figure.high
    assert (
        context["timeline"]["afterwards"][0][0]
        < 60
        < 150
        < min(p["at_s"] for p in context["timeline"]["points"] if "level" in p)
    )


def test_a_host_who_is_also_an_analyst_gets_the_timeline_and_nothing_individual(
    session, host, analyst
):
    host.is_analyst = True
    host.save()
    session.notes.create(author=analyst, text="One of them slept")

    own, analysts = (page(user, "session-timeline", session) for user in (host, analyst))

    assert "Dip at 3:20–4:20" in own
    for individual in ("One of them slept", "Scalp map", ">Export<"):
        assert (individual in own, individual in analysts) == (False, True)
    assert ">Rounds<" not in analysts


def test_a_host_of_other_sessions_reads_and_cannot_edit(session, host, cohort):
    session.hosts.add(make_staff(Role.HOST, cohort, "own@example.org"))

    assert "Save the segment" not in page(host, "session-timeline", session)
    for route in ("review", "recording", "conclusion", "transcribe"):
        assert (
            client_for(host).post(reverse(f"session-{route}", args=[session.pk])).status_code == 403
        )


def test_the_report_holds_the_conclusion_the_dips_words_and_only_chosen_notes(
    session, host, analyst
):
    say(session, (205, 250, "The <b>budget", "Ben"))
    browser = client_for(analyst)
    for text in ("Slides <i>failed", "Private", "p-7kq4mx slept"):
        browser.post(reverse("note-add", args=[session.pk]), {"text": text})
    for note in Note.objects.exclude(text="Private"):
        answer = browser.post(reverse("note-choose", args=[note.pk]), {"in_report": 1})
    browser.post(reverse("session-conclusion", args=[session.pk]), {"conclusion": "Cut <u>it"})

    report = page(host, "host-report", session)

    assert "must not name p-7kq4mx" in answer.text
    for text in (
        "Cut &lt;u&gt;it",
        "Ben: The &lt;b&gt;budget",
        "Slides &lt;i&gt;failed",
        "made afterwards",
    ):
        assert text in report
    assert ("Private" in report, "slept" in report) == (False, False)


def test_a_stale_tab_does_not_overwrite_a_conclusion_unseen(session, host):
    def save(text, was):
        address = reverse("session-conclusion", args=[session.pk])
        return client_for(host).post(address, {"conclusion": text, "was": was}).text

    save("First", "")
    assert "Someone has written this since" in save("Second", "")
    assert Review.objects.get().conclusion == "First"
    save("Second", "First")
    assert Review.objects.get().conclusion == "Second"


def test_a_session_that_is_running_cannot_be_edited(cohort, host, redis):
    running = make_session(cohort, started_s_ago=100)
    form = {"action": "save-segment", "label": "A", "from_s": "0:01", "to_s": "0:30"}

    answer = client_for(host).post(reverse("session-review", args=[running.pk]), form)

    assert ("has run and ended" in answer.text, running.marks.count()) == (True, 0)
