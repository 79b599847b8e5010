"""Group figures that may leave the product: those of the people who agree to research.

Beside everyone else's exported scores or answers, a figure that held one more person would give
that person's away. Once retention has deleted all scores, there is nothing to set it against.
"""

from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Count, QuerySet

from analytics import research
from analytics.live import snapshot
from analytics.live.snapshot import Point
from analytics.models import Epoch
from analytics.rounds import results
from analytics.tones import fusion
from sessions.models import Round, Session

_FIGURES = ("share", "low", "high", "p_majority")
_PERSON = "event__recording__attendance"


@dataclass(frozen=True)
class GaugeFigures:
    points: list[Point]
    is_recomputed: bool


@dataclass(frozen=True)
class RoundFigures:
    round: Round
    result: results.Result
    is_recomputed: bool


def live_figures_hold_others(session: Session) -> bool:
    """Whether they count someone who does not agree to research, or who has been erased."""
    if not _evidence(session).exists():
        return False
    probes = _agreed_evidence(session).values_list("event__probe")
    counts = dict(probes.annotate(people=Count(_PERSON, distinct=True)))
    live = session.estimates.values_list("probe", "people")
    return any(counts.get(probe, 0) < people for probe, people in live)


def timeline(session: Session) -> GaugeFigures:
    points = snapshot.timeline(session)
    if not live_figures_hold_others(session):
        return GaugeFigures(points, is_recomputed=False)
    evidence: dict[int | None, dict[UUID, float]] = defaultdict(dict)
    rows = _agreed_evidence(session).values_list("event__probe", _PERSON, "evidence")
    for probe, person, log_odds in rows.iterator():
        evidence[probe][person] = log_odds or 0.0
    least = session.cohort.min_group_size
    points = [_point(live, list(evidence[live.probe].values()), least) for live in points]
    return GaugeFigures(points, is_recomputed=True)


def rounds(session: Session) -> list[RoundFigures]:
    """The finished rounds, oldest first."""
    return [_outcome(session, *finished) for finished in reversed(results.finished(session))]


def _evidence(session: Session) -> QuerySet[Epoch]:
    return Epoch.objects.filter(event__session=session, evidence__isnull=False)


def _agreed_evidence(session: Session) -> QuerySet[Epoch]:
    return _evidence(session).filter(event__recording__in=research.recordings(session))


def _point(live: Point, evidence: list[float], min_group_size: int) -> Point:
    found = fusion.figures(evidence, min_group_size)
    shown = {name: round(found[name], 4) for name in _FIGURES if found.get("is_informative")}
    return live.model_copy(update=dict.fromkeys(_FIGURES) | shown | {"people": found["people"]})


def _outcome(session: Session, round_: Round, result: results.Result) -> RoundFigures:
    if (result.options or result.trials) and round_.entrants.exists():
        own = results.among(round_, result, research.entrants(round_))
        if own.people < result.people:
            return RoundFigures(round_, own, is_recomputed=True)
    return RoundFigures(round_, result, is_recomputed=False)
