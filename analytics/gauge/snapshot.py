"""What a gauge shows: group figures only, or the honest reason why there is none."""

from collections.abc import Callable
from typing import Any, Self

from django.db.models import Count
from pydantic import BaseModel

from analytics.figures import history
from analytics.figures.history import Label, Point
from analytics.figures.level_series import LevelSeries
from analytics.figures.share_series import CheckSeries, ShareSeries
from analytics.figures.versions import Figures
from analytics.gauge import check_gauge, speech_gauge, tone_gauge
from analytics.gauge.check_gauge import Checks
from analytics.gauge.speech_gauge import Speech
from analytics.gauge.states import Headcount, Reading, Showing
from sessions.models import Round, Session, State, Status
from sessions.rounds import transitions

# Each gives its series' reading, and its own fields of a snapshot.
_READERS: dict[type, Callable[[Any, float], tuple[Reading, dict[str, Any]]]] = {
    ShareSeries: tone_gauge.read,
    CheckSeries: check_gauge.read,
    LevelSeries: speech_gauge.read,
}


class Snapshot(BaseModel):
    """`now` and `trend` are those of continuous tones. Others fill in `checks` or `speech`.

    `people_behind` are left out of the figure for now, because the server is overloaded.
    `is_research_only`: it leaves out people who do not agree to research.
    """

    version: int = 1
    session_state: str
    showing: Showing
    mode: str
    origin: str
    elapsed_s: float | None
    headcount: Headcount
    min_group_size: int
    now: Point | None
    direction: str | None
    trend: list[Point]
    marks: list[Label] = []
    alert: bool = False
    checks: Checks | None = None
    speech: Speech | None = None
    people_behind: int = 0
    is_research_only: bool = False

    def for_shared_screen(self) -> Self:
        """Return it without the host's marks and notices, which are private."""
        return self.model_copy(update={"marks": [], "alert": False, "is_research_only": False})

    def for_audience(self) -> Self:
        """Return the present figure alone, without its history too."""
        checks = self.checks and self.checks.model_copy(update={"points": []})
        speech = self.speech and self.speech.model_copy(update={"trend": []})
        hidden: dict[str, object] = {"trend": [], "checks": checks, "speech": speech}
        return self.for_shared_screen().model_copy(update=hidden)


def take(session: Session, is_overdue: bool = False, shown: Figures | None = None) -> Snapshot:
    """Return the snapshot of the `shown` figures, or of the host's.

    `is_overdue`: the workers have gone quiet, so what the database says may be out of date.
    """
    shown = shown or Figures.for_host(session)
    last_round = transitions.rounds_of(session.pk).exclude(started_s=None).defer("result").first()
    resumed_s = max(session.resumed_s, (last_round and last_round.ended_s) or 0.0)
    parts = [_READERS[type(series)](series, resumed_s) for series in shown.series]
    fields = {name: value for _, own in parts for name, value in own.items()}
    reading = parts[0][0]
    since_s, trend, speech = reading.since_s, fields.get("trend", []), fields.get("speech")
    if any(own.showing == Showing.CHECKING for own, _ in parts):
        reading = Reading(Showing.CHECKING)

    headcount = _count_heads(session)
    if is_overdue and session.state == State.RUNNING:
        reading = Reading(Showing.STALE)
    elif obstacle := _obstacle(session, headcount, last_round, has_figures=since_s is not None):
        reading = Reading(obstacle)
    if speech and reading.showing != Showing.FOLLOWING:
        speech.now = speech.word = None
    return Snapshot(
        session_state=session.state,
        showing=reading.showing,
        mode=session.mode,
        origin=session.origin_label,
        elapsed_s=session.duration_s,
        headcount=headcount,
        min_group_size=session.cohort.min_group_size,
        now=trend[-1] if reading.showing == Showing.LIVE else None,
        direction=reading.direction,
        trend=trend,
        marks=[] if since_s is None else history.labels(session, since_s),
        alert=reading.alert,
        checks=fields.get("checks"),
        speech=speech,
        people_behind=session.people_behind if session.is_open else 0,
        is_research_only=shown.is_recomputed,
    )


def _count_heads(session: Session) -> Headcount:
    counts = dict(session.attendances.values_list("status").annotate(Count("pk")))
    return Headcount(
        connected=sum(count for status, count in counts.items() if status != Status.AWAY),
        calibrating=counts.get(Status.CALIBRATING, 0),
        ready=counts.get(Status.READY, 0),
    )


def _obstacle(
    session: Session, headcount: Headcount, last_round: Round | None, has_figures: bool
) -> Showing | None:
    """Return the reason why no kind of gauge has a figure now, if there is one."""
    if session.state in (State.PAUSED, State.ENDED):
        return Showing(session.state)
    if not session.is_open:
        return Showing.WAITING if session.is_scheduled else Showing.ENDED
    if last_round and last_round.is_running:
        return Showing.ROUND
    least = session.cohort.min_group_size
    if headcount.ready < least <= headcount.ready + headcount.calibrating:
        return Showing.CALIBRATING
    if session.state == State.LOBBY:
        return Showing.WAITING
    if (
        has_figures
        and not headcount.connected
        and session.attendances.exclude(recording_since_s=None).exists()
    ):
        return Showing.STALE  # People are still there, so the fault is on the way to us.
    return Showing.TOO_FEW if headcount.ready < least else None
