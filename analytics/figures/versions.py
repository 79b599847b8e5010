"""The host's figures and the research figures, behind one interface."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from django.db.models import QuerySet

from analytics.figures import research_copy
from analytics.figures.kinds import Rounds, Shares, SpeechLevels
from analytics.figures.level_series import LevelSeries
from analytics.figures.series import Series
from analytics.figures.share_series import CheckSeries, ShareSeries
from analytics.models import (
    Estimate,
    ResearchEstimate,
    ResearchResult,
    ResearchSpeechFigure,
    SpeechFigure,
)
from analytics.rounds import results
from analytics.rounds.stored_result import Result
from analytics.speech.figures import Levels
from participants.access import cohorts_studied_by
from participants.models import User
from sessions.models import Round, Session, Venue


def are_for_research(user: User, venue: Venue) -> bool:
    """Whether someone gets the research figures.

    It holds for the whole cohort, because a session that is closed to them now may open later.
    """
    return user.is_analyst and cohorts_studied_by(user).filter(pk=venue.cohort_id).exists()


@dataclass(frozen=True)
class Figures:
    """A session's figures. Consent is asked on first use, so make one for each request."""

    session: Session
    is_for_research: bool

    @classmethod
    def for_viewer(cls, user: User, session: Session) -> Self:
        return cls(session, are_for_research(user, session))

    @classmethod
    def for_research(cls, session: Session) -> Self:
        return cls(session, is_for_research=True)

    @classmethod
    def for_host(cls, session: Session) -> Self:
        """Return those of everyone, which are only for people without individual data."""
        return cls(session, is_for_research=False)

    @cached_property
    def has_own_shares(self) -> bool:
        """Whether the shares were worked out again, because the host's hold other people too."""
        is_asked = self.is_for_research and self.session.has_tones
        return is_asked and research_copy.refresh(Shares(self.session)).is_separate

    @cached_property
    def has_own_levels(self) -> bool:
        """The same for the levels of speech."""
        is_asked = self.is_for_research and self.session.follows_speech
        return is_asked and research_copy.refresh(SpeechLevels(self.session)).is_separate

    @property
    def is_recomputed(self) -> bool:
        return self.has_own_shares or self.has_own_levels

    @property
    def estimates(self) -> QuerySet[Any]:
        model = ResearchEstimate if self.has_own_shares else Estimate
        return model.objects.filter(session=self.session)

    @property
    def speech_figures(self) -> QuerySet[Any]:
        model = ResearchSpeechFigure if self.has_own_levels else SpeechFigure
        return model.objects.filter(session=self.session)

    @cached_property
    def shares(self) -> ShareSeries:
        kind = CheckSeries if self.session.has_checks else ShareSeries
        return kind(self.session, self.estimates)

    @cached_property
    def speech(self) -> LevelSeries:
        return LevelSeries(self.session, self.speech_figures)

    @property
    def series(self) -> list[Series[Any, Any]]:
        """Each kind of figure that the session has. The first is the one that its gauge shows."""
        speech = [self.speech] if self.session.follows_speech else []
        return [*speech, *([self.shares] if self.session.has_tones else [])]

    @property
    def levels(self) -> Levels:
        return self.speech.levels

    @cached_property
    def rounds(self) -> list[tuple[Round, Result]]:
        """The finished rounds with their results, newest first."""
        finished = results.finished(self.session)
        if not (finished and self.is_for_research):
            return finished
        if not research_copy.refresh(Rounds(self.session)).is_separate:
            return finished
        least = self.session.cohort.min_group_size
        own = dict(
            ResearchResult.objects.filter(round__session=self.session).values_list("pk", "result")
        )
        kept = [round_ for round_, _ in finished if round_.pk in own]
        return [(round_, Result.model_validate(own[round_.pk]).held_to(least)) for round_ in kept]

    @property
    def rounds_basis(self) -> str:
        """A value that changes when consent changes the results of the rounds."""
        return research_copy.refresh(Rounds(self.session)).digest if self.is_for_research else ""

    @property
    def recomputed_rounds(self) -> list[Round]:
        """The rounds whose result is not the host's."""
        return [r for r, own in self.rounds if own != results.result_of(r, self.session)]
