"""A person can stop, withdraw and erase whatever else is broken."""

import io
import re
from contextlib import contextmanager
from datetime import timedelta
from zipfile import ZipFile

import pytest
from botocore.exceptions import EndpointConnectionError
from django.core.files.storage import default_storage
from django.db import OperationalError, connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from cbci_web.operations import disk
from devices import registry
from participants import consent, links
from participants.models import Participant
from participants.tasks import enforce_retention
from sessions import tasks
from sessions.ingest import admission
from sessions.messaging import keys
from sessions.models import Attendance, Chunk
from sessions.participation import membership
from tests.support import workers
from tests.support.live import make_session
from tests.support.people import client_for, make_participant, own_data
from tests.support.stored import stored_session

pytestmark = pytest.mark.consent


@contextmanager
def full_disk():
    def refuse_writes(execute, sql, *rest):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            raise OperationalError("database or disk is full")
        return execute(sql, *rest)

    with connection.execute_wrapper(refuse_writes):
        yield


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("stop", ["pause", "leave", "my-withdraw", "my-erase"])
def test_on_a_full_disk_recording_stops_at_once_and_the_stop_is_written_later(
    participant, redis, stop
):
    session = make_session(participant.cohort)
    attendance, browser = membership.join(session, participant), client_for(participant)
    device, _ = registry.register(participant)
    redis.set(keys.gate(participant.pk), "a connection")
    is_withdrawal = stop.startswith("my-")
    address = reverse(stop) if is_withdrawal else f"/sessions/{session.pk}/join/act/"

    with full_disk():
        answer = browser.post(address, {"action": stop, "confirm": "on"})
        with pytest.raises(OperationalError):
            tasks.settle_stops()

    assert (answer.status_code, "Recording has stopped" in answer.text) == (503, True)
    assert not redis.exists(keys.gate(participant.pk))
    with pytest.raises(admission.RefusedError, match="you have asked to stop"):
        admission.recordable(device)
    tasks.settle_stops()
    attendance.refresh_from_db()
    assert (attendance.recording_since_s, attendance.has_left) == (None, stop != "pause")
    assert (consent.standing(participant) is None) == is_withdrawal
    assert not redis.exists(keys.PENDING_STOPS)


def test_a_resume_that_arrives_after_a_later_pause_does_not_undo_it(participant, redis):
    attendance = membership.join(make_session(participant.cohort), participant)
    browser = client_for(participant)

    def is_recording_after(action, **fields):
        browser.post(f"/sessions/{attendance.session_id}/join/act/", {"action": action, **fields})
        return Attendance.objects.get().recording_since_s is not None

    assert [is_recording_after("pause") for _ in range(2)] == [False, False]
    assert not is_recording_after("resume", stops=1)
    assert is_recording_after("resume", stops=2)


def test_a_withdrawal_that_arrives_late_leaves_a_newer_consent(participant, redis):
    browser = client_for(participant)

    browser.post(reverse("my-withdraw"), {"ago_s": 3600})
    assert consent.standing(participant)

    browser.post(reverse("my-withdraw"), {"ago_s": "nan"})
    assert consent.standing(participant) is None


@pytest.mark.parametrize("way", ["my-sign-out", "sign-out", "another link"])
def test_signing_out_stops_a_bridge(participant, redis, way):
    membership.join(make_session(participant.cohort), participant)
    (device, _), browser = registry.register(participant), client_for(participant)
    assert admission.recordable(device)

    if way == "another link":
        browser.get(links.issue(make_participant(participant.cohort)))
    else:
        browser.post(reverse(way))

    with pytest.raises(admission.RefusedError, match="you are in no meeting"):
        admission.recordable(device)


def test_the_own_summary_says_how_much_raw_eeg_is_kept(cohort, redis):
    attendance = stored_session(cohort, 1, length_s=20).attendances.get()
    workers.change_epochs(None)
    address = reverse("own-summary", args=[attendance.session_id])
    browser = client_for(attendance.participant)

    assert re.search(r"It keeps \d+ (s|min) of your raw EEG", browser.get(address).text)
    Chunk.objects.all().delete()
    assert "It keeps no recording of your EEG" in browser.get(address).text


def test_administrators_are_warned_before_the_disk_is_full(administrator, host, redis, monkeypatch):
    def page(user):
        return client_for(user).get("/", follow=True).text

    monkeypatch.setattr(disk, "free_bytes", lambda: 10**9)
    assert "only 1,000 MB left" in page(administrator)
    assert "MB left" not in page(host)
    assert "disk" not in Client().get("/healthz").json()

    monkeypatch.setattr(disk, "free_bytes", lambda: 0)
    assert Client().get("/healthz").json()["disk"] is False


@pytest.mark.parametrize("was_open", [True, False])
def test_an_expired_link_allows_withdrawing_downloading_and_erasing_and_nothing_else(
    participant, client, redis, was_open
):
    link = links.issue(participant)
    consent.give(participant, consent.current_form(participant.cohort), ["live"])
    if was_open:
        client.get(link)
    participant.links.update(expires_at=timezone.now())

    page = client.get(reverse("my-home") if was_open else link)

    assert "Withdraw my consent" in page.text
    assert participant.name not in page.text
    assert client.get(reverse("my-devices")).status_code == 403
    assert "Download my data first" in client.get(reverse("my-erase")).text
    assert "profile.json" in ZipFile(io.BytesIO(own_data(client))).namelist()
    assert "You have withdrawn" in client.post(reverse("my-withdraw"), follow=True).text
    assert consent.standing(participant) is None
    client.post(reverse("my-erase"), {"confirm": "on"})
    assert not Participant.objects.exists()


def test_revoking_ends_an_expired_link_too(participant, client):
    link = links.issue(participant)
    participant.links.update(expires_at=timezone.now())
    client.get(link)

    links.revoke(participant)

    assert "Erase my data" not in client.get(link).text
    assert client.post(reverse("my-erase"), {"confirm": "on"}).status_code == 403


def withdraw(attendance):
    consent.withdraw(attendance.participant)
    with pytest.raises(EndpointConnectionError):
        tasks.drop_unconsented(attendance.participant_id)


def expire(attendance):
    Attendance.objects.filter(pk=attendance.pk).update(joined_at=timezone.now() - timedelta(4000))
    enforce_retention()


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("end", [withdraw, expire])
def test_raw_eeg_that_outlives_a_storage_outage_is_deleted_afterwards(
    cohort, redis, monkeypatch, end
):
    attendance = stored_session(cohort, 1, length_s=20).attendances.get()
    names = list(Chunk.objects.values_list("name", flat=True))

    def unreachable(name):
        raise EndpointConnectionError(endpoint_url="https://storage.example")

    with monkeypatch.context() as outage:
        for method in ("listdir", "delete"):
            outage.setattr(default_storage, method, unreachable)
        end(attendance)
    assert all(map(default_storage.exists, names))
    monkeypatch.setattr(tasks.drop_unconsented, "delay", tasks.drop_unconsented)
    enforce_retention()

    assert not any(map(default_storage.exists, names))
