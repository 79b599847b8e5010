from analytics import research
from analytics.figures import Figures
from analytics.models import Epoch
from analytics.summary import summarise
from participants.models import Purpose
from sessions.models import Chunk
from tests.support.people import make_participant
from tests.support.stored import stored_session


def test_a_written_session_follows_its_script_and_is_labelled(cohort):
    session = stored_session(cohort, length_s=240)

    opening, budget = summarise(Figures.for_host(session)).agenda
    assert opening.figure.share > 0.6 > 0.4 > budget.figure.share
    assert session.origin_label == "Simulated"
    first = research.recordings(session)[0]
    assert len(research.load(first).events) == first.events.exclude(block="calibrate").count()


def test_it_keeps_only_what_consent_allows(cohort):
    session = stored_session(cohort, [make_participant(cohort, [Purpose.LIVE])], length_s=20)

    assert session.events.exists()
    assert not Chunk.objects.exists()
    assert not Epoch.objects.exclude(samples=None, trace=None).exists()
