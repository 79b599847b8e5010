from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from sessions.models import Series
from tests.support.live import add_estimate, make_session
from tests.support.people import client_for


def series_page(cohort, host, shares):
    """Hold a meeting for each share, cancel one for each None, and schedule one more."""
    series = Series.objects.create()
    for weeks_ago, share in zip(range(len(shares), 0, -1), shares, strict=True):
        at = timezone.now() - timedelta(weeks=weeks_ago)
        held = {"started_s": at.timestamp(), "ended_s": at.timestamp() + 120, "state": "ended"}
        fields = held if share else {"state": "cancelled"}
        session = make_session(cohort, series=series, starts_at=at, **fields)
        for at_s in range(5, 120, 5) if share else ():
            add_estimate(session, at_s, share)
    make_session(cohort, series=series, starts_at=timezone.now(), state="scheduled")
    return client_for(host).get(reverse("series", args=[series.pk]))


def test_it_lists_every_week_in_order(cohort, host):
    page = series_page(cohort, host, [0.8, None, 0.4])

    shares = [week.share and round(week.share.share, 2) for week in page.context["trend"].weeks]
    assert shares == [0.8, None, 0.4, None]
    assert "Cancelled" in page.text
    assert "Scheduled" in page.text


@pytest.mark.parametrize(
    ("shares", "said"),
    [([0.8, None, 0.4], "was lower"), ([0.4, 0.8], "was higher"), ([0.6, 0.62], "may be chance")],
)
def test_it_calls_a_change_only_when_the_ranges_differ(cohort, host, shares, said):
    assert said in series_page(cohort, host, shares).text
