"""Group figures that may leave the product: those of the people who agree to research.

Beside everyone else's exported scores or answers, a figure that held one more person would give
that person's away. Once retention has deleted all scores, there is nothing to set it against.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

from django.db.models import Count, QuerySet
from django.db.models.functions import Coalesce

from analytics import research
from analytics.live import history
from analytics.live.history import Point
from analytics.models import Epoch
from analytics.rounds import results
from analytics.rounds.stored_result import Result
from analytics.speech import people as speech_people
from analytics.speech import steps as speech_steps
from analytics.speech.figures import Levels
from analytics.tones import share_track
from sessions.models import Round, Session

_PERSON = "event__recording__attendance"


@dataclass(frozen=True)
class GaugeFigures:
    points: list[Point]
    is_recomputed: bool


@dataclass(frozen=True)
class SpeechFigures:
    levels: Levels
    is_recomputed: bool


@dataclass(frozen=True)
class RoundFigures:
    round: Round
    result: Result
    is_recomputed: bool


def live_figures_hold_others(session: Session) -> bool:
    """Whether they count someone who does not agree to research, or who has been erased."""
    if not _evidence(session).exists():
        return False
    if _evidence(session).exclude(event__recording__in=research.recordings(session)).exists():
        return True
    probes = _evidence(session).values_list(Coalesce("counted_at", "event__probe"))
    counts = dict(probes.annotate(people=Count(_PERSON, distinct=True)))
    live = session.estimates.values_list("probe", "people")
    return any(counts.get(probe, 0) < people for probe, people in live)


def timeline(session: Session) -> GaugeFigures:
    if not live_figures_hold_others(session):
        return GaugeFigures(history.timeline(session), is_recomputed=False)
    agreed = _evidence(session).filter(event__recording__in=research.recordings(session))
    estimates = share_track.series(session, share_track.stored_evidence(agreed))
    return GaugeFigures(history.points_of(session, estimates), is_recomputed=True)


def speech(session: Session) -> SpeechFigures:
    """Return how closely they followed the speaker. If need be, it is made from their scores."""
    live = Levels(session)
    counted = session.attendances.exclude(pk__in=speech_steps.uncounted(session))
    scores = speech_people.scores_of(counted)
    agreed = set(research.attendances(session).values_list("pk", flat=True))
    stored = Counter(own.step for steps in scores.values() for own in steps)
    holds_erased = any(stored[step.step] < step.people for step in live.steps)
    if not scores or (scores.keys() <= agreed and not holds_erased):
        return SpeechFigures(live, is_recomputed=False)
    by_step = defaultdict(list)
    for pk in sorted(scores.keys() & agreed):
        for own in scores[pk]:
            by_step[own.step].append((own.score, own.seconds))
    steps = [step.among(by_step[step.step], session.cohort.min_group_size) for step in live.steps]
    return SpeechFigures(Levels(session, steps), is_recomputed=True)


def rounds(session: Session) -> list[RoundFigures]:
    """The finished rounds, oldest first."""
    return [_outcome(session, *finished) for finished in reversed(results.finished(session))]


def _evidence(session: Session) -> QuerySet[Epoch]:
    return Epoch.objects.filter(event__session=session, evidence__isnull=False)


def _outcome(session: Session, round_: Round, result: Result) -> RoundFigures:
    own = results.among(round_, result, research.attendances(session))
    return RoundFigures(round_, own, is_recomputed=own != result)
