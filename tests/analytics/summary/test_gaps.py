import pytest
from django.urls import reverse

from analytics.figures.level_series import Level
from analytics.figures.versions import Figures
from analytics.models import SpeechFigure
from analytics.summary import gaps, overview
from sessions.models import Session
from tests.support.live import add_estimate, make_session
from tests.support.people import client_for


def meeting_with_gaps(cohort):
    """It has figures in minutes 0, 2 and 4. Minute 1 has one person, and minute 3 is a pause."""
    session = make_session(cohort, started_s_ago=420)
    for at_s in (*range(5, 61, 5), *range(125, 181, 5), *range(245, 301, 5)):
        add_estimate(session, at_s, 0.8)
    for at_s in range(65, 121, 5):
        add_estimate(session, at_s, 0.8, people=1)
    session.pauses.create(from_s=session.started_s + 180, to_s=session.started_s + 240)
    Session.objects.update(state="ended", ended_s=session.started_s + 360)
    return Session.objects.get()


def test_each_gap_has_its_reason(cohort):
    found = overview.of(Figures.for_host(meeting_with_gaps(cohort))).main.chart.gaps

    assert [(gap.from_s, gap.to_s, gap.label) for gap in found] == [
        (60, 120, gaps.TOO_FEW),
        (180, 240, "The session was paused"),
        (300, 360, gaps.NO_SIGNAL),
    ]


@pytest.mark.parametrize("state", [s for s in SpeechFigure.State if s != "measured"])
def test_every_state_of_speech_that_has_no_level_is_explained(cohort, state):
    points = [Level(step=n, at_s=5 * n + 5, window_s=30, people=6, state=state) for n in range(4)]

    shown = Figures.for_host(make_session(cohort))
    shown.speech.points = points

    (gap,) = gaps.of(shown, shown.speech, end_s=20)

    assert (gap.from_s, gap.to_s) == (0, 20)
    assert gap.label != gaps.NO_SIGNAL


def test_the_page_and_the_report_explain_the_gaps_and_draw_no_line_across_them(cohort, host):
    session, client = meeting_with_gaps(cohort), client_for(host)

    page = client.get(reverse("summary", args=[session.pk])).text
    report = b"".join(client.get(reverse("host-report", args=[session.pk]))).decode()

    for text in (page, report):
        assert "The session was paused" in text
        assert "3:00–4:00" in text
    assert report.count('<polyline class="line"') == 3
