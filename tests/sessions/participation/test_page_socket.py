"""What a settled participant's socket costs, and what it must still notice at its next beat."""

import asyncio
import json
import threading
import time

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from cbci_web.routing import sockets
from participants import consent, erasure, links
from sessions import lifecycle
from sessions.messaging import changes, keys, sign_in_watch
from sessions.messaging.sockets import FORBIDDEN, TRY_AGAIN
from sessions.models import Attendance, Status, Step
from sessions.participation import membership, page_memory, page_socket
from sessions.participation.tone_plan import planned_tones
from sessions.rounds import transitions
from tests.support import rounds, workers
from tests.support.live import make_session
from tests.support.people import client_for
from tests.support.services import eventually

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def web_process():
    """An event loop beside the test, and a list of the queries that its sockets make."""

    def note(execute, sql, *rest):
        Page.queries.append(sql)
        return execute(sql, *rest)

    async def serve():
        Page.loop, Page.queries, Page.stop = asyncio.get_running_loop(), [], asyncio.Event()
        await sync_to_async(lambda: connection.execute_wrappers.append(note))()
        started.set()
        await Page.stop.wait()
        await sync_to_async(lambda: connection.execute_wrappers.remove(note))()
        await sync_to_async(lambda: connection.close())()

    started, thread = threading.Event(), threading.Thread(target=async_to_sync(serve))
    with workers.own_redis_client():
        thread.start()
        started.wait()
        yield
        Page.loop.call_soon_threadsafe(Page.stop.set)
        thread.join()


class Page:
    def __init__(self, session, since_s=None):
        self.attendance = rounds.arrive(session)
        self.person = self.attendance.participant
        Attendance.objects.filter(pk=self.attendance.pk).update(
            step=Step.LISTENING, recording_since_s=time.time() if since_s is None else since_s
        )
        cookie = f"sessionid={client_for(self.person).session.session_key}"
        self.scope = {
            "type": "websocket",
            "path": f"/ws/sessions/{session.pk}/listener/",
            "query_string": f"for={self.person.pk}".encode(),
            "headers": [(b"cookie", cookie.encode())],
        }
        self.inbox, self.outbox, self.closed_with = asyncio.Queue(), asyncio.Queue(), None
        self.inbox.put_nowait({"type": "websocket.connect"})
        self.serving = self.run(sockets(self.scope, self.inbox.get, self.outbox.put))
        self.beat()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop)

    def beat(self):
        """Return the state after three more beats, or None if the socket was closed."""
        return self.run(self.wait_for_beats(self.outbox.qsize() + 3)).result()

    async def wait_for_beats(self, beats):
        for _ in range(beats):
            message = await asyncio.wait_for(self.outbox.get(), 10)
            if message["type"] == "websocket.close":
                self.closed_with = message["code"]
                return None
        return json.loads(message["text"])


@pytest.fixture
def session(cohort, redis, monkeypatch):
    monkeypatch.setattr(page_socket, "BEAT_S", 0.01)
    monkeypatch.setattr(page_socket, "QUIET_BEAT_S", (0.01, 0.01))
    return make_session(cohort, started_s_ago=5)


def test_listening_makes_no_query(session):
    page = Page(session)
    Attendance.objects.update(status=Status.AWAY)
    Page.queries.clear()
    state = page.beat()
    assert Page.queries == []
    assert state["tones"]
    assert state["has_signal"]


def test_a_change_that_nobody_announces_shows_at_the_next_look(session, monkeypatch):
    monkeypatch.setattr(page_memory, "LOOK_EVERY_S", (0.1, 0.1))
    page = Page(session)
    Attendance.objects.update(status=Status.AWAY)
    assert not page.beat()["has_signal"]


def test_a_round_stops_the_tones_with_one_read_for_all_pages(session):
    pages = [Page(session) for _ in range(4)]
    decision = rounds.invite_decision(session)
    for page in pages[1:]:
        transitions.enter(page.attendance, decision)
    assert all(page.beat()["tones"] for page in pages)

    Page.queries.clear()
    transitions.start(decision, at_s=time.time() - 2)
    outside, inside, *_ = (page.beat() for page in pages)
    assert 0 < len(Page.queries) < len(pages)
    assert (outside["tones"], outside["round"]["stimuli"], inside["tones"]) == ([], [], [])
    assert (inside["round"]["stimuli"][0]["number"], inside["round"]["stimuli"][0]["truth"]) == (
        0,
        None,
    )

    transitions.cancel(decision)
    assert pages[0].beat()["tones"]


def test_changes_show_at_the_next_beat(session):
    page = Page(session)
    home = client_for(page.person)
    assert "Recording is on" not in home.get(reverse("my-home")).text
    page.attendance.recordings.update(channel_states=["good"] * len(rounds.CHANNELS))
    assert "Recording is on" in home.get(reverse("my-home")).text
    lifecycle.pause(session)
    assert page.beat()["session_state"] == "paused"
    Attendance.objects.update(status=Status.AWAY)
    changes.changed([page.attendance.pk])
    assert not page.beat()["has_signal"]
    membership.pause(page.attendance)
    assert page.beat()["panel"] == "paused"
    assert "Recording is on" not in home.get(reverse("my-home")).text
    consent.withdraw(page.person)
    assert page.beat()["panel"] == "withdrawn"


@pytest.mark.parametrize("end_access", [links.revoke, erasure.erase])
def test_access_ends_at_the_next_beat(session, end_access):
    page = Page(session)
    end_access(page.person)
    assert (page.beat(), page.closed_with) == (None, FORBIDDEN)


def test_a_link_that_expires_closes_the_page_and_no_other(session, monkeypatch):
    monkeypatch.setattr(sign_in_watch, "LOOK_EVERY_S", 0.02)
    page, other = Page(session), Page(session)
    page.person.links.update(expires_at=timezone.now())

    eventually(lambda: page.beat() is None)

    assert (page.closed_with, bool(other.beat())) == (FORBIDDEN, True)


def test_a_page_whose_reports_may_be_lost_connects_again(session, redis):
    page = Page(session)
    redis.delete(keys.page_gate(page.attendance.pk))

    eventually(lambda: page.beat() is None)

    assert page.closed_with == TRY_AGAIN


def test_a_new_connection_takes_a_report_of_half_a_minute_ago(session, cohort):
    page = Page(make_session(cohort, started_s_ago=60), since_s=0)
    attendance, now_s = Attendance.objects.get(pk=page.attendance.pk), time.time()
    old, recent = (planned_tones(attendance, now_s - s, now_s)[0] for s in (58, 30))

    for tone in (old, recent):
        heard = json.dumps({"type": "heard", "id": tone.id, "onset_s": tone.at_s})
        page.run(page.inbox.put({"type": "websocket.receive", "text": heard})).result()

    taken = eventually(lambda: workers.streamed(attendance.session))
    assert [record.tone_id for record in taken] == [recent.id]


def test_a_page_that_may_have_missed_news_is_told_to_connect_again(session, redis):
    page = Page(session)
    redis.client_kill_filter(_type="pubsub")
    assert (page.beat(), page.closed_with) == (None, TRY_AGAIN)
