from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.urls import reverse
from django.utils import timezone
from icalendar import Calendar

from participants import outbox
from sessions.planning.invitation_mail import invite_cohort
from tests.support.people import client_for, make_participant

YEAR = timezone.now().year + 1
BERLIN = {"starts_at": f"{YEAR}-03-20T10:00", "time_zone": "Europe/Berlin"}
TITLE = "Plans; goals, and END:VEVENT ✓"


@pytest.fixture
def invited(cohort, settings):
    settings.EMAIL_HOST = "mail.example.org"
    make_participant(cohort)
    cohort.participants.update(email="ada@example.org")


def event_in(content):
    (event,) = Calendar.from_ical(content).walk("VEVENT")
    return event


def test_an_invitation_carries_a_calendar_file_without_the_personal_link(plan, invited, mailoutbox):
    session = plan(title=TITLE, is_weekly="on", length_min=45, **BERLIN)

    invite_cohort(session)
    outbox.send_due()

    (message,) = mailoutbox
    ((name, content, kind),) = message.attachments
    event = event_in(content)
    assert (name, kind, event["summary"]) == ("meeting.ics", "text/calendar; method=REQUEST", TITLE)
    assert 'method="REQUEST"' in message.message().as_string().replace("=REQUEST", '="REQUEST"')
    assert event["organizer"].startswith("mailto:")
    (zone,) = Calendar.from_ical(content).walk("VTIMEZONE")
    rules = [(part["rrule"]["freq"], part["dtstart"].dt.hour) for part in zone.subcomponents[1:]]
    assert rules == [(["YEARLY"], 2), (["YEARLY"], 3)]
    assert "RDATE" not in content
    assert event.start == datetime(YEAR, 3, 20, 10, tzinfo=ZoneInfo("Europe/Berlin"))
    assert (event.duration, event["rrule"]["freq"]) == (timedelta(minutes=45), ["WEEKLY"])
    assert event["url"] == session.join_url
    assert "BEGIN:VTIMEZONE" in content
    assert f"20 March {YEAR} at 10:00 (Europe/Berlin), and every week" in message.body
    assert "join the call before you check your sound. A call" in message.body
    token = message.body.split("?next=")[0].split("/")[-2]
    assert token not in content.replace("\r\n ", "")


def test_those_invited_hear_of_a_new_time_and_of_a_cancellation(plan, as_host, invited, mailoutbox):
    session = plan(**BERLIN)
    edit = reverse("session-edit", args=[session.pk])
    as_host.post(edit, {"title": "Review", **BERLIN, "length_min": 30})
    assert mailoutbox == [], "Nobody has been invited yet"
    invite_cohort(session)
    outbox.send_due()

    as_host.post(edit, {"title": "Review", "agenda": "Only the agenda is new", **BERLIN})
    as_host.post(edit, {"title": "Review", **BERLIN, "starts_at": f"{YEAR}-03-21T11:00"})
    as_host.post(reverse("session-cancel", args=[session.pk]))
    outbox.send_due()

    events = [event_in(message.attachments[0][1]) for message in mailoutbox]
    assert [m.subject.split(":")[0] for m in mailoutbox] == ["Invitation", "Changed", "Cancelled"]
    assert len({str(event["uid"]) for event in events}) == 1
    assert [(e.start.day, e["status"]) for e in events] == [
        (20, "CONFIRMED"),
        (21, "CONFIRMED"),
        (21, "CANCELLED"),
    ]


def test_host_and_participant_can_download_the_file(plan, as_host, participant):
    session = plan(**BERLIN)

    for client, route in (
        (as_host, "session-calendar"),
        (client_for(participant), "join-calendar"),
    ):
        response = client.get(reverse(route, args=[session.pk]))
        assert response["Content-Type"].startswith("text/calendar")
        assert event_in(response.content)["uid"] == str(session.pk)


@pytest.mark.parametrize(("data", "status"), [({}, "CONFIRMED"), ({"series": "1"}, "CANCELLED")])
def test_a_cancelled_weeks_file_cancels_the_series_only_if_that_stops(
    plan, as_host, participant, data, status
):
    session = plan(is_weekly="on", **BERLIN)
    as_host.post(reverse("session-cancel", args=[session.pk]), data)

    response = client_for(participant).get(reverse("join-calendar", args=[session.pk]))

    event = event_in(response.content)
    assert (event["uid"], event.start.day, event["status"]) == (str(session.pk), 20, status)
    if not data:
        assert event.exdates == [event.start]
