from analytics import research
from analytics.figures.versions import Figures
from analytics.summary.periods import summarise
from participants.models import Purpose
from sessions.models import Chunk
from tests.support import workers
from tests.support.people import make_participant
from tests.support.stored import stored_session


def test_a_written_session_follows_its_script_and_is_labelled(cohort):
    session = stored_session(cohort, length_s=240)

    opening, budget = summarise(Figures.for_host(session).shares).agenda
    assert opening.figure.share > 0.6 > 0.4 > budget.figure.share
    assert session.origin_label == "Simulated"
    first = research.recordings(session)[0]
    assert len(research.load(first).events) == len(workers.stored_epochs(pk=first.pk))


def test_it_keeps_only_what_consent_allows(cohort):
    stored_session(cohort, [make_participant(cohort, [Purpose.LIVE])], length_s=20)

    assert workers.stored_epochs()
    assert not Chunk.objects.exists()
    assert not any(epoch.samples or epoch.trace for epoch in workers.stored_epochs())
