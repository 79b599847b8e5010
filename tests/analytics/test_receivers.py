"""No worker runs here, so a withdrawal's own task is lost, as when Redis is down."""

from datetime import timedelta

import pytest
from django.utils import timezone

from analytics import jobs
from analytics.models import Job
from participants import consent
from participants.models import Purpose
from participants.signals import retention_due
from tests.support import workers
from tests.support.people import make_participant
from tests.support.stored import stored_session

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("redis")]


def enforce_retention(cohort):
    retention_due.send(None, cohort=cohort, before=timezone.now() - timedelta(days=90))


@pytest.mark.parametrize(
    ("left", "field"), [(Purpose.KEEP_RAW, "trace"), (Purpose.RESEARCH, "samples")]
)
def test_what_a_lost_task_left_is_hidden_and_then_swept(cohort, analyst, left, field):
    narrowing = make_participant(cohort)
    steady = make_participant(cohort, [Purpose.LIVE, Purpose.RESEARCH])
    session = stored_session(cohort, [narrowing, steady], length_s=10)
    jobs.create("study", "Of both", analyst, session, {}, [narrowing, steady])
    kept = jobs.create("study", "Of one", analyst, session, {}, [steady])

    def is_kept():
        own = workers.stored_epochs(attendance__participant=narrowing)
        return any(getattr(epoch, field) for epoch in own)

    consent.record_basis(narrowing, "A test", [Purpose.LIVE, left])

    assert list(jobs.visible_to(analyst)) == [kept]
    assert is_kept()
    enforce_retention(cohort)
    assert list(Job.objects.all()) == [kept]
    assert not is_kept()


def test_raising_the_minimum_hides_and_then_deletes_earlier_results(cohort, analyst):
    person, session = make_participant(cohort), cohort.sessions.create(title="Meeting")
    for kind in ("reanalysis", "speech reanalysis", "study", "export"):
        jobs.create(kind, "Earlier", analyst, session, {}, [person])
    of_nobody = jobs.create("import", "An upload", analyst, cohort, {})
    assert jobs.visible_to(analyst).count() == 5

    cohort.min_group_size += 1
    cohort.save()
    later = jobs.create("study", "Later", analyst, cohort, {}, [person])

    assert set(jobs.visible_to(analyst)) == {of_nobody, later}
    enforce_retention(cohort)
    assert set(Job.objects.all()) == {of_nobody, later}


def test_a_new_study_of_the_cohort_goes_when_an_old_attendance_expires(cohort, analyst):
    person = make_participant(cohort)
    old, new = (cohort.sessions.create(title=title) for title in ("Old", "New"))
    old.attendances.create(participant=person, joined_at=timezone.now() - timedelta(days=91))
    new.attendances.create(participant=person)
    *_, kept = (jobs.create("study", "A", analyst, of, {}, [person]) for of in (cohort, old, new))

    enforce_retention(cohort)

    assert list(Job.objects.all()) == [kept]
