import csv
import io
from types import SimpleNamespace

import pytest
from django.urls import reverse

from analytics import research
from analytics.browse import tasks
from analytics.models import Job
from cbci_web.audiences import history
from cbci_web.audiences.history import ScriptedItem
from participants import consent
from participants.models import AuditEntry, Purpose
from sessions.models import Mode
from tests.support.people import client_for
from tests.support.stored import stored_session

AGENDA = [ScriptedItem("Opening", 190, 1.0), ScriptedItem("<b>Budget</b>", 60, 0.0)]


@pytest.fixture
def session(cohort, monkeypatch):
    """The simulated talk depends on the time of the meeting, so that is always the same."""
    with monkeypatch.context() as patched:
        patched.setattr(history, "time", SimpleNamespace(time=lambda: 1_750_000_000))
        return stored_session(cohort, 4, agenda=AGENDA, mode=Mode.SPEECH)


@pytest.fixture
def browse(analyst):
    return client_for(analyst)


def ask(browse, session, **changes):
    url = reverse("session-reanalyses", args=[session.pk])
    form = browse.get(url).context["form"]
    given = {field.name: field.value() for field in form if field.value()}
    return browse.post(url, given | changes)


def reanalyse(browse, session, **changes):
    response = ask(browse, session, **changes)
    assert response.status_code == 302, response.context["form"].errors
    job = Job.objects.get(pk=response.url.split("/")[-2])
    tasks.reanalyse_speech(job.pk)
    job.refresh_from_db()
    return job, browse.get(response.url)


def test_the_timeline_gives_levels_by_agenda_item_and_for_any_stretch(session, browse):
    def level(**stretch):
        return browse.get(reverse("session-level", args=[session.pk]), stretch)

    page = browse.get(reverse("session-timeline", args=[session.pk]))

    assert "xperimental" in page.text
    assert "Simulated" in page.text
    assert "&lt;b&gt;Budget" in page.text
    assert "<b>Budget" not in page.text
    # Attention falls for half a minute, and ignored speech keeps about a third of its response.
    before, after = (level(from_s=at_s, to_s=at_s + 30).json()["level"] for at_s in (160, 220))
    assert before > after + 0.2
    assert level(from_s=0, to_s=100).json()["state"] == "learning"
    assert level(from_s="nan", to_s=100).status_code == 400


@pytest.mark.consent
def test_a_persons_page_is_audited_and_needs_their_consent_to_research(session, browse):
    recording = research.recordings(session)[0]
    person = recording.attendance.participant
    listing = reverse("session-people", args=[session.pk])
    url = reverse("session-person", args=[session.pk, recording.pk])
    assert person.pseudonym in browse.get(listing).text

    page = browse.get(url)

    assert person.pseudonym in page.text
    assert person.name not in page.text
    assert AuditEntry.objects.filter(actor="analyst@example.org").exists()
    consent.record_basis(person, "A test", [Purpose.LIVE, Purpose.KEEP_RAW])
    assert browse.get(url).status_code == 404
    assert person.pseudonym not in browse.get(listing).text


def test_a_reanalysis_gives_the_live_levels_until_a_setting_changes(session, browse):
    same, page = reanalyse(browse, session)
    _, shorter = reanalyse(browse, session, opening_s=100)

    assert page.context["agreement"].is_identical
    assert page.context["agreement"].steps > 10
    assert not shorter.context["agreement"].is_identical
    table = browse.get(reverse("reanalysis-csv", args=[same.pk])).getvalue().decode("utf-8-sig")
    last = list(csv.DictReader(io.StringIO(table)))[-1]
    assert (last["state"], last["level"]) == ("measured", last["live_level"])


def test_a_reanalysis_says_so_when_the_loudness_is_gone(session, browse):
    session.loudness.all().delete()

    refused = ask(browse, session)

    assert "A reanalysis needs the speaker’s loudness" in refused.text
    assert not Job.objects.exists()


def test_a_reanalysis_refuses_a_baseline_with_too_little_speech(session, browse):
    for figure in session.speech_figures.filter(number__gte=42):
        figure.sums["is_speech"] = False
        figure.save()
    budget = session.marks.get(label="<b>Budget</b>")

    assert "too little speech" in ask(browse, session, baseline=budget.pk).text
    assert "The opening must be shorter" in ask(browse, session, opening_s=240).text
    assert not Job.objects.exists()
