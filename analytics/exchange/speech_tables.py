"""A speech session's levels, scores and loudness, as the rows of a table."""

from analytics import research
from analytics.exchange.tables import Rows, origin_of, who_is_counted
from analytics.figures.versions import Figures
from analytics.gauge import history
from analytics.science.speech.steps import STEP_S
from analytics.speech import people
from sessions.models import Session
from sessions.speech import loudness


def levels(session: Session) -> Rows:
    """A row for each step. Only the state `measured` has a level."""
    yield (
        *("from_s", "at_s", "state", "people", "level", "low", "high"),
        *("agenda_item", "origin", "counted"),
    )
    item_at, figures = history.agenda_of(session), Figures.for_research(session)
    about = origin_of(session), who_is_counted(figures.has_own_levels)
    for reading in figures.levels.timeline():
        level = (
            v if v is None else round(v, 4) for v in (reading.level, reading.low, reading.high)
        )
        when = reading.start_s, reading.end_s
        yield *when, reading.state.value, reading.people, *level, item_at(reading.end_s), *about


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
