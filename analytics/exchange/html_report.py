"""A session's report: one HTML file of group figures, with no script and nothing to fetch."""

from importlib.metadata import version

from django.template.loader import render_to_string
from django.utils import timezone

from analytics.figures.versions import Figures
from analytics.summary import overview
from analytics.summary.drawing import Drawing


def render(shown: Figures, is_detailed: bool = False) -> str:
    """Return the host's report, or the analyst's, which `is_detailed`."""
    whole = overview.of(shown)
    parts = {"main": whole.main, "checks": whole.checks}
    context = {
        "session": shown.session,
        "overview": whole,
        "drawings": {name: Drawing(part.chart) for name, part in parts.items() if part},
        "made_at": timezone.now(),
        "software_version": version("cbci-web"),
        "is_detailed": is_detailed,
        "is_recomputed": shown.is_recomputed,
        "recomputed_rounds": shown.recomputed_rounds,
    }
    return render_to_string("analytics/exchange/report.html", context)
