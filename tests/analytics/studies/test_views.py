import csv
import io
from importlib import import_module

import pytest
from django.apps import apps
from django.urls import reverse
from django.utils.module_loading import import_string
from playwright.sync_api import expect

from analytics import jobs
from analytics.models import Job
from analytics.science.experiments.report import Headline, Report, Table
from analytics.studies import catalogue, stored_people, tasks
from devices.blocks import Block
from participants import consent
from participants.models import Action, AuditEntry, Cohort, Purpose, Role
from sessions.models import Chunk, Recording, Session
from sessions.tasks import drop_unconsented
from tests.support import workers
from tests.support.people import client_for, make_participant, make_staff
from tests.support.stored import stored_session


@pytest.fixture
def session(cohort):
    return stored_session(cohort, people=3, length_s=40)


@pytest.fixture
def client(analyst, redis):
    return client_for(analyst)


def start(client, url, study, **chosen):
    fields = {"seed": 0, "split": "calibration", **chosen}
    return client.post(url, {"study": study, **{f"{study}-{k}": v for k, v in fields.items()}})


def finish():
    job = Job.objects.first()
    tasks.run_study(job.pk)
    job.refresh_from_db()
    return job


def studies_of(session):
    return reverse("session-studies", args=[session.pk])


def test_every_study_runs_on_mixed_headsets_and_says_it_is_simulated(client, session):
    options = {
        "majority": {"group_size": 4},
        "combining": {"group_size": 2},
        "calibration": {"split": "both"},
        "indicators": {"averaged": 5},
    }
    for study, chosen in options.items():
        page = start(client, studies_of(session), study, **chosen).url
        assert "Waiting for a worker" in client.get(page).text
        job = finish()
        assert job.state == "done", job.message
        text = client.get(page).text
        assert "The EEG of 3 of 3 people is simulated" in text
        assert "left out." not in text
        assert "Person 1" not in text
    assert client.get(studies_of(session)).text.count("Done") == len(options)


def test_the_indicators_compare_two_agenda_items(client, cohort):
    session = stored_session(cohort, people=3, length_s=120)
    opening, budget = session.marks.filter(kind="agenda").values_list("pk", flat=True)
    chosen = {"split": "agenda", "averaged": 3, "first_item": budget}
    refused = start(client, studies_of(session), "indicators", second_item=budget, **chosen)
    assert "Choose two different agenda items" in refused.text

    start(client, studies_of(session), "indicators", second_item=opening, **chosen)
    job = finish()

    assert job.state == "done", job.message
    ignored, attended = job.result["blocks"][0]["series"]
    assert (ignored["name"], attended["name"]) == ("Item 2 (Budget)", "Item 1 (Opening)")
    assert attended["y"][0] > ignored["y"][0]


def test_the_planner_takes_each_persons_latest_recording(client, cohort, session):
    returning = session.attendances.first().participant
    stored_session(cohort, people=[returning], length_s=20, days_ago=1)
    page = client.get(reverse("planner")).url
    start(client, page, "planner", wanted=80, channels="Cz, Pz")
    job = finish()

    assert (job.session, job.people.count()) == (None, 3)
    assert job.result["people"] == 2
    notes = " ".join(job.result["notes"])
    assert "No channel Cz, Pz" in notes
    assert "standards stand in" not in notes
    assert "extrapolated from 2 seen" in client.get(reverse("study", args=[job.pk])).text


@pytest.mark.consent
def test_only_those_who_agree_are_studied_and_a_withdrawal_deletes_the_result(client, cohort):
    agrees = make_participant(cohort)
    declines = make_participant(cohort, purposes=(Purpose.LIVE, Purpose.KEEP_RAW))
    session = stored_session(cohort, people=[agrees, declines], length_s=20)
    start(client, studies_of(session), "calibration")
    job = finish()
    assert list(job.result["rates"]) == [agrees.pseudonym]

    hidden = Recording.objects.get(attendance__participant=declines)
    assert client.get(reverse("person-indicators", args=[session.pk, hidden.pk])).status_code == 404

    consent.withdraw(agrees)
    drop_unconsented(agrees.pk)
    assert not Job.objects.exists()


def test_a_study_that_cannot_run_says_why(client, session):
    refused = start(client, studies_of(session), "majority", group_size=501)
    assert "less than or equal to 500" in refused.text
    assert not Job.objects.exists()

    start(client, studies_of(session), "calibration", channels="<b>Xz")
    job = finish()
    assert job.state == "failed"
    assert "No channel &lt;b&gt;Xz" in client.get(reverse("study", args=[job.pk])).text

    workers.change_epochs(None, lambda e: e.block == Block.ATTEND, attendance__session=session)
    assert "Nobody has stored EEG" in start(client, studies_of(session), "calibration").text

    Chunk.objects.all().delete()
    assert "Nobody has stored EEG" in client.get(studies_of(session)).text
    assert Job.objects.count() == 1


