import io
import json
import re
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from participants import consent, links
from participants.models import Participant, Purpose, User
from participants.signals import retention_due
from sessions.access import meetings_of
from tests.support.guests import knock
from tests.support.people import Browser, client_for, own_data

pytestmark = pytest.mark.consent

NAME = "Zoë Müller"


def guests():
    return Participant.objects.filter(is_guest=True)


def test_the_join_link_leads_a_stranger_to_the_form_and_then_into_the_meeting(session, redis):
    browser = Browser()
    assert "Take part as a guest" in browser.get(session.join_path, follow=True).text

    knock(session, NAME, ["live", "keep_raw"], browser)
    browser.post(session.join_path)

    [guest] = guests()
    assert consent.standing(guest).purposes == [Purpose.LIVE, Purpose.KEEP_RAW]
    assert session.attendances.get().participant == guest


@pytest.mark.parametrize("purposes", [[], ["research", "keep_raw"]])
def test_nothing_is_stored_about_someone_who_does_not_consent(session, purposes):
    consent.current_form(session.cohort)
    browser = Browser()

    with CaptureQueriesContext(connection) as queries:
        browser.get(session.join_path, follow=True)
        page = knock(session, NAME, purposes, browser)

    assert "stored nothing about you" in page.text
    assert not [q for q in queries if q["sql"].startswith(("INSERT", "UPDATE"))]
    assert set(browser.cookies) == {"csrftoken"}


def test_an_answer_to_an_outdated_form_makes_no_guest(session):
    read = consent.current_form(session.cohort)
    consent.publish(session.cohort, consent.wording_of(read))

    page = knock(session, form=read.pk)

    assert "The form changed" in page.text
    assert not guests()


def test_a_guests_link_gives_them_every_right_for_as_long_as_their_data_is_kept(session, redis):
    link = knock(session, NAME).context["link"]
    [guest] = guests()
    assert guest.links.get().expires_at > timezone.now() + timedelta(days=3650)
    elsewhere = Browser()

    assert f"Hello, {NAME}" in elsewhere.get(link, follow=True).text
    with zipfile.ZipFile(io.BytesIO(own_data(elsewhere))) as data:
        assert json.loads(data.read("profile.json"))["name"] == NAME
        assert str(session.pk) in data.read("audit-log.csv").decode()
    elsewhere.post(reverse("my-withdraw"))
    assert not consent.allows(guest.pk, Purpose.LIVE)
    elsewhere.post(reverse("my-erase"), {"confirm": "on"})
    assert not guests()
    assert Browser().get(link).status_code == 404


def test_a_guest_can_have_another_link_but_not_without_end(session, monkeypatch):
    monkeypatch.setattr(links, "MOST_OF_A_GUEST", 2)
    browser = knock(session).client

    another = browser.post(reverse("my-link")).context["link"]

    assert Browser().get(another).url == reverse("my-home")
    assert "2 links already" in browser.post(reverse("my-link"), follow=True).text


def test_a_guest_sees_only_the_meetings_that_they_came_to(session):
    other = session.cohort.sessions.create(title="Second meeting")
    browser = knock(session).client
    [guest] = guests()

    assert other.title not in browser.get(reverse("my-home")).text
    assert browser.post(other.join_path).status_code == 404

    browser.post(browser.get(other.join_path).url)
    assert list(guests()) == [guest]
    assert set(meetings_of(guest)) == {session, other}


def test_the_limit_holds_and_a_second_press_takes_no_second_place(session):
    session.cohort.most_guests = 2
    session.cohort.save()

    knock(session, client=knock(session).client)
    assert knock(session).status_code == 200

    assert "no room for more guests" in knock(session).text
    assert guests().count() == 2


def test_a_closed_door_keeps_newcomers_out_and_lets_guests_back_in(session, host):
    inside, console = knock(session).client, client_for(host)
    switch = reverse("session-door", args=[session.pk])

    assert "Open the door" in console.post(switch, {"door": "close"}).text
    assert "The host has closed" in knock(session).text
    assert inside.get(session.join_path).status_code == 200
    assert guests().count() == 1

    console.post(switch, {"door": "open"})
    assert knock(session).status_code == 200


@pytest.mark.parametrize(("state", "words"), [("ended", "has ended"), ("cancelled", "cancelled")])
def test_a_meeting_that_is_over_takes_nobody(session, state, words):
    session.state = state
    session.save()

    assert words in knock(session).text
    assert not guests()


