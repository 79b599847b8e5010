import csv
import io
import re
from datetime import UTC, datetime

import pytest
from django.urls import reverse

from analytics.rounds import results
from sessions.models import Mark, Round, Session
from sessions.rounds import taps
from tests.support import rounds
from tests.support.live import add_estimate, make_session
from tests.support.people import client_for
from tests.support.talks import Talk

STARTED_S = datetime(2026, 3, 2, 23, 30, tzinfo=UTC).timestamp()


@pytest.fixture
def session(cohort):
    session = make_session(
        cohort, title="<b>Plans</b>", state="ended", started_s=STARTED_S, ended_s=STARTED_S + 20
    )
    session.marks.create(kind=Mark.Kind.AGENDA, label="=1+1", at_s=STARTED_S)
    add_estimate(session, 5, 0.8)
    add_estimate(session, 10, 0.3, people=1)
    return session


def download(host, name, session, zone="UTC"):
    client = client_for(host)
    client.cookies["zone"] = zone
    response = client.get(reverse(name, args=[session.pk]))
    return response["Content-Disposition"], b"".join(response).decode("utf-8-sig")


def table(host, session, zone="UTC"):
    return list(csv.DictReader(io.StringIO(download(host, "host-figures", session, zone)[1])))


def test_the_table_has_the_figures_that_were_shown_and_no_others(session, host):
    shown, hidden = table(host, session)

    assert (shown["measure"], shown["share"], shown["low"]) == ("Paying attention", "0.8", "0.7")
    assert (hidden["share"], hidden["low"], hidden["p_majority"]) == ("", "", "")
    assert "Too few people" in hidden["note"]


def test_an_agenda_item_is_never_a_formula(session, host):
    assert table(host, session)[0]["agenda_item"] == "'=1+1"


def test_times_are_those_of_the_meeting_in_the_readers_zone(session, host):
    name, report = download(host, "host-report", session, "Asia/Tokyo")

    assert "2026-03-03-report.html" in name
    assert "3 Mar 2026, 08:30 JST" in report
    assert table(host, session, "Asia/Tokyo")[0]["time"] == "2026-03-03 08:30:05+09:00"
    page = client_for(host).get(reverse("summary", args=[session.pk])).text
    assert 'datetime="2026-03-02T23:30:00+00:00"' in page


def test_the_report_stands_alone_and_keeps_text_as_text(session, host):
    _, report = download(host, "host-report", session)

    assert "&lt;b&gt;Plans&lt;/b&gt;" in report
    assert "<strong>80%</strong>" in report
    assert not re.search(r"<script|<img|<link|https?:|url\(|attending", report, re.IGNORECASE)


def ask_and_close(session, host, at_s):
    Session.objects.update(state="running")
    question = {"question": "Lunch?", "answers": "options", "options": "Soup\nRice"}
    client_for(host).post(reverse("new-question", args=[session.pk]), question)
    asked = Round.objects.get()
    for option in (0, 0, 0, 1):
        taps.give(rounds.arrive(asked.session, has_headset=False), asked, option)
    results.close(asked)
    Round.objects.update(created_at=datetime.fromtimestamp(STARTED_S + at_s, UTC))
    return asked


@pytest.mark.usefixtures("redis")
def test_a_round_is_marked_on_the_timeline_and_listed(session, host):
    asked = ask_and_close(session, host, at_s=12)

    page = client_for(host).get(reverse("summary", args=[session.pk]))

    marks = page.context["overview"].main.chart.marks
    assert (marks[-1].label, marks[-1].at_s) == ("Round 1", 12)
    assert asked.question in download(host, "host-report", session)[1]
    row = table(host, session)[-1]
    assert row["note"].startswith(asked.question)
    assert (float(row["at_s"]), row["people"]) == (12, "4")


def test_the_table_calls_a_pause_a_pause(session, host):
    session.pauses.create(from_s=STARTED_S + 7, to_s=STARTED_S + 15)

    assert table(host, session)[1]["note"] == "The session was paused"


def test_the_summary_lists_the_marks(session, host):
    session.marks.create(kind=Mark.Kind.MOMENT, label="A joke", at_s=STARTED_S + 8)

    assert "0:08</span> A joke" in client_for(host).get(reverse("summary", args=[session.pk])).text


@pytest.mark.usefixtures("redis")
def test_a_talk_is_reported_against_its_baseline_and_never_as_a_share(cohort, host):
    talk = Talk(cohort, 300)
    talk.session.marks.create(kind=Mark.Kind.AGENDA, label="Budget", at_s=talk.start_s + 200)
    for _ in range(5):
        talk.seat()
    talk.send(300)
    talk.work()

    _, report = download(host, "host-report", talk.session)
    rows = table(host, talk.session)

    assert re.search(r"Budget</th>.*?<strong>\d\.\d×</strong>", report, re.DOTALL)
    assert "%</strong>" not in report
    assert "The gauge was learning how the group listens" in report
    assert "experimental" in report
    assert "Hearing, but not listening" in report
    assert 'class="hearing" x2="680" y1="170.0"' in report  # 0.3 on a scale of 2, of 200 high.
    assert {row["share"] for row in rows} == {""}
    assert float(rows[-1]["level"]) == pytest.approx(talk.figures("level")[-1], abs=1e-3)