def test_the_persons_page_fetches_their_indicators_afterwards(client, session):
    recording = session.attendances.get(recording__rate_hz=200).recording
    url = reverse("person-indicators", args=[session.pk, recording.pk])
    page = client.get(reverse("session-person", args=[session.pk, recording.pk])).text
    assert f'hx-get="{url}"' in page
    text = client.get(url).text
    assert "P3b peak" in text
    assert "Indicators 1 to 6 are at P3" in text
    assert AuditEntry.objects.filter(detail__startswith="ERP indicators").exists()

    recording.chunks.all().delete()
    assert "none is stored" in client.get(url).text


@pytest.fixture
def finished(cohort, analyst):
    session = Session.objects.create(cohort=cohort, title="Plan")
    job = jobs.create(catalogue.KIND, "Majority rule", analyst, session, {"study": "majority"})
    table = Table("People", ["Name", "Value"], [["=1+1", -0.123456]])
    job.result = Report("A report", [Headline("Label", "<i>")], [table]).to_dict()
    job.state = Job.State.DONE
    job.save()
    return job


def test_the_page_and_the_download_keep_text_as_text_and_are_audited(client, finished):
    assert "&lt;i&gt;" in client.get(reverse("study", args=[finished.pk])).text
    body = client.get(reverse("study-csv", args=[finished.pk])).getvalue().decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(body)))[-1] == ["'=1+1", "-0.123456"]
    actions = AuditEntry.objects.filter(detail__contains=str(finished.pk)).values_list("action")
    assert set(actions) == {(Action.VIEWED_INDIVIDUAL,), (Action.EXPORTED,)}


@pytest.mark.consent
def test_only_the_cohorts_analysts_get_in(finished, host, administrator):
    outsider = make_staff(Role.ANALYST, Cohort.objects.create(name="Other"), "other@example.org")
    routes = {
        "study": finished.pk,
        "study-csv": finished.pk,
        "session-studies": finished.session_id,
        "cohort-studies": finished.cohort_id,
    }
    for who, status in ((None, 302), (host, 403), (administrator, 403), (outsider, 404)):
        for route, pk in routes.items():
            assert client_for(who).get(reverse(route, args=[pk])).status_code == status


def test_an_analyst_runs_a_study_in_the_browser(stack, visit, analyst, session):
    page = visit(stack + studies_of(session), analyst)
    form = page.get_by_role("form", name="Combining people")
    form.get_by_label("Largest group").fill("3")
    form.get_by_role("button", name="Run").click()
    expect(page.get_by_role("heading", name="Group of 3", exact=True)).to_be_visible(timeout=90_000)
    expect(page.get_by_role("img", name="AUC against people").locator(".trace")).to_have_count(7)
    expect(page.locator(".heatmaplayer image")).to_have_count(2)


def test_the_planner_counts_those_it_uses_and_names_what_it_pools(client, cohort, session):
    stored_session(cohort, people=2, length_s=30, title="Second")
    stored_session(cohort, people=3, length_s=30, mode="speech")
    url = reverse("cohort-studies", args=[cohort.pk])
    assert "5 for “Halves of the calibration”" in client.get(url).text

    start(client, url, "planner", wanted=90)

    job = Job.objects.get()
    notes = " ".join(stored_people.sample(job).notes)
    assert job.people.count() == 5
    assert "2 from “Second”" in notes
    assert "Different headsets are pooled" in notes


def test_a_cohort_that_only_followed_speech_is_refused_at_once(client, cohort):
    stored_session(cohort, people=3, length_s=30, mode="speech")

    page = start(client, reverse("cohort-studies", args=[cohort.pk]), "planner", wanted=90)

    assert "Following a speaker gives no epochs" in page.text
    assert not Job.objects.exists()


def test_a_job_that_the_broker_lost_is_sent_again_once(
    client, session, redis, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        start(client, studies_of(session), "majority", group_size=4)
    redis.flushall()

    for _ in range(2):
        with django_capture_on_commit_callbacks(execute=True):
            jobs.send_again()

    assert redis.llen("slow") == 1


def test_a_job_that_an_earlier_release_queued_learns_its_task(client, session):
    migration = import_module("analytics.migrations.0010_job_task")
    start(client, studies_of(session), "majority", group_size=4)
    Job.objects.update(task="")

    migration.name_tasks(apps, None)

    assert Job.objects.get().task == tasks.run_study.name
    assert all(import_string(name).name == name for name in migration.TASKS.values())