def test_a_scheduled_meeting_gives_a_place_and_records_nothing(session):
    session.state, session.starts_at = "scheduled", timezone.now() + timedelta(days=1)
    session.save()

    knock(session).client.post(session.join_path)

    assert session.guest_places.exists()
    assert not session.attendances.exists()


def test_a_host_is_no_guest_at_their_own_meeting(session, host):
    assert knock(session, client=client_for(host)).status_code == 403
    assert not guests()


def test_a_guests_name_and_link_reach_only_administrators_who_do_not_host(session, administrator):
    knock(session, NAME)
    [guest] = guests()
    organiser = client_for(User.objects.create_superuser("ada@example.org", None))
    people = reverse("cohort-detail", args=[session.cohort_id])
    person = reverse("participant-detail", args=[guest.pk])

    for path in (people, person):
        assert NAME in client_for(administrator).get(path).text
    for path in (people, person, reverse("audit-log")):
        assert NAME not in organiser.get(path).text
    for path in (people, reverse("audit-log")):
        assert guest.pseudonym not in organiser.get(path, {"q": "Zoë"}).text
    for route in ("participant-link", "participant-edit"):
        assert organiser.post(reverse(route, args=[guest.pk])).status_code == 403


def test_a_guest_is_erased_once_their_last_meeting_is_past_retention(session, participant, redis):
    knock(session, NAME)

    def expire_up_to(before):
        retention_due.send(None, cohort=session.cohort, before=before)
        return guests().exists()

    tomorrow = timezone.now() + timedelta(days=1)
    assert expire_up_to(tomorrow)  # The meeting is still open.
    session.state, session.ended_s = "ended", tomorrow.timestamp() + 1
    session.save()
    assert expire_up_to(tomorrow)
    assert not expire_up_to(tomorrow + timedelta(days=1))
    assert list(Participant.objects.all()) == [participant]


def ticket_of(browser, session):
    return browser.get(session.join_path, follow=True).context["ticket"]


@pytest.mark.parametrize("has_first_answer", [False, True])
def test_a_double_tap_makes_one_guest_and_shows_the_same_link(session, redis, has_first_answer):
    browser = Browser()
    form = {"ticket": ticket_of(browser, session), "for": ""}

    first = knock(session, "Zoe", ["live", "research"], browser, **form)
    second = knock(session, NAME, ["live"], browser if has_first_answer else None, **form)

    [guest] = guests()
    assert first.context["link"] == second.context["link"]
    assert (guest.guest_name, consent.standing(guest).purposes) == (NAME, [Purpose.LIVE])
    second.client.post(reverse("my-erase"), {"confirm": "on"})
    assert not guests()


@pytest.mark.django_db(transaction=True)
def test_requests_that_come_at_once_make_one_guest(session, redis):
    ticket, together = ticket_of(Browser(), session), threading.Barrier(4)

    def tap(_):
        with closing(connection):
            together.wait()
            return knock(session, NAME, ticket=ticket).text

    with ThreadPoolExecutor(4) as threads:
        pages = list(threads.map(tap, range(4)))

    assert len({re.search(r"/link/\w+/", page)[0] for page in pages}) == 1
    assert (guests().count(), guests().get().consents.count()) == (1, 1)


@pytest.mark.parametrize("since", ["joined", "later", "withdrawn", "revoked"])
def test_a_used_form_does_not_sign_the_browsers_next_user_in(session, redis, since):
    ticket = ticket_of(Browser(), session)
    browser = knock(session, NAME, ticket=ticket).client
    [guest] = guests()
    {
        "joined": lambda: browser.post(session.join_path),
        "later": lambda: guest.links.update(created_at=timezone.now() - timedelta(minutes=11)),
        "withdrawn": lambda: consent.withdraw(guest),
        "revoked": lambda: links.revoke(guest),
    }[since]()

    page = knock(session, "Next", ticket=ticket)

    assert "already been used" in page.text
    assert page.context["ticket"] != ticket
    assert (guests().get().guest_name, "sessionid" in page.client.cookies) == (NAME, False)


def test_a_strangers_open_form_does_not_answer_for_whoever_has_signed_in_since(session):
    browser = knock(session, NAME).client

    page = knock(session, "Other", ["live", "research"], browser, **{"for": ""})

    assert page.status_code == 403
    assert consent.standing(guests().get()).purposes == [Purpose.LIVE]


def test_a_form_without_a_ticket_makes_no_guest(session):
    assert "out of date" in knock(session, ticket="").text
    assert not guests()
