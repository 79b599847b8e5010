"""After an erasure, a search of the database, the storage and Redis finds nothing of the person."""

import asyncio
import subprocess
import time
from itertools import count, cycle, product

import msgpack
import pytest
from django.conf import settings
from django.contrib.sessions.models import Session as BrowserSession
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from analytics import jobs
from analytics.exchange import exports
from analytics.exchange import tasks as exchange_tasks
from analytics.models import Estimate
from analytics.scores import merging
from devices import pairing_codes, registry
from devices.bridge.client import Bridge
from devices.bridge.simulator import SimulatedPerson, SimulatedSource
from devices.bridge.source import Marker
from participants import consent, erasure, links
from participants.access import LINK_SESSION_KEY
from participants.models import Action, AuditEntry, Participant, Purpose, Role
from participants.signals import erasing
from sessions import lifecycle
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Calibration, Recording, Session
from sessions.participation import membership
from tests.support import workers
from tests.support.people import client_for, make_staff, own_data
from tests.support.services import eventually

pytestmark = pytest.mark.consent

NAME, EMAIL = "Quilliam Vexford", "quilliam.vexford@example.org"
CALIBRATION_TONES, MEETING_TONES, TONE_EVERY_S = 240, 20, 0.5
PAST_S = (CALIBRATION_TONES + MEETING_TONES + 8) * TONE_EVERY_S


