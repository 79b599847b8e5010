import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from analytics import research
from analytics.browse import contrasts
from analytics.models import Note
from analytics.science import arrays
from analytics.science.shard.epoch import Epoch
from analytics.scores import epoch_files
from cbci_web.audiences.history import ScriptedItem
from devices.blocks import Block
from participants import consent
from participants.models import Action, AuditEntry, Cohort, Purpose, Role
from sessions.models import Mode
from tests.support import workers
from tests.support.people import client_for, make_participant, make_staff
from tests.support.stored import stored_session

EVERY_PROBE = {"first": 0, "last": 10**6}


@pytest.fixture
def get(analyst):
    client = client_for(analyst)
    return lambda name, *args, **query: client.get(reverse(name, args=[a.pk for a in args]), query)


def everything(get, session):
    """Every page and every answer to a chart, for the session and its first person."""
    recording = research.recordings(session)[0]
    for name in ("session-timeline", "agenda-comparison", "session-people", "session-reanalyses"):
        yield get(name, session)
    yield get("session-selection", session, **EVERY_PROBE)
    yield get("session-person", session, recording)
    yield get("person-raw", session, recording, from_s=0)
    yield get("session-comparison", session=session.pk)


def test_queries_do_not_grow_with_people_or_probes(cohort, get):
    def queries(session):
        with CaptureQueriesContext(connection) as made:
            assert {response.status_code for response in everything(get, session)} == {200}
        return len(made)

    small, large = stored_session(cohort, 3, length_s=20), stored_session(cohort, 8, length_s=120)
    assert queries(small) == queries(large)


def test_a_dual_task_is_never_called_attending_and_stand_ins_are_named(cohort, get):
    session = stored_session(cohort, 3, length_s=30, mode=Mode.DUAL_TASK, has_ignore_block=False)

    pages = [response.text for response in everything(get, session)]
    assert not [page for page in pages if "attending" in page.lower()]
    assert "Attention to spare" in pages[1]
    assert "3 people were calibrated without an ignore block" in pages[0]
    assert "standards were used instead" in pages[5]


def test_events_of_other_blocks_change_nothing(cohort, get):
    session = stored_session(cohort, 3, length_s=30)

    def seen():
        recording = research.recordings(session)[0]
        return [
            get("agenda-comparison", session).text,
            get("session-selection", session, **EVERY_PROBE).json(),
            get("person-raw", session, recording, from_s=0).json(),
            get("session-person", session, recording).context["charts"],
            [row[2] for row in get("session-people", session).context["rows"]],
        ]

    before = seen()
    for recording in research.recordings(session):
        samples = arrays.pack(np.ones((len(recording.channels), 5)))
        flash = Epoch(
            session.started_s + 1, "choice", "", True, is_scored=True, llr=5, samples=samples
        )
        epoch_files.write(recording, [flash]).save()
    assert seen() == before


def test_consent_decides_who_is_shown_and_how_much(cohort, get):
    people = [make_participant(cohort) for _ in range(3)]
    consent.record_basis(people[1], "A test", [Purpose.LIVE, Purpose.RESEARCH])
    consent.record_basis(people[2], "A test", [Purpose.LIVE, Purpose.KEEP_RAW])
    session = stored_session(cohort, people, length_s=40)
    whole, no_raw, private = (session.attendances.get(participant=p).recording for p in people)

    listing = get("session-people", session).text
    assert [person.pseudonym in listing for person in people] == [True, True, False]
    assert get("session-person", session, private).status_code == 404
    assert get("person-raw", session, private, from_s=0).status_code == 404
    assert get("session-selection", session, **EVERY_PROBE).json()["scalp"] is None
    assert "No figure" in get("agenda-comparison", session).text
    assert get("session-person", session, whole).context["response"].channel == "Pz"
    page = get("session-person", session, no_raw)
    assert "No raw EEG is kept" in page.text
    assert page.context["response"].target.epochs > 5
    assert page.context["charts"]["erp"]["unit"] == "noise SDs"


