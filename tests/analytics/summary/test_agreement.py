"""Every page gives the same figure, and the same reason for having none."""

from django.urls import reverse

from analytics.browse import contrasts, selection
from analytics.figures.versions import Figures
from analytics.summary import gaps, overview
from participants.models import Purpose
from tests.support import workers
from tests.support.people import client_for, make_participant
from tests.support.stored import stored_session


def test_comparisons_show_the_figures_of_the_summary(cohort, analyst, redis):
    session = stored_session(cohort, people=6)

    page = client_for(analyst).get(reverse("summary", args=[session.pk]))

    summary = page.context["overview"].main.summary
    assert summary.whole.figure
    assert contrasts.sessions([session])[0].figure == summary.whole.figure
    assert [row.figure for row in contrasts.agenda_items(session)] == [
        item.figure for item in summary.agenda
    ]


def test_missing_consent_is_not_blamed_on_the_signal(cohort, redis):
    people = [make_participant(cohort), *(make_participant(cohort, [Purpose.LIVE]) for _ in "abcd")]
    session = stored_session(cohort, people)

    reasons = overview.of(Figures.for_research(session)).main.gaps

    assert gaps.TOO_FEW_AGREED in reasons
    assert gaps.TOO_FEW not in reasons
    assert not selection.describe(session, 0, 5)["has_raw"]


def test_a_missing_map_is_not_blamed_on_consent_that_was_given(cohort, redis):
    session = stored_session(cohort, people=3, length_s=30)
    workers.change_epochs({"rejection": "ARTIFACT"})

    described = selection.describe(session, 0, 5)

    assert (described["scalp"], described["has_raw"]) == (None, True)
