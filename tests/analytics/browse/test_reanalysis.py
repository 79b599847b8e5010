import asyncio
import csv
import io
import time
from dataclasses import replace

import numpy as np
import pytest
from django.urls import reverse

from analytics import jobs, research
from analytics.browse import reanalysis, reanalysis_record, rescorer, tasks
from analytics.browse.reanalysis_record import FIGURES, RerunResult, Settings
from analytics.models import Job
from analytics.science import track_share
from cbci_web.audiences import history, simulation, stage
from devices.blocks import Block
from participants import consent
from participants.models import Action, AuditEntry, Purpose
from sessions import lifecycle
from sessions.models import Origin, Session
from tests.support import workers
from tests.support.people import client_for, make_participant
from tests.support.services import eventually
from tests.support.stored import stored_session


def pseudonyms(session):
    return [r.attendance.participant.pseudonym for r in research.recordings(session)]


def rerun(session, **settings):
    job = reanalysis.draft(session, None, Settings(**{"people": pseudonyms(session)} | settings))
    jobs.queue(job, tasks.reanalyse)
    tasks.reanalyse(job.pk)
    job.refresh_from_db()
    return job


def live_figures(session):
    return list(session.estimates.order_by("probe").values(*FIGURES))


def figures(job):
    assert job.state == Job.State.DONE, job.message
    return [{name: point[name] for name in FIGURES} for point in job.result["points"]]


def test_the_live_settings_give_exactly_the_result_of_a_streamed_session(stack, cohort, analyst):
    now_s = time.time()
    session = cohort.sessions.create(
        title="Streamed",
        origin=Origin.SIMULATED,
        true_shares=[[0, 0.9], [60, 0.2]],
        stored_protocol=history.PROTOCOL.model_dump(mode="json"),
    )
    lifecycle.start(session, at_s=now_s - 60)
    seats = [stage.new_seat(cohort, "Simulated", "A test") for _ in range(3)]
    consent.record_basis(seats[0].participant, "A test", [Purpose.LIVE, Purpose.RESEARCH])
    asyncio.run(simulation.attend(stack, session, seats, session.started_s, until_s=now_s))
    eventually(lambda: not session.attendances.filter(calibration__refines=None).exists())
    lifecycle.end(session)
    eventually(Session.objects.filter(pk=session.pk, settled=True).exists)
    live = live_figures(session)
    assert len(live) > 15
    assert {row["people"] for row in live} == {3}

    client, url = client_for(analyst), reverse("session-reanalyses", args=[session.pk])
    untouched = {field.name: field.initial or "" for field in client.get(url).context["form"]}
    page = client.post(url, untouched).url
    job = eventually(Job.objects.exclude(state__in=["queued", "running"]).first)

    assert figures(job) == live == live_figures(session)
    notes = sorted(part["note"] for part in job.result["people"])
    assert notes == ["Live scores, as no raw EEG was kept", "Scored again", "Scored again"]
    assert "Identical to the live result" in client.get(page).text
    for recording in research.recordings(session).exclude(chunks=None):
        refitted = rescorer.Rescorer(recording, None, lambda: None)._refit(use_ignore_block=True)
        stored = recording.calibrations.get(refines=None).document
        assert replace(refitted, summary=None).to_dict() == stored


def test_each_setting_changes_the_result_and_the_same_settings_repeat_it(cohort):
    session = stored_session(cohort, 8, length_s=120)
    live = live_figures(session)
    workers.change_epochs({"llr": 0.0})  # A run that copied the live scores would now go wrong.
    assert figures(rerun(session)) == live

    results = [live]
    for settings in (
        {"channels": ["Cz", "Pz"]},
        {"people": pseudonyms(session)[:5]},
        {"memory_s": 5},
        {"use_ignore_block": False},
        {"rule": "averaging"},
        {"rule": "voting"},
    ):
        found = figures(rerun(session, **settings))
        assert found not in results, settings
        early, late = (sum(row["share"] for row in part) for part in (found[5:20], found[-15:]))
        assert early - late > 0.2 * 15, settings
        results.append(found)
    assert figures(rerun(session, rule="averaging")) == results[-2]
    assert live_figures(session) == live


