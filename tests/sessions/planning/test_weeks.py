from datetime import date, datetime, timedelta
from importlib import import_module
from zoneinfo import ZoneInfo

import pytest
from django.apps import apps
from django.urls import reverse
from django.utils import timezone
from icalendar import Calendar

from sessions import lifecycle, series
from sessions.models import Series, Session

YEAR = timezone.now().year + 1
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def weekly(plan):
    return plan(starts_at=f"{YEAR}-05-04T10:00", time_zone="Europe/Berlin", is_weekly="on")


def next_starts(session, count):
    for _ in range(count):
        lifecycle.start(session)
        lifecycle.end(session)
        session = series.upcoming(session)
        yield session.starts_at.astimezone(BERLIN)


def test_a_time_that_the_spring_change_skips_comes_back_the_week_after(plan):
    last = date(YEAR, 3, 31)
    change = last - timedelta(days=last.isoweekday() % 7)
    first = change - timedelta(weeks=1)
    session = plan(starts_at=f"{first}T02:30", time_zone="Europe/Berlin", is_weekly="on")

    assert [f"{at:%H:%M}" for at in next_starts(session, 2)] == ["03:30", "02:30"]


def test_any_one_week_can_be_moved_or_cancelled(weekly, as_host):
    address = reverse("session-week", args=[weekly.pk])
    as_host.post(address, {"day": f"{YEAR}-05-11", "cancel": "1"})
    as_host.post(address, {"day": f"{YEAR}-05-18", "starts_at": f"{YEAR}-05-19T14:00"})

    file = as_host.get(reverse("session-calendar", args=[weekly.pk])).content
    usual, moved = Calendar.from_ical(file).walk("VEVENT")
    assert usual.exdates == [datetime(YEAR, 5, 11, 10, tzinfo=BERLIN)]
    assert (moved["recurrence-id"].dt.day, moved.start.day) == (18, 19)
    assert [(at.day, at.hour) for at in next_starts(weekly, 2)] == [(19, 14), (25, 10)]


def test_a_week_cannot_be_moved_past_another(weekly, as_host):
    form = {"day": f"{YEAR}-05-11", "starts_at": f"{YEAR}-05-19T10:00"}

    page = as_host.post(reverse("session-week", args=[weekly.pk]), form, follow=True)

    assert "at most 3 days" in page.text
    assert series.changed_weeks(weekly) == []


def test_the_alert_the_sharing_and_a_new_title_last_into_the_next_week(weekly, as_host):
    lifecycle.start(weekly)
    sharing = {"alert_below_percent": 41, "alert_after_s": 60, "show_gauge_to_participants": "on"}

    as_host.post(reverse("console", args=[weekly.pk]), sharing)
    as_host.post(reverse("session-edit", args=[weekly.pk]), {"title": "Renamed"})

    coming = series.upcoming(weekly)
    assert (coming.title, coming.alert_below_percent) == ("Renamed", 41)
    assert coming.show_gauge_to_participants


def test_a_duplicate_keeps_the_alert_the_repeat_and_the_zone(weekly, as_host, cohort):
    Session.objects.update(alert_below_percent=41)
    address = f"{reverse('session-create')}?like={weekly.pk}"

    form = as_host.get(address).context["form"]
    as_host.post(address, {"title": "Copy", "cohort": cohort.pk, "method": "checks"})

    assert (form["is_weekly"].value(), form["time_zone"].value()) == (True, "Europe/Berlin")
    assert Session.objects.get(title="Copy").alert_below_percent == 41


def test_an_empty_lobby_can_be_moved_or_cancelled(plan, as_host):
    session = plan()
    lifecycle.open_lobby(session)
    form = {"title": "Review", "method": "checks", "starts_at": f"{YEAR}-03-20T10:00"}

    as_host.post(reverse("session-edit", args=[session.pk]), form)
    session.refresh_from_db()
    assert (session.state, session.starts_at.year) == ("scheduled", YEAR)

    lifecycle.open_lobby(session)
    as_host.post(reverse("session-cancel", args=[session.pk]))
    assert Session.objects.get().state == "cancelled"


def test_a_form_that_is_sent_twice_makes_one_series(plan):
    for _ in range(2):
        plan(is_weekly="on", starts_at=f"{YEAR}-05-04T10:00", csrfmiddlewaretoken="one page")
    assert Session.objects.count() == 1

    plan(is_weekly="on", starts_at=f"{YEAR}-05-04T10:00", csrfmiddlewaretoken="another page")
    assert Session.objects.count() == 2


def test_an_error_on_a_hidden_field_does_not_block_the_form(plan):
    custom = {"preset": "custom", "target_hz": 5, "standards_hz": "5"}

    assert plan(**custom).context["form"].errors
    assert plan(**custom, method="speech").follows_speech


def test_a_series_of_an_earlier_release_goes_on(weekly):
    Session.objects.update(week=None)
    Series.objects.update(first_week=None, time_of_day=None)

    import_module("sessions.migrations.0018_weeks_and_late_eeg").number_weeks(apps, None)

    assert [(at.day, at.hour) for at in next_starts(Session.objects.get(), 2)] == [
        (11, 10),
        (18, 10),
    ]
