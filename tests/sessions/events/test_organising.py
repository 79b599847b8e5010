"""An event as its organiser makes it."""

import re
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from participants.models import Role
from sessions import access
from sessions.guests import codes
from sessions.models import Event, MeetingCode, Session
from sessions.participation import membership
from tests.support.events import make_event, make_talk
from tests.support.people import client_for, make_staff

DAY = f"{timezone.now() + timedelta(days=30):%F}"


@pytest.fixture
def event(cohort, host):
    form = {"title": "Autumn", "cohort": cohort.pk, "time_zone": "Asia/Tokyo", "method": "checks"}
    client_for(host).post(reverse("event-create"), form | {"check_every_min": 5})
    return Event.objects.get()


def post(user, route, own, **data):
    return client_for(user).post(reverse(route, args=[own.pk]), data, follow=True)


def test_a_typed_talk_is_in_the_events_zone_and_takes_its_way_of_measuring(event, host):
    page = post(host, "event-add-talk", event, title="Tides", starts_at=f"{DAY}T09:00", again=1)

    talk = event.talks.get()
    assert (f"{talk.starts_at:%F %R}", talk.state) == (f"{DAY} 00:00", "scheduled")
    assert (talk.has_checks, talk.check_every_s) == (True, 300)
    assert f'value="{DAY}T09:30"' in page.text


def test_an_import_adds_only_the_ticked_rows_after_its_preview_and_never_twice(event, host):
    rows = [("Tides", "09:00"), ("Coffee break", "09:30"), ("Waves", "ten"), ("Wind", "11:00")]
    text = "Title,Start\n" + "".join(f"{title},{DAY} {at}\n" for title, at in rows)
    file = SimpleUploadedFile("talks.csv", text.encode())

    preview = post(host, "event-import", event, upload=1, file=file)
    ticked = re.findall(r'name="rows" value="(\d)" checked', preview.text)
    assert (ticked, "Row 4: " in preview.text, event.talks.count()) == (["2", "5"], True, 0)

    for _ in range(2):
        post(host, "event-import", event, add=1, kept=preview.context["kept"], rows=ticked)
    assert sorted(event.talks.values_list("title", flat=True)) == ["Tides", "Wind"]
    assert "out of date" in post(host, "event-import", event, add=1, kept="forged").text


def test_speakers_links_are_made_once_and_each_opens_one_talk(event, host):
    own, other = (make_talk(event, track, 60, "scheduled", speaker="=Ada") for track in "AB")

    made = dict(post(host, "event-speakers", event).context["made"])

    assert not post(host, "event-speakers", event).context["made"]
    speaker = Client()
    assert speaker.get(urlsplit(made[own]).path, follow=True).status_code == 200
    for route, target in (("console", other), ("event", event), ("event-results", event)):
        assert speaker.get(reverse(route, args=[target.pk])).status_code == 302
    post(host, "event-speakers", event, replace=1)
    assert speaker.get(reverse("console", args=[own.pk])).status_code == 302


def test_a_host_who_is_given_one_talk_changes_no_other_and_not_the_event(event, host, cohort):
    colleague = make_staff(Role.HOST, cohort, "colleague@example.org")
    given, other = (make_talk(event, track, 60, "scheduled") for track in "AB")
    at = f"{DAY}T09:00"

    post(host, "session-edit", given, title="Theirs", starts_at=at, hosts=[colleague.pk])

    assert [access.may_run(colleague, own) for own in (given, other, event)] == [True, False, False]
    assert access.may_run(host, given)
    for route in ("event-edit", "event-delete", "event-import", "event-speakers", "session-door"):
        assert post(colleague, route, event).status_code == 403


def test_an_edit_reaches_the_coming_talks_but_not_the_method_once_someone_has_come(
    event, host, participant
):
    talk, form = make_talk(event), {"title": "Autumn", "time_zone": "UTC"}
    post(host, "event-edit", event, **form, method="screen_checks", follows_clock=1)
    talk.refresh_from_db()
    assert (talk.has_pictures, talk.follows_clock, talk.check_every_s) == (True, True, None)

    membership.join(talk, participant)
    post(host, "event-edit", event, **form, method="speech")
    assert not Session.objects.get().follows_speech


def test_an_event_is_deleted_whole_with_its_code_or_not_at_all(event, host):
    planned, running = make_talk(event, "A", 60, "scheduled"), make_talk(event, state="running")
    assert codes.of(planned) == codes.of(event)

    assert "cannot be deleted" in post(host, "event-delete", event).text
    assert event.talks.count() == 2

    running.delete()
    assert MeetingCode.objects.exists()
    post(host, "event-delete", event)
    assert not any(model.objects.exists() for model in (Event, Session, MeetingCode))


def test_the_lists_need_no_more_queries_for_more_talks(cohort, host, participant):
    def queries(talks):
        event = make_event(cohort)
        for number in range(talks):
            make_talk(event, f"Room {number % 2}", 60 + number, "scheduled")
        pages = [(host, "event"), (host, "event-live"), (participant, "programme")]
        asked = [(client_for(who), reverse(route, args=[event.pk])) for who, route in pages]
        with CaptureQueriesContext(connection) as made:
            assert {browser.get(path).status_code for browser, path in asked} == {200}
        return len(made)

    assert queries(2) >= queries(30)
