from datetime import timedelta

import pytest
from django.utils import timezone

from analytics import jobs, tasks
from analytics.models import Job
from tests.support.services import eventually


def grow_old():
    Job.objects.update(updated_at=timezone.now() - jobs.LOST_AFTER - timedelta(seconds=1))


def test_a_job_whose_worker_was_killed_fails_and_says_so(cohort, analyst):
    lost, waiting = (jobs.create("study", "A study", analyst, cohort, {}) for _ in range(2))
    for job, state in ((lost, "running"), (waiting, "queued")):
        Job.objects.filter(pk=job.pk).update(state=state)
    grow_old()

    tasks.find_lost_jobs()

    assert dict(Job.objects.values_list("pk", "state")) == {lost.pk: "failed", waiting.pk: "queued"}
    assert "Start it again" in Job.objects.get(pk=lost.pk).message


@pytest.mark.django_db(transaction=True)
def test_a_job_that_reports_no_progress_is_not_taken_for_lost(cohort, analyst, monkeypatch):
    def work(job, progress):
        grow_old()
        eventually(Job.objects.filter(updated_at__gt=timezone.now() - jobs.LOST_AFTER).exists)
        tasks.find_lost_jobs()
        return {}

    monkeypatch.setattr(jobs, "_BEAT_EVERY_S", 0.05)
    job = jobs.create("study", "A study", analyst, cohort, {})
    Job.objects.update(state="queued")

    jobs.run(job.pk, work)

    assert Job.objects.get().state == "done"
