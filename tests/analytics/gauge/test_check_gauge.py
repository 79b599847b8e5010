import time

import pytest
from django.urls import reverse

from analytics.figures import history
from analytics.gauge import snapshot
from analytics.tones import share_track
from sessions import lifecycle
from sessions.models import Tones
from tests.support.people import client_for
from tests.support.probes import Meeting

PROBES = 8
PEOPLE = 8


@pytest.fixture
def meeting(cohort, redis):
    return Meeting(cohort, people=PEOPLE, tones=Tones.CHECKS, alert_below_percent=40)


def play_check(meeting, first, llr, probes=PROBES, is_over=True):
    """A check of which the first `probes` are heard."""
    end_s = meeting.onset_s(first + PROBES) if is_over else time.time() + 12
    meeting.session.checks.create(
        cue_s=meeting.onset_s(first) - 3, end_s=end_s, first_probe=first, probes=PROBES
    )
    for probe in range(first, first + probes):
        meeting.play(probe, [llr] * PEOPLE)


def test_a_check_has_no_figure_until_it_is_over_and_then_one(meeting):
    assert snapshot.take(meeting.session).showing == "unchecked"
    play_check(meeting, 0, 1.5, probes=PROBES - 1, is_over=False)

    during = snapshot.take(meeting.session)
    meeting.play(PROBES - 1, [1.5] * PEOPLE)
    after = snapshot.take(meeting.session)

    assert (during.showing, during.checks.latest) == ("checking", None)
    assert 5 < during.checks.seconds_left <= 12
    assert (after.showing, after.now, after.trend) == ("checked", None, [])
    assert after.checks.points == [after.checks.latest] == history.timeline(meeting.session)
    assert after.checks.latest.low > 0.5
    assert after.checks.latest.p_majority > 0.99


def test_a_check_owes_nothing_to_the_one_before(meeting, cohort):
    play_check(meeting, 0, 1.5)
    play_check(meeting, PROBES, -0.7)
    alone = Meeting(cohort, people=PEOPLE, tones=Tones.CHECKS)
    play_check(alone, PROBES, -0.7)

    assert meeting.points()[1] == pytest.approx(alone.points()[0])
    evidence = share_track.stored_evidence(meeting.session, 0, 99)
    again = history.points_of(meeting.session, share_track.series(meeting.session, evidence))
    assert again == history.timeline(meeting.session)


def test_a_recent_low_check_alerts_the_host_and_not_the_audience(meeting):
    play_check(meeting, 0, 1.5)
    play_check(meeting, 20, -1.5)
    assert not snapshot.take(meeting.session).alert, "It is fourteen minutes old"
    play_check(meeting, 170, 1.5)
    play_check(meeting, 190, -1.5)

    shown = snapshot.take(meeting.session)

    assert (shown.alert, shown.direction, len(shown.checks.points)) == (True, "falling", 4)
    public = shown.for_audience()
    assert (public.alert, public.checks.points) == (False, [])
    assert public.checks.latest == shown.checks.latest


@pytest.mark.parametrize(("probes", "has_figure"), [(0, False), (3, False), (4, True)])
def test_an_interrupted_check_needs_half_of_its_probes(meeting, probes, has_figure):
    play_check(meeting, 0, 2.5, probes)

    (point,) = history.timeline(meeting.session)

    assert (point.share is not None) == has_figure


def test_the_summary_gives_each_check_its_item_and_verdict(meeting, host):
    session = meeting.session
    for label, probe in (("Welcome", 0), ("<Budget>", 10)):
        lifecycle.add_mark(session, "agenda", label, meeting.onset_s(probe) - 4)
    play_check(meeting, 0, 1.5)
    play_check(meeting, 20, -1.5)

    page = client_for(host).get(reverse("summary", args=[session.pk])).text

    checks, segments = page.split("<h2>Segments</h2>")
    _, first, second = checks.split('<th scope="row">')
    assert segments.count("%</strong>") == 2
    assert "Welcome" in first
    assert "Most paid attention" in first
    assert "&lt;Budget&gt;" in second
    assert "Half or fewer paid attention" in second


def test_a_check_belongs_to_the_item_in_which_it_began(meeting, host):
    session = meeting.session
    for label, probe in (("Welcome", 0), ("Budget", 14)):
        lifecycle.add_mark(session, "agenda", label, meeting.onset_s(probe))
    play_check(meeting, 10, 1.5)

    client = client_for(host)
    (check,) = client.get(reverse("summary", args=[session.pk])).context["overview"].checks.checks
    table = client.get(reverse("host-figures", args=[session.pk])).getvalue().decode()

    assert check.label == "Welcome"
    assert "Welcome" in table
    assert "Budget" not in table