def tones(start_s):
    """A calibration and a meeting, both in the past, so that they stream at full speed."""
    onsets_s = (start_s + step * TONE_EVERY_S for step in count(2))
    codes = cycle(["standard"] * 4 + ["target"])
    calibration = [Marker(next(onsets_s), next(codes), "attend") for _ in range(CALIBRATION_TONES)]
    calibration.append(Marker(next(onsets_s), "calibrate", "calibrate"))
    meeting = [Marker(next(onsets_s), next(codes), probe=n // 5) for n in range(MEETING_TONES)]
    return calibration, meeting


def hold_meeting(stack, people):
    start_s = time.time() - PAST_S
    session = Session.objects.create(cohort=people[0].cohort, title="Plan")
    lifecycle.start(session, at_s=start_s)
    calibration, meeting = tones(start_s)
    sources, bridges = [], []
    for seed, person in enumerate(people):
        consent.give(person, consent.current_form(person.cohort), list(Purpose))
        membership.seat(session, person, start_s)
        brain = SimulatedPerson(seed, channels=("Cz", "Pz"), rate_hz=100, p300_uv=25)
        for tone in calibration + meeting:
            brain.hear(tone.stamp_s, 1000, attended=tone.code == "target")
        sources.append(SimulatedSource(brain, start_s=start_s))
        bridges.append(Bridge(stack, registry.register(person)[1], sources[-1]))

    async def play(markers, is_done):
        for source, marker in product(sources, markers):
            source.mark(marker)
        await asyncio.to_thread(eventually, is_done)

    async def stream():
        async with asyncio.TaskGroup() as running:
            for bridge in bridges:
                running.create_task(bridge.run())
            await play(calibration, lambda: Calibration.objects.count() == len(people))
            await play(meeting, Estimate.objects.filter(probe=3, people=len(people)).exists)
            for bridge in bridges:
                bridge.stop()

    asyncio.run(stream())


def exported(analyst, person):
    """A BIDS archive that a worker has written, and a note that names the person."""
    session = Session.objects.get()
    lifecycle.end(session)
    eventually(Session.objects.filter(settled=True).exists)
    session.refresh_from_db()
    session.notes.create(author=analyst, text=f"{person.pseudonym} moved a lot")
    merging.merge(session)
    job = exports.new_archive(session, analyst)
    jobs.queue(job, exchange_tasks.write_archive)
    eventually(session.jobs.filter(state="done").exists, timeout_s=120)
    assert default_storage.listdir(job.folder)[1]
    return job


def traces_of(person):
    """Whatever names the person, or a row of theirs, in the spellings that stores use."""
    rows = [
        person,
        *person.devices.all(),
        *person.consents.all(),
        *person.attendances.all(),
        *Recording.objects.filter(attendance__participant=person),
    ]
    texts = [person.name, person.email, person.pseudonym]
    texts += [spelling for row in rows for spelling in (str(row.pk), row.pk.hex)]
    texts += person.links.values_list("token_hash", flat=True)
    texts += person.devices.values_list("token_hash", flat=True)
    eeg = workers.stored_epochs(attendance__participant=person)[0].samples[-48:]
    return [*(text.encode() for text in texts), eeg, *(row.pk.bytes for row in rows[-2:])]


def redis_contents():
    redis = redis_client()
    readers = {
        b"string": redis.get,
        b"hash": redis.hgetall,
        b"set": redis.smembers,
        b"stream": redis.xrange,
        b"list": lambda key: redis.lrange(key, 0, -1),
        b"zset": lambda key: redis.zrange(key, 0, -1),
        b"none": lambda key: None,
    }
    return msgpack.packb(
        [(key, readers[redis.type(key)](key)) for key in redis.scan_iter()], default=list
    )


def places_holding(traces):
    """Other programs read the files: closing a database file here would drop SQLite's locks."""
    folder = settings.DATA_FOLDER
    databases = list(folder.path.glob(f"{folder.database.name}*"))
    stored = list(folder.files.rglob("*"))
    places = {
        "database": subprocess.run(["cat", *databases], capture_output=True, check=False).stdout,
        "storage": b"".join(bytes(p) + (p.read_bytes() if p.is_file() else b"") for p in stored),
        "redis": redis_contents(),
    }
    return {
        place for place, held in places.items() if any(t.lower() in held.lower() for t in traces)
    }


@pytest.mark.parametrize("by", ["participant", "administrator"])
def test_nothing_of_an_erased_person_is_left(stack, cohort, administrator, by):
    office, browser = client_for(administrator), client_for(None)
    roster = "Name,Email\n" + "".join(f"Other {n},other{n}@example.org\n" for n in range(300))
    file = SimpleUploadedFile("roster.csv", f"{roster}{NAME},{EMAIL}\n".encode())
    preview = office.post(reverse("roster-preview", args=[cohort.pk]), {"file": file})
    office.post(reverse("roster-confirm", args=[cohort.pk]), {"signed": preview.context["signed"]})
    person, others = Participant.objects.get(name=NAME), Participant.objects.exclude(name=NAME)
    stayers = list(others[:2])
    browser.get(links.issue(person))
    hold_meeting(stack, [person, *stayers])
    pairing_codes.new_code(person)
    export = exported(make_staff(Role.ANALYST, cohort), person)
    own_data(browser)
    office.get(reverse("participant-detail", args=[person.pk]))
    office.get(reverse("audit-export"), {"q": NAME}).getvalue()
    Client().post(reverse("sign-in"), {"username": EMAIL.title(), "password": "has none"})
    Client().get(links.issue(person))
    # What an ended meeting leaves in Redis expires within seconds. This key stays until erased.
    redis_client().set(keys.tabs(person.attendances.get().pk), "open")
    traces, entries = traces_of(person), AuditEntry.objects.count()
    figures = list(Estimate.objects.values_list("probe", "share", "people"))
    assert places_holding(traces) == {"database", "storage", "redis"}

    if by == "participant":
        page = browser.post(reverse("my-erase"), {"confirm": "on"}, follow=True)
    else:
        url = reverse("participant-erase", args=[person.pk])
        page = office.post(url, {"confirm": "on"}, follow=True)

    assert "Group figures" in page.text
    assert not default_storage.exists(export.folder)
    assert places_holding(traces) <= {"redis"}
    eventually(lambda: not places_holding(traces))  # a queued task names them until it has run
    assert not [s for s in BrowserSession.objects.all() if LINK_SESSION_KEY in s.get_decoded()]
    assert browser.get(reverse("my-home")).status_code == 403
    assert list(Estimate.objects.values_list("probe", "share", "people")) == figures
    assert Calibration.objects.count() == len(stayers)
    assert places_holding(traces_of(stayers[0])) >= {"database", "storage"}
    assert AuditEntry.objects.count() == entries + 2
    erased = AuditEntry.objects.get(action=Action.ERASED)
    assert (erased.participant_label, erased.cohort_name) == ("Erased", cohort.name)


def test_nothing_is_erased_without_the_tick(participant):
    client_for(participant).post(reverse("my-erase"))

    assert consent.allows(participant.pk, Purpose.LIVE)


def test_a_failed_erasure_leaves_the_person_withdrawn_and_can_be_run_again(participant, redis):
    def fail(**_):
        raise OSError("The storage is down")

    erasing.connect(fail)
    with pytest.raises(OSError, match="storage is down"):
        erasure.erase(participant)
    erasing.disconnect(fail)
    assert not consent.allows(participant.pk, Purpose.LIVE)
    assert not AuditEntry.objects.filter(action=Action.ERASED).exists()

    erasure.erase(participant)
    assert not Participant.objects.exists()
