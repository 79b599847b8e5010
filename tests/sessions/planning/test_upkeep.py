from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils import timezone

from sessions import lifecycle, series
from sessions.models import Series, Session
from sessions.participation import membership
from sessions.planning import upkeep
from tests.support.live import add_estimate
from tests.support.people import client_for

YEAR = timezone.now().year + 1


def move_to(session, **from_now):
    Session.objects.filter(pk=session.pk).update(starts_at=timezone.now() + timedelta(**from_now))
    upkeep.follow_the_clock()
    session.refresh_from_db()
    return session.state


def test_nobody_joins_until_the_lobby_opens_a_quarter_of_an_hour_early(plan, participant):
    session = plan()
    assert move_to(session, minutes=16) == "scheduled"
    with pytest.raises(ValidationError):
        membership.join(session, participant)
    client_for(participant).post(reverse("join", args=[session.pk]))
    assert not session.attendances.exists()

    assert move_to(session, minutes=14) == "lobby"
    assert membership.join(session, participant).recording_since_s


def test_a_new_time_that_comes_after_people_did_is_not_dropped_in_silence(
    plan, as_host, participant
):
    session = plan()
    lifecycle.open_lobby(session)
    membership.join(session, participant)

    form = {"title": "Review", "starts_at": f"{YEAR}-03-20T10:00"}
    page = as_host.post(reverse("session-edit", args=[session.pk]), form, follow=True)

    assert "saved, except the time" in page.text
    assert Session.objects.get().starts_at == session.starts_at


def test_a_series_keeps_its_time_of_day_into_summer_time(plan):
    session = plan(starts_at=f"{YEAR}-03-20T10:00", time_zone="Europe/Berlin", is_weekly="on")

    for _ in range(2):
        lifecycle.cancel(session)
        session = series.upcoming(session)

    assert session.starts_at == datetime(YEAR, 4, 3, 8, tzinfo=UTC)
    assert (session.title, session.tones, Session.objects.count()) == ("Review", "checks", 3)


def test_one_link_leads_to_each_week_in_turn(plan, participant):
    first = plan(is_weekly="on")

    def leads_to(session):
        return client_for(participant).get(first.join_path).url == reverse(
            "join", args=[session.pk]
        )

    assert leads_to(first)
    lifecycle.start(first)
    assert leads_to(first)
    lifecycle.end(first)
    second = series.upcoming(first)
    assert leads_to(second)
    assert second.join_url == first.join_url
    assert second.protocol.seed != first.protocol.seed


def test_a_series_that_nobody_runs_stops_by_itself(plan):
    session, weeks = plan(is_weekly="on"), 0

    while session and weeks < 10:
        assert move_to(session, hours=-13) == "ended"
        session, weeks = series.upcoming(session), weeks + 1

    assert weeks == series.MOST_MISSED_WEEKS + 1


@pytest.mark.parametrize(("data", "states"), [({}, 2), ({"series": "1"}, 1)])
def test_a_host_cancels_one_week_or_the_series(plan, as_host, data, states):
    session = plan(is_weekly="on")

    as_host.post(reverse("session-cancel", args=[session.pk]), data)

    found = list(Session.objects.order_by("starts_at").values_list("state", flat=True))
    assert found == ["cancelled", "scheduled"][:states]
    with pytest.raises(ValidationError, match="was cancelled"):
        lifecycle.start(Session.objects.get(pk=session.pk))


def test_a_session_can_be_deleted_only_while_it_holds_no_data(plan, as_host, participant):
    empty, joined, recorded, measured, running = (plan(when="now") for _ in range(5))
    scheduled = plan(is_weekly="on")
    membership.join(recorded, participant).recordings.create(channels=["Cz"], rate_hz=250)
    membership.join(joined, participant)
    for session in (measured, running):
        lifecycle.start(session)
    add_estimate(measured, 5, 0.5)
    lifecycle.end(measured)

    for session in (empty, joined, recorded, measured, running, scheduled):
        as_host.post(reverse("session-delete", args=[session.pk]))

    assert set(Session.objects.all()) == {recorded, measured, running}
    assert not Series.objects.exists()


def test_the_list_has_what_is_open_first_and_then_what_comes_next(plan, as_host):
    ended, later, sooner, lobby = plan(when="now"), plan(), plan(), plan(when="now")
    lifecycle.end(ended)
    move_to(sooner, hours=1)

    assert list(as_host.get(reverse("session-list")).context["page"]) == [
        lobby,
        sooner,
        later,
        ended,
    ]
