"""What a settled participant's socket costs, and what it must still notice at its next beat."""

import time

import pytest
from asgiref.sync import async_to_sync
from django.urls import reverse

from participants import consent, erasure, links
from sessions import changes, lifecycle
from sessions.models import Attendance, Status, Step
from sessions.participation import membership
from sessions.participation.page_socket import PageSocket
from sessions.rounds import transitions
from tests.support import rounds
from tests.support.live import make_session
from tests.support.people import client_for

pytestmark = pytest.mark.django_db(transaction=True)


class Page:
    def __init__(self, session):
        self.attendance = rounds.arrive(session)
        self.person = self.attendance.participant
        Attendance.objects.filter(pk=self.attendance.pk).update(step=Step.LISTENING)
        self.socket = PageSocket()
        self.socket.latencies_s = []
        self.socket.scope = {
            "url_route": {"kwargs": {"pk": session.pk}},
            "cookies": {"sessionid": client_for(self.person).session.session_key},
        }
        self.beat()
        self.beat()

    def beat(self, look_at=float("inf")):
        self.socket.look_at = look_at
        with rounds.own_redis_client():
            return async_to_sync(self.socket.current_state)()


@pytest.fixture
def session(cohort, redis):
    return make_session(cohort, started_s_ago=5)


def test_listening_makes_no_query_until_it_is_time_to_look(session, django_assert_num_queries):
    page = Page(session)
    Attendance.objects.update(status=Status.AWAY)
    with django_assert_num_queries(0):
        state = page.beat()
    assert state.tones
    assert state.has_signal

    assert not page.beat(look_at=time.monotonic()).has_signal


def test_a_round_stops_the_tones_with_one_read_for_all_pages(session, django_assert_num_queries):
    pages = [Page(session) for _ in range(4)]
    decision = rounds.invite_decision(session)
    for page in pages[1:]:
        transitions.enter(page.attendance, decision)
    assert all(page.beat().tones for page in pages)

    transitions.start(decision, at_s=time.time() - 2)
    with django_assert_num_queries(2):
        outside, inside, *_ = (page.beat() for page in pages)
    assert (outside.tones, outside.round.stimuli, inside.tones) == ([], [], [])
    assert [(trial.number, trial.truth) for trial in inside.round.stimuli] == [(0, None)]

    transitions.cancel(decision)
    assert pages[0].beat().tones


def test_changes_show_at_the_next_beat(session):
    page = Page(session)
    home = client_for(page.person)
    assert "Recording is on" not in home.get(reverse("my-home")).text
    page.attendance.recordings.update(channel_states=["good"] * len(rounds.CHANNELS))
    assert "Recording is on" in home.get(reverse("my-home")).text
    lifecycle.pause(session)
    assert page.beat().session_state == "paused"
    Attendance.objects.update(status=Status.AWAY)
    changes.changed([page.attendance.pk])
    assert not page.beat().has_signal
    membership.pause(page.attendance)
    assert page.beat().panel == "paused"
    assert "Recording is on" not in home.get(reverse("my-home")).text
    consent.withdraw(page.person)
    assert page.beat().panel == "left"


@pytest.mark.parametrize("end_access", [links.revoke, erasure.erase])
def test_access_ends_at_the_next_beat(session, end_access):
    page = Page(session)
    end_access(page.person)
    assert page.beat() is None
