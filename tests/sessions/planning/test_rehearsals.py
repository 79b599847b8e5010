"""A rehearsal is its host's alone, and nothing of it mixes with what is real."""

import time
from datetime import timedelta
from uuid import uuid4

import pytest
from django.urls import reverse
from django.utils import timezone

from devices import registry
from devices.models import Device
from devices.protocol import Hello
from participants import consent
from participants.access import LINK_SESSION_KEY
from participants.models import AuditEntry, Cohort, Participant, Purpose, Role
from sessions import lifecycle
from sessions.ingest import admission
from sessions.methods import METHODS
from sessions.models import Session, State
from sessions.participation import membership
from sessions.planning import rehearsals
from tests.support.people import client_for, make_participant, make_staff


def aged(session, **ago):
    Session.objects.filter(pk=session.pk).update(created_at=timezone.now() - timedelta(**ago))


def seated(session):
    """The host's own seat, with its consent, in the meeting."""
    visitor = rehearsals.visitor_link(session).participant
    consent.give(visitor, consent.current_form(session.cohort), list(Purpose))
    membership.join(session, visitor)
    return visitor


def test_a_host_with_no_cohort_can_rehearse_and_every_page_says_that_it_is_simulated(db):
    browser = client_for(make_staff(Role.HOST))

    console = browser.post(reverse("rehearse"), follow=True)

    session = Session.objects.get()
    assert "This is a rehearsal" in console.text
    assert session.join_url not in console.text
    for route in ("console", "presenter", "summary", "host-report"):
        text = browser.get(reverse(route, args=[session.pk])).getvalue().decode()
        assert "Rehearsal" in text, route
    assert b"Simulated" in browser.get(reverse("host-report", args=[session.pk])).getvalue()
    assert "Back to your rehearsal" in browser.get(reverse("session-list")).text


@pytest.mark.parametrize("method", METHODS)
def test_each_way_to_measure_can_be_rehearsed(host, method):
    assert rehearsals.method_of(rehearsals.begin(host, method)) == method


def test_an_unknown_way_is_refused_in_words(host):
    page = client_for(host).post(reverse("rehearse"), {"method": "telepathy"}, follow=True)

    assert "not a way to measure attention" in page.text
    assert not Session.objects.exists()


def test_a_rehearsal_is_closed_to_colleagues_and_cannot_be_studied_or_edited(cohort, host):
    host.set_roles({Role.HOST, Role.ANALYST})
    host.save()
    session = rehearsals.begin(host)
    colleague = client_for(make_staff(Role.HOST, cohort, "colleague@example.org"))

    assert colleague.get(reverse("console", args=[session.pk])).status_code == 404
    for route in ("session-timeline", "session-exports", "session-edit"):
        assert client_for(host).get(reverse(route, args=[session.pk])).status_code == 404


def test_nothing_of_a_rehearsal_is_in_a_list_or_in_the_audit_log(redis, administrator, host):
    before = AuditEntry.objects.count()
    session = rehearsals.begin(host)
    registry.register(seated(session))

    assert AuditEntry.objects.count() == before
    for route in ("cohort-list", "device-list", "staff-invite"):
        assert session.cohort.name not in client_for(administrator).get(reverse(route)).text
    for route in ("session-list", "session-create"):
        assert session.cohort.name not in client_for(host).get(reverse(route)).text


def test_real_eeg_is_refused(redis, host):
    device, _ = registry.register(seated(rehearsals.begin(host)))
    real = Hello(stream=uuid4(), channels=("Cz",), rate_hz=250)

    with pytest.raises(admission.RefusedError, match="takes no real EEG"):
        admission.admit(device, real)
    assert admission.admit(device, real.model_copy(update={"simulated": True})).is_simulated


def test_a_second_press_changes_nothing_and_a_later_one_replaces_the_rehearsal(redis, host):
    first = rehearsals.begin(host)
    assert rehearsals.begin(host) == first

    second = rehearsals.begin(host, "speech")
    aged(second, minutes=1)
    aged(first, minutes=2)
    third = rehearsals.begin(host, "speech")

    assert len({first, second, third}) == 3
    assert list(rehearsals.open_ones()) == [third]


def test_only_a_few_hosts_can_rehearse_at_once(host):
    for number in range(rehearsals.MOST_AT_ONCE):
        rehearsals.begin(make_staff(Role.HOST, email=f"{number}@example.org"))

    page = client_for(host).post(reverse("rehearse"), follow=True)

    assert "3 other hosts are rehearsing" in page.text
    assert rehearsals.latest(host) is None


def test_a_rehearsal_ends_by_itself_and_is_later_deleted_whole(redis, cohort, host):
    real = cohort.sessions.create(title="Real")
    lifecycle.end(real)
    session = rehearsals.begin(host)
    registry.register(seated(session))

    aged(session, minutes=31)
    rehearsals.clear_away()
    assert rehearsals.latest(host).state == State.ENDED

    Session.objects.update(ended_s=time.time() - 3601)
    rehearsals.clear_away()
    assert list(Session.objects.all()) == [real]
    assert list(Cohort.with_rehearsals.all()) == [cohort]
    assert not Participant.objects.exists()
    assert not Device.objects.exists()


def test_taking_part_asks_before_it_signs_a_real_participant_out(cohort, host):
    session = rehearsals.begin(host)
    browser, address = client_for(host), reverse("rehearsal-take-part", args=[session.pk])
    own_link = client_for(make_participant(cohort)).session[LINK_SESSION_KEY]
    stored = browser.session
    stored[LINK_SESSION_KEY] = own_link
    stored.save()

    assert "signed in as a participant" in browser.post(address).text
    assert browser.session[LINK_SESSION_KEY] == own_link
    assert browser.post(address, {"replace": ""}).url == reverse("join", args=[session.pk])
    assert browser.session[LINK_SESSION_KEY] == rehearsals.visitor_link(session).pk


def test_one_process_at_a_time_plays_the_audiences(redis):
    assert rehearsals.hold_runner("first", 10)
    assert not rehearsals.hold_runner("second", 10)

    rehearsals.release_runner("second")
    assert not rehearsals.hold_runner("second", 10)
    rehearsals.release_runner("first")
    assert rehearsals.hold_runner("second", 10)