def test_a_persons_page_shows_their_eeg_and_is_audited(cohort, analyst, get):
    session = stored_session(cohort, 1, length_s=30)
    recording = research.recordings(session).get()
    workers.change_epochs({"rejection": "GAP"}, lambda e: e.is_target and e.probe == 0)

    page = get("session-person", session, recording, block="attend", channel="Cz")
    p300 = page.context["response"].p300
    assert 4 < p300.peak < 12
    assert 0.28 < p300.latency_s < 0.44
    assert ("Rejected: samples missing", 0, 1) in page.context["person"].outcomes()
    assert get("session-person", session, recording, block="?", channel="?").status_code == 200

    whole = research.load(recording)
    event = next(event for event in whole.events if event.block == Block.MEETING)
    first = whole.eeg.events[whole.events.index(event)].sample
    stored = whole.eeg.samples_uv[:, first : first + 2500]
    shown = get("person-raw", session, recording, from_s=event.onset_s - session.started_s).json()
    centred = stored - np.median(stored, axis=1, keepdims=True)
    np.testing.assert_allclose(shown["samples_uv"], centred, atol=0.06)
    assert set(get("person-raw", session, recording, from_s=999).json()["samples_uv"][0]) == {None}
    assert get("person-raw", session, recording, from_s="nan").status_code == 400

    looks = AuditEntry.objects.filter(action=Action.VIEWED_INDIVIDUAL, actor=analyst.email)
    assert sorted(look.detail.split(",")[0] for look in looks) == ["ERPs and scores", "Raw EEG"]
    assert {look.subject.participant for look in looks} == {recording.attendance.participant}


def test_a_selection_gives_that_probes_posterior_unless_the_group_is_too_small(cohort, get):
    session = stored_session(cohort, 3, length_s=30)
    stored = session.estimates.get(probe=4)

    found = get("session-selection", session, first=4, last=4).json()
    below = np.cumsum(found["posterior"]["values"])
    assert (np.searchsorted(below, 0.5), below[-1]) == (
        int(10 * stored.share),
        pytest.approx(1, abs=0.01),
    )
    assert found["waveform"]["probes"] == found["scalp"]["probes"] == 1
    assert get("session-selection", session, first="x").status_code == 400
    Cohort.objects.update(min_group_size=4)
    assert set(get("session-selection", session, first=4, last=4).json().values()) == {None, False}


def test_comparisons_find_the_scripted_changes_and_keep_modes_apart(cohort, get):
    people = [make_participant(cohort) for _ in range(8)]
    agenda = [
        ScriptedItem("Good", 100, 1.0),
        ScriptedItem("As good", 100, 1.0),
        ScriptedItem("Dull", 100, 0.0),
    ]
    mixed = stored_session(cohort, people, agenda=agenda, days_ago=2)
    dull = stored_session(cohort, people[:6], agenda=agenda[2:], days_ago=1)
    stored_session(cohort, people[:3], length_s=20, mode=Mode.DUAL_TASK)

    good, as_good, worse = contrasts.agenda_items(mixed)
    assert (good.is_reference, as_good.change.people) == (True, 7)
    assert not as_good.change.excludes_zero
    assert worse.change.high < -0.5
    assert contrasts.agenda_items(mixed, str(worse.subject.pk))[0].change.low > 0.5

    tables = get("session-comparison").context["tables"]
    assert [len(rows) for rows in tables.values()] == [2, 1]
    later = tables["Attending"][1]
    assert (later.subject, later.change.people) == (dull, 5)  # The sixth has no P300.
    assert later.change.high < 0


def test_notes_stay_text_and_only_their_author_deletes_them(cohort, analyst):
    session = stored_session(cohort, 0, length_s=100)
    client, url = client_for(analyst), reverse("note-add", args=[session.pk])

    assert "only 1:40 long" in client.post(url, {"at": "1:41", "text": "Late"}).text
    assert 'value="Kept"' in client.post(url, {"at": "soon", "text": "Kept"}).text
    assert "&lt;b&gt;" in client.post(url, {"at": "1:05", "text": "<b>"}).text
    note = Note.objects.get()
    assert note.offset_s == 65

    colleague = client_for(make_staff(Role.ANALYST, cohort, "colleague@example.org"))
    assert colleague.post(reverse("note-delete", args=[note.pk])).status_code == 404
    client.post(reverse("note-delete", args=[note.pk]))
    assert not Note.objects.exists()


def test_outsiders_are_refused_and_hosts_get_only_the_timeline(cohort, host, get):
    elsewhere = stored_session(Cohort.objects.create(name="Elsewhere"), 1, length_s=20)
    own, as_host = stored_session(cohort, 1, length_s=20), client_for(host)

    assert [r.status_code for r in everything(get, elsewhere)] == [404] * 7 + [200]
    assert elsewhere not in get("session-comparison", cohort=elsewhere.cohort_id).context["offered"]
    assert get("session-person", own, research.recordings(elsewhere)[0]).status_code == 404

    def host_gets(name, *args, **query):
        return as_host.get(reverse(name, args=[a.pk for a in args]), query)

    assert [response.status_code for response in everything(host_gets, own)] == [200] + [403] * 7


def test_a_session_in_its_lobby_has_pages_that_say_so(cohort, get):
    session = cohort.sessions.create(title="Soon")

    assert "No probes yet" in get("session-timeline", session).text
    assert "Nobody to show" in get("session-people", session).text
    assert "once it has ended" in get("session-reanalyses", session).text
    assert "Nothing to compare yet" in get("session-comparison").text
