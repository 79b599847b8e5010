from datetime import UTC, datetime

import pytest
from django.urls import reverse
from django.utils import timezone

from sessions import lifecycle
from sessions.models import Session
from sessions.participation import membership

YEAR = timezone.now().year + 1


def test_a_time_is_read_in_the_zone_that_comes_with_it(plan):
    session = plan(starts_at=f"{YEAR}-07-01T09:30", time_zone="America/New_York", length_min=45)

    assert session.starts_at == datetime(YEAR, 7, 1, 13, 30, tzinfo=UTC)
    assert (session.state, session.length_min, session.is_open) == ("scheduled", 45, False)


def test_now_opens_the_lobby_whatever_the_hidden_fields_hold(plan):
    session = plan(when="now", starts_at="soon", is_weekly="on")

    assert (session.state, session.starts_at, session.series) == ("lobby", None, None)


def last_sunday_of_march():
    return next(
        day for day in range(31, 0, -1) if datetime(YEAR, 3, day, tzinfo=UTC).weekday() == 6
    )


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"starts_at": ""}, "Give the date and the time"),
        ({"starts_at": "2020-01-01T10:00"}, "in the past"),
        ({"starts_at": "9999-01-01T10:00"}, "two years ahead"),
        ({"time_zone": "../etc/passwd"}, "such as Europe/Berlin"),
        (
            {
                "starts_at": f"{YEAR}-03-{last_sunday_of_march()}T02:30",
                "time_zone": "Europe/Berlin",
            },
            "may not exist",
        ),
    ],
)
def test_a_bad_time_is_refused_with_its_cause(plan, fields, cause):
    response = plan(**fields)

    assert cause in response.text
    assert 'value="Review"' in response.text
    assert not Session.objects.exists()


def test_the_form_offers_the_zone_of_the_browser(as_host, cohort):
    as_host.cookies["zone"] = "Asia/Tokyo"

    assert '"Asia/Tokyo" selected' in as_host.get(reverse("session-create")).text


def shown_values(response):
    form = response.context["form"]
    values = {field.name: field.value() for field in form}
    return {name: value for name, value in values.items() if value not in (None, False)}


def test_saving_the_edit_form_unchanged_changes_nothing_but_the_order_of_tones(plan, as_host):
    custom = {"preset": "custom", "standards_hz": "900, 1200", "group_size": 4}
    session = plan(time_zone="Asia/Tokyo", is_weekly="on", check_every_min=5, agenda="A", **custom)
    url, before = reverse("session-edit", args=[session.pk]), Session.objects.values().get()

    assert as_host.post(url, shown_values(as_host.get(url))).status_code == 302

    after = Session.objects.values().get()
    for row in (before, after):
        del row["stored_protocol"]["seed"]
    assert after == before
    assert Session.objects.get().repeats


def test_a_duplicate_has_the_settings_and_none_of_the_past(plan, as_host):
    first = plan(when="now", method="continuous", mode="dual_task", preset="paper", agenda="A\nB")
    lifecycle.start(first)
    url = reverse("session-create")

    as_host.post(url, shown_values(as_host.get(url, {"like": first.pk})))

    copy = Session.objects.exclude(pk=first.pk).get()
    assert (copy.title, copy.agenda, copy.mode) == ("Review", "A\nB", "dual_task")
    assert (copy.protocol.group_rest_s, copy.state, copy.marks.count()) == (3.8, "lobby", 0)


def test_once_somebody_has_joined_only_the_words_can_change(plan, as_host, participant):
    session = plan(when="now")
    membership.join(session, participant)

    as_host.post(reverse("session-edit", args=[session.pk]), {"title": "New", "method": "speech"})

    session.refresh_from_db()
    assert (session.title, session.mode, session.tones) == ("New", "attend", "checks")


@pytest.mark.parametrize(
    "fields",
    [
        {"method": "speech", "preset": "custom", "target_hz": 5, "check_every_min": 99},
        {"method": "checks", "preset": "quiet", "seed": -1},
        {"method": "checks", "cues": "markers", "mode": "other", "target_codes": "7," * 300},
        {"method": "continuous", "cues": "browser", "standard_codes": "7," * 300},
    ],
)
def test_a_field_that_the_page_hides_does_not_block_the_form(plan, fields):
    session = plan(**fields)

    assert (session.protocol.target_hz, session.cues) == (500, "browser")


@pytest.mark.parametrize(
    ("fields", "is_open"),
    [
        ({}, False),
        ({"preset": "paper"}, True),
        ({"preset": "custom"}, True),
        ({"cues": "markers", "target_codes": "1", "standard_codes": "2"}, True),
    ],
)
def test_advanced_is_open_if_it_holds_something_unusual(plan, as_host, fields, is_open):
    session = plan(method="continuous", **fields)

    for page in (
        as_host.get(reverse("session-edit", args=[session.pk])),
        plan(method="continuous", title="", **fields),
    ):
        assert ('id="advanced" open' in page.text) == is_open


def test_an_edit_keeps_the_method_and_a_pace_that_only_the_api_offers(plan, as_host):
    url = reverse("session-edit", args=[plan(check_every_min=7).pk])
    page = as_host.get(url)

    assert as_host.post(url, shown_values(page) | {"method": ""}).status_code == 302

    assert 'value="7" selected' in page.text
    assert Session.objects.values_list("tones", "check_every_s").get() == ("checks", 420)
