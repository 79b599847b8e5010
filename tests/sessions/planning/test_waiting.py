"""What participants and guests see of a session before its lobby opens, and after it is off."""

import re
from datetime import timedelta
from html import unescape

import pytest
from django.core.exceptions import ValidationError
from django.test import Client
from django.urls import reverse

from participants import consent
from sessions import lifecycle, series
from sessions.guests import codes
from sessions.models import Attendance, Session
from sessions.participation import membership
from sessions.planning import removal
from tests.support.guests import knock
from tests.support.people import client_for, make_participant


def join_path(session):
    return reverse("join", args=[session.pk])


def asking(browser, path):
    """Open a waiting page, and return a function that says whether it is told to load again."""
    poll = unescape(re.search(r'hx-get="(.*?)"', browser.get(path).text)[1])
    return lambda: "HX-Refresh" in browser.get(poll, headers={"HX-Request": "true"})


def postpone(session):
    Session.objects.update(starts_at=session.starts_at + timedelta(hours=1))


def test_the_page_gives_the_time_and_the_calendar_file(plan, participant):
    session = plan(length_min=45)

    text = client_for(participant).get(session.join_path).text

    assert f'Starts on <time datetime="{session.starts_at.isoformat()}"' in text
    assert "45 minutes" in text
    assert reverse("join-calendar", args=[session.pk]) in text
    assert "has ended" not in text


def test_consent_can_be_given_ahead_and_joins_nobody(plan, cohort):
    path, browser = plan().join_path, client_for(make_participant(cohort, ()))
    form = unescape(re.search(r'href="(.*?)">Read the consent form', browser.get(path).text)[1])

    answer = {"form": consent.current_form(cohort).pk, "purposes": "live"}
    assert browser.post(form, answer).url == path

    assert "Read the consent form" not in browser.post(path, follow=True).text
    assert not Attendance.objects.exists()


@pytest.mark.parametrize("change", [lifecycle.open_lobby, lifecycle.cancel, postpone])
def test_a_waiting_page_loads_again_when_its_session_changes(plan, as_host, participant, change):
    session = plan()
    pages = [
        asking(client_for(participant), session.join_path),
        asking(as_host, reverse("console", args=[session.pk])),
    ]
    assert [must_load() for must_load in pages] == [False, False]

    change(session)

    assert [must_load() for must_load in pages] == [True, True]


def test_nobody_waits_on_for_a_session_that_was_deleted(plan, participant):
    session = plan()
    must_load = asking(client_for(participant), session.join_path)

    removal.delete(session)

    assert must_load()


def test_joining_too_early_or_too_late_names_the_cause(plan, participant):
    scheduled, cancelled, ended = plan(), plan(), plan(when="now")
    lifecycle.cancel(cancelled)
    lifecycle.end(ended)

    for session, cause in ((scheduled, "not open yet"), (cancelled, "cancelled"), (ended, "ended")):
        with pytest.raises(ValidationError, match=cause):
            membership.join(session, participant)


def test_a_cancelled_meeting_says_so(plan, participant):
    session = plan()
    lifecycle.cancel(session)

    text = client_for(participant).get(session.join_path).text

    assert "This meeting was cancelled" in text
    assert "The next meeting" not in text


def test_a_week_that_is_over_names_the_one_that_the_link_leads_to(plan, cohort, participant):
    cohort.allows_guests = True
    cohort.save()
    cancelled = plan(is_weekly="on")
    lifecycle.cancel(cancelled)
    lifecycle.start(ended := series.upcoming(cancelled))
    lifecycle.end(ended)
    lifecycle.open_lobby(now_open := series.upcoming(ended))

    for browser in (client_for(participant), Client()):
        for over in (cancelled, ended):
            text = browser.get(join_path(over), follow=True).text
            assert f'<a href="{now_open.join_path}">The next meeting</a>' in text
            assert now_open.starts_at.isoformat() in text


def test_a_series_code_brings_a_guest_back_as_the_same_person(plan, cohort, redis):
    cohort.allows_guests = True
    cohort.save()
    first = plan(is_weekly="on")
    browser, code = knock(first, "Zoë").client, codes.of(first).url
    lifecycle.start(first)
    lifecycle.end(first)
    second = series.upcoming(first)

    door = browser.get(code, follow=True)
    assert "Join again as Zoë" in door.text
    page = browser.post(door.request["PATH_INFO"], follow=True)

    assert f'Starts on <time datetime="{second.starts_at.isoformat()}"' in page.text
    assert second.guest_places.get().guest == first.guest_places.get().guest
    assert not Attendance.objects.exists()
