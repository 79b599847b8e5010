"""The table of an event's talks. Only checks order them, since levels depend on the voice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from django.db.models import Max

from analytics.figures.versions import Figures, are_for_research
from analytics.science.group import ranking
from analytics.science.group.stretch import MeanShare
from participants.models import User
from sessions.events import programme
from sessions.models import Event, Session


@dataclass(frozen=True)
class Row:
    """`checks` are the shares of those that gave a figure, and `figure` is their mean."""

    shown: Figures
    people: int
    checks: Sequence[float] = ()
    figure: MeanShare | None = None
    places: tuple[int, int] | None = None

    @property
    def talk(self) -> Session:
        return self.shown.session

    @property
    def place(self) -> str:
        if self.places is None:
            return ""
        best, worst = self.places
        return str(best) if best == worst else f"Tied, {best} to {worst}"


def rows(event: Event, viewer: User) -> list[Row]:
    """Return the talks that have begun: those with a figure from the highest, and then the rest."""
    begun = programme.talks_of(event.pk).exclude(started_s=None).prefetch_related("checks")
    is_for_research, found = are_for_research(viewer, event), []
    for talk in begun:
        talk.cohort = event.cohort
        found.append(_row(Figures(talk, is_for_research)))
    means = {at: row.figure for at, row in enumerate(found) if row.figure}
    places = ranking.places(list(means.values()), [found[at].checks for at in means])
    for at, own in zip(means, places, strict=True):
        found[at] = replace(found[at], places=own)
    return sorted(found, key=lambda row: -row.figure.share if row.figure else 1)


def _row(shown: Figures) -> Row:
    people = 0
    if shown.session.follows_speech:
        people = shown.speech_figures.aggregate(most=Max("people", default=0))["most"]
    if not shown.session.has_checks:
        return Row(shown, people)
    points = shown.shares.points
    return Row(
        shown,
        max([people, *(point.people for point in points)]),
        [point.share for point in points if point.share is not None],
        shown.shares.period(0, float("inf")).figure,
    )


def cells(event: Event, table: Sequence[Row]) -> Iterator[tuple[object, ...]]:
    """Yield a header, and then each row for a spreadsheet."""
    figures = "share", "low", "high"
    about = "title", "speaker", "track", "starts_at"
    yield "best_place", "worst_place", *about, *figures, "checks", "people", "origin"
    for row in table:
        talk = row.talk
        yield (
            *(row.places or (None, None)),
            *(talk.title, talk.speaker, talk.track),
            talk.held_at.astimezone(event.zone).isoformat(" ", "minutes"),
            *(row.figure and round(getattr(row.figure, name), 4) for name in figures),
            *(len(row.checks), row.people, talk.origin_label or "Live"),
        )
