"""A session's report: one HTML file of group figures, with no script and nothing to fetch."""

from collections.abc import Sequence
from importlib.metadata import version

from django.template.loader import render_to_string
from django.utils import timezone

from analytics.figures.versions import Figures
from analytics.models import Review
from analytics.summary import overview
from analytics.summary.drawing import Drawing
from analytics.summary.event_table import Row
from analytics.summary.two_groups import TwoGroups
from sessions.models import Event, Session


def render(shown: Figures, is_detailed: bool = False) -> str:
    """Return the host's report, or the analyst's, which `is_detailed`."""
    context = {"title": shown.session.title, "sections": [_section(shown, is_detailed)]}
    return _page(context | {"session": shown.session})


def render_comparison(compared: TwoGroups) -> str:
    """Return the comparison under the first session's conclusion, and then each session."""
    a, b = compared.sessions
    sections = [_section(compared.a, False, has_conclusion=False), _section(compared.b, False)]
    context = {"compared": compared, "session": a, "conclusion": _conclusion(a)}
    return _page(context | {"title": f"{a.title} and {b.title}", "sections": sections})


def render_event(event: Event, rows: Sequence[Row]) -> str:
    """Return the event's table, and then each talk in the order of the programme."""
    in_order = sorted(rows, key=lambda row: row.talk.held_at)
    sections = [_section(row.shown, is_detailed=False) for row in in_order]
    return _page({"title": event.title, "event": event, "rows": rows, "sections": sections})


def _page(context: dict[str, object]) -> str:
    made = {"made_at": timezone.now(), "software_version": version("cbci-web")}
    return render_to_string("analytics/exchange/report.html", context | made)


def _conclusion(session: Session) -> str:
    return Review.objects.filter(session=session).values_list("conclusion", flat=True).first() or ""


def _section(shown: Figures, is_detailed: bool, has_conclusion: bool = True) -> str:
    whole = overview.of(shown)
    parts = {"main": whole.main, "checks": whole.checks}
    context = {
        "session": shown.session,
        "overview": whole,
        "drawings": {
            name: Drawing(part.chart.in_hindsight(), part.findings)
            for name, part in parts.items()
            if part
        },
        "conclusion": has_conclusion and _conclusion(shown.session),
        "notes": shown.session.notes.filter(is_in_report=True).order_by("offset_s", "created_at"),
        "is_detailed": is_detailed,
        "is_recomputed": shown.is_recomputed,
        "recomputed_rounds": shown.recomputed_rounds,
    }
    return render_to_string("analytics/exchange/report_section.html", context)
