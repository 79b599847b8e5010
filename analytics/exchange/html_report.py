"""A session's report: one HTML file of group figures, with no script and nothing to fetch."""

from importlib.metadata import version

from django.template.loader import render_to_string
from django.utils import timezone

from analytics.exchange import research_figures
from analytics.summary import overview
from analytics.summary.drawing import Drawing
from analytics.summary.overview import Overview
from sessions.models import Session


def render(session: Session) -> str:
    """Return the analyst's report, whose figures hold only the people who agree to research."""
    timeline, rounds = research_figures.timeline(session), research_figures.rounds(session)
    speech = research_figures.speech(session)
    results = [(r.round, r.result) for r in rounds]
    shown = overview.of(session, timeline.points, speech.levels, results)
    return _page(
        session,
        shown,
        is_detailed=True,
        is_recomputed=timeline.is_recomputed or speech.is_recomputed,
        recomputed_rounds=[r.round for r in rounds if r.is_recomputed],
    )


def render_as_shown(session: Session) -> str:
    """Return the host's report, which has the figures that the gauge showed."""
    return _page(session, overview.of(session))


def _page(session: Session, shown: Overview, **more: object) -> str:
    parts = {"main": shown.main, "checks": shown.checks}
    context = {
        "session": session,
        "overview": shown,
        "drawings": {name: Drawing(part.chart) for name, part in parts.items() if part},
        "made_at": timezone.now(),
        "software_version": version("cbci-web"),
    }
    return render_to_string("analytics/exchange/report.html", context | more)
