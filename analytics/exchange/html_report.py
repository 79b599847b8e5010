"""A session's report: one HTML file of group figures, with no script and nothing to fetch."""

from collections.abc import Sequence
from importlib.metadata import version

from django.template.loader import render_to_string
from django.utils import timezone

from analytics.figures.versions import Figures
from analytics.summary import overview
from analytics.summary.drawing import Drawing
from analytics.summary.event_table import Row
from sessions.models import Event


def render(shown: Figures, is_detailed: bool = False) -> str:
    """Return the host's report, or the analyst's, which `is_detailed`."""
    context = {"title": shown.session.title, "sections": [_section(shown, is_detailed)]}
    return _page(context | {"session": shown.session})


def render_event(event: Event, rows: Sequence[Row]) -> str:
    """Return the event's table, and then each talk in the order of the programme."""
    in_order = sorted(rows, key=lambda row: row.talk.held_at)
    sections = [_section(row.shown, is_detailed=False) for row in in_order]
    return _page({"title": event.title, "event": event, "rows": rows, "sections": sections})


def _page(context: dict[str, object]) -> str:
    made = {"made_at": timezone.now(), "software_version": version("cbci-web")}
    return render_to_string("analytics/exchange/report.html", context | made)


def _section(shown: Figures, is_detailed: bool) -> str:
    whole = overview.of(shown)
    parts = {"main": whole.main, "checks": whole.checks}
    context = {
        "session": shown.session,
        "overview": whole,
        "drawings": {name: Drawing(part.chart) for name, part in parts.items() if part},
        "is_detailed": is_detailed,
        "is_recomputed": shown.is_recomputed,
        "recomputed_rounds": shown.recomputed_rounds,
    }
    return render_to_string("analytics/exchange/report_section.html", context)
