from datetime import timedelta

import numpy as np
import pytest
from django.urls import reverse
from django.utils import timezone

from analytics import jobs
from analytics.exchange import exports
from participants import staff
from participants.models import Role
from participants.signals import retention_due
from sessions.models import LoudnessPiece
from sessions.speech import loudness, own_traces
from tests.support.live import make_session
from tests.support.people import client_for, make_staff

pytestmark = pytest.mark.consent


@pytest.fixture
def colleague(cohort):
    return make_staff(Role.HOST, cohort, "colleague@example.org")


@pytest.fixture
def session(cohort, host, colleague):
    session = make_session(cohort, started_s=1000.0, title="<b>Plans</b>")
    loudness.append(session.pk, "microphone", 1001 * 64, [0.5, np.nan, 0.25], host.pk)
    loudness.append(session.pk, "tab", 1002 * 64, [0.125], colleague.pk)
    return session


def owners():
    return set(LoudnessPiece.objects.values_list("host", flat=True))


def test_a_host_downloads_their_own_part_even_after_leaving_the_cohort(session, host):
    host.cohorts.clear()
    client = client_for(host)

    page = client.get(reverse("own-loudness")).text
    table = client.get(reverse("own-loudness-csv", args=[session.pk])).getvalue()

    assert "&lt;b&gt;Plans" in page
    assert "kept for 90 days" in page
    assert table.decode("utf-8-sig").split() == ["time_s,loudness", "1.0,0.5", "1.03125,0.25"]


def test_the_download_holds_the_sources_together_and_apart(session, host):
    loudness.append(session.pk, "tab", 1003 * 64, [0.5, 0.5], host.pk)
    loudness.append(session.pk, "microphone", 1003 * 64, [0.375], host.pk)

    table = client_for(host).get(reverse("own-loudness-csv", args=[session.pk])).getvalue()

    assert table.decode("utf-8-sig").split() == [
        "time_s,loudness,loudness_microphone,loudness_tab",
        *("1.0,0.5,0.5,", "1.03125,0.25,0.25,", "3.0,0.625,0.375,0.5", "3.015625,0.5,,0.5"),
    ]
    assert own_traces.traces_of(host)[0].duration_s == 4 / 64


def test_deleting_takes_their_own_part_and_the_archives_that_hold_it(session, host, colleague):
    for kind in (exports.KIND, "reanalysis"):
        jobs.create(kind, "Job", None, session, {})

    client_for(host).post(reverse("own-loudness-delete", args=[session.pk]))

    assert owners() == {colleague.pk}
    assert [job.kind for job in session.jobs.all()] == ["reanalysis"]


def test_it_goes_with_a_closed_account(session, host, colleague, administrator):
    account = {"name": "", "roles": [Role.HOST], "cohorts": [], "actor": administrator}
    staff.change(colleague, is_active=True, **account)
    staff.change(host, is_active=False, **account)

    assert owners() == {colleague.pk}


def test_it_goes_after_the_retention_period(session, host, colleague):
    host.loudness.update(stored_at=timezone.now() - timedelta(days=91))

    retention_due.send(None, cohort=session.cohort, before=timezone.now() - timedelta(days=90))

    assert owners() == {colleague.pk}
