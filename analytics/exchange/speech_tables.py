"""A speech session's scores and loudness, as the rows of a table."""

from analytics import research
from analytics.exchange.tables import Rows, origin_of
from analytics.science.speech.steps import STEP_S
from analytics.speech import people
from sessions.models import Session
from sessions.speech import loudness


def scores(session: Session) -> Rows:
    """Consent is asked again for each person, as a download may take a while."""
    yield "pseudonym", "start_s", "score", "speech_s", "delay_s", "origin"
    named = research.attendances(session).values_list("participant__pseudonym", "pk")
    for pseudonym, pk in sorted(named):
        for own in people.scores_of(research.attendances(session).filter(pk=pk)).get(pk, ()):
            figures = own.step * STEP_S, own.score, own.seconds, own.delay_s
            yield pseudonym, *figures, origin_of(session)


def trace(session: Session) -> Rows:
    """The layout that `cbci follow` and an import read."""
    return loudness.table(session, session.loudness.all())