@pytest.mark.parametrize("memory_s", [0, 10])
def test_a_run_is_track_share_with_that_memory(cohort, memory_s):
    session = stored_session(cohort, 3, length_s=30)
    targets = [epoch.llr for epoch in workers.stored_epochs() if epoch.evidence is not None]
    llr = np.reshape(targets, (3, -1)).T
    onsets_s = session.estimates.order_by("probe").values_list("onset_s", flat=True)

    found = [row["share"] for row in figures(rerun(session, memory_s=memory_s))]

    assert found == pytest.approx(track_share(llr, onsets_s, memory_s).share)
    assert found != pytest.approx(track_share(llr, onsets_s).share)


def test_a_reused_calibration_is_fitted_again_from_its_own_session(cohort):
    people = [make_participant(cohort) for _ in range(3)]
    first = stored_session(cohort, people, length_s=20, days_ago=1)
    second = stored_session(cohort, people, length_s=20)
    workers.change_epochs(None, lambda e: e.block != Block.MEETING, attendance__session=second)
    for seat in second.attendances.all():
        made_at = first.attendances.get(participant=seat.participant).calibration.made_at
        seat.recording.calibrations.update(is_reused=True, made_at=made_at)

    aucs = [
        [part["auc"] for part in rerun(session, use_ignore_block=False).result["people"]]
        for session in (first, second)
    ]
    assert aucs[0] == aucs[1]
    first.attendances.all().delete()
    assert "no longer kept" in rerun(second, use_ignore_block=False).message


def test_no_run_goes_below_the_minimum_group_size(cohort, analyst):
    session = stored_session(cohort, 3, length_s=20)
    url = reverse("session-reanalyses", args=[session.pk])
    asked = {"rule": "posterior", "memory_s": "nan", "people": pseudonyms(session)[:1] * 3}

    errors = client_for(analyst).post(url, asked).context["form"].errors
    assert set(errors) == {"memory_s", "people", "channels"}
    assert "at least 3 people" in errors["people"][0]
    failed = rerun(session, channels=["Cz"])
    assert "leave 2 of the 3 people" in failed.message
    assert "Has none of the channels" in failed.message

    lost = research.recordings(session)[0].pk
    workers.change_epochs({"calibration_id": None}, lambda epoch: epoch.probe == 2, pk=lost)
    for rule in reanalysis_record.RULES:
        point = RerunResult.model_validate(rerun(session, rule=rule).result).points[2]
        assert (point.people, point.share, point.majority) == (2, None, None)


def test_a_run_downloads_beside_the_live_figures_and_names_its_people(cohort, analyst):
    session = stored_session(cohort, 3, length_s=20)
    job = rerun(session, memory_s=0)

    download = client_for(analyst).get(reverse("reanalysis-csv", args=[job.pk]))
    rows = list(csv.DictReader(io.StringIO(download.getvalue().decode("utf-8-sig"))))
    assert [float(row["share"]) for row in rows] == [row["share"] for row in figures(job)]
    assert [float(r["live_share"]) for r in rows] == [r["share"] for r in live_figures(session)]
    assert (rows[0]["origin"], rows[0]["software_version"]) == ("Simulated", job.software_version)
    assert AuditEntry.objects.filter(action=Action.EXPORTED, actor=analyst.email).exists()
    assert job.people.count() == 3


def test_a_cancelled_run_stops_and_keeps_nothing(cohort, monkeypatch):
    session = stored_session(cohort, 3, length_s=20)
    weighed = []

    def cancel(recording, targets):
        weighed.append(targets)
        jobs.cancel(Job.objects.get())
        return []

    monkeypatch.setattr(jobs, "_REPORT_EVERY_S", 0)
    monkeypatch.setattr(rescorer, "evidence", cancel)
    job = rerun(session)
    assert (job.state, job.result, len(weighed)) == (Job.State.CANCELLED, None, 1)
