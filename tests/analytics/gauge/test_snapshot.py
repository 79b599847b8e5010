import time

import pytest

from analytics.figures import history
from analytics.figures.versions import Figures
from analytics.gauge import snapshot
from analytics.summary.periods import summarise
from sessions import lifecycle
from sessions.models import Status
from tests.support.live import SHARED_SD, add_estimate, make_session, seat_ready


@pytest.fixture
def session(cohort):
    session = make_session(cohort, started_s_ago=200)
    seat_ready(session, 3)
    return session


def test_a_live_gauge_has_its_figure_and_direction(session):
    add_estimate(session, 160, 0.3)
    add_estimate(session, 200, 0.8)

    shown = snapshot.take(session)

    assert (shown.showing, shown.direction) == ("live", "rising")
    assert (shown.now.share, shown.now.low, shown.now.high, shown.now.people) == (0.8, 0.7, 0.9, 6)


@pytest.mark.parametrize(
    ("fields", "showing"),
    [
        ({"is_informative": False}, "uncertain"),
        ({"people": 2}, "too_few"),
        ({"share": None, "is_informative": False}, "too_few"),
        ({"onset_s": time.time() - 600}, "stale"),
    ],
)
def test_no_evidence_no_figure(session, fields, showing):
    add_estimate(session, 200, 0.8123, **fields)

    shown = snapshot.take(session)

    assert (shown.showing, shown.now) == (showing, None)
    assert ("0.8123" in shown.model_dump_json()) == (showing == "stale")


@pytest.mark.parametrize(
    ("status", "showing"), [(Status.AWAY, "too_few"), (Status.CALIBRATING, "calibrating")]
)
def test_the_figure_goes_as_soon_as_too_few_are_ready(session, status, showing):
    add_estimate(session, 200, 0.8)
    session.attendances.filter(pk=session.attendances.first().pk).update(status=status)

    shown = snapshot.take(session)

    assert (shown.showing, shown.now, shown.headcount.ready) == (showing, None, 2)


def test_a_replay_is_live_while_its_old_tones_keep_coming(session):
    session.is_assembled = True
    estimate = add_estimate(session, 10, 0.8)
    assert snapshot.take(session).showing == "live"

    estimate.fused_s -= 60
    estimate.save()

    assert snapshot.take(session).showing == "stale"


def test_raising_the_minimum_group_size_hides_older_figures(session):
    add_estimate(session, 10, 0.8, people=4)

    session.cohort.min_group_size = 5

    assert history.timeline(session)[0].share is None


def test_the_alert_waits_until_attention_has_stayed_low(session):
    session.alert_below_percent, session.alert_after_s = 40, 30
    alerts = []

    for at_s, share in [(10, 0.2), (20, 0.6), (30, 0.3), (45, 0.3), (60, 0.3), (70, 0.5)]:
        add_estimate(session, 190 + at_s, share)
        alerts.append(snapshot.take(session).alert)

    assert alerts == [False, False, False, False, True, False]


def test_a_pause_causes_neither_a_stale_gauge_nor_an_alert(session):
    session.alert_below_percent, session.alert_after_s = 40, 30
    session.save()
    add_estimate(session, 10, 0.2)
    lifecycle.pause(session)
    lifecycle.start(session)
    assert snapshot.take(session).showing == "uncertain"

    add_estimate(session, 260, 0.2)

    shown = snapshot.take(session)
    assert (shown.showing, shown.alert) == ("live", False)


def test_the_summary_has_agenda_items_and_extreme_moments(session):
    for label, at_s in [("Welcome", 0), ("Budget", 60), ("Silence", 120)]:
        lifecycle.add_mark(session, "agenda", label, session.started_s + at_s)
    for at_s in range(5, 120, 10):
        add_estimate(session, at_s, {0: 0.7, 1: 0.9, 2: 0.2, 3: 0.4}[at_s // 30])
    add_estimate(session, 125, 0.5, is_informative=False)
    lifecycle.end(session, time.time())

    summary = summarise(Figures.for_host(session).shares)

    welcome, budget, silence = summary.agenda
    assert (welcome.figure.share, budget.figure.share) == pytest.approx((0.8, 0.3))
    # Each probe's range reaches 0.1 up. The noise in it averages out, and the shared error stays.
    assert 1.645 * SHARED_SD < budget.figure.high - 0.3 < 0.08
    assert (silence.probes, silence.figure) == (1, None)
    assert (summary.highest.from_s, summary.highest.label) == (30, "Welcome")
    assert (summary.lowest.from_s, summary.extremes_differ) == (60, True)


def test_the_last_moment_ends_with_the_session(session):
    for at_s, share in [(5, 0.2), (15, 0.2), (32, 0.9), (37, 0.9)]:
        add_estimate(session, at_s, share)
    lifecycle.end(session, session.started_s + 40)

    assert summarise(Figures.for_host(session).shares).highest.to_s == pytest.approx(40)
