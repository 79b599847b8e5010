"""The pages of a session that followed the speaker.

They share their addresses with the pages for tones, which check access and then call them. If the
session also has attention checks, `?of=checks` gives the pages for those.
"""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from analytics.browse.speech import person, reanalysis, timeline
from analytics.figures.versions import Figures
from analytics.models import Job
from analytics.speech import people
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions.access import real_session_for
from sessions.models import Recording, Session

Context = dict[str, Any]


class _Stretch(forms.Form):
    from_s = forms.FloatField(min_value=0, max_value=1e7)
    to_s = forms.FloatField(min_value=0, max_value=1e7)


def is_asked(request: HttpRequest, session: Session) -> bool:
    """Whether the request is for the session's speech, and not for its tones."""
    return session.follows_speech and not (session.has_tones and request.GET.get("of") == "checks")


def timeline_page(request: HttpRequest, shown: Figures, context: Context) -> HttpResponse:
    own = {
        "levels": shown.levels,
        "timeline": timeline.chart(shown),
        "responses": timeline.responses(shown.session) if context["may_study"] else [],
    }
    return page(request, "timeline", context | own)


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def level(request: StaffRequest, pk: UUID) -> HttpResponse:
    """The group's level over a stretch of the timeline."""
    session, stretch = real_session_for(request.user, pk), _Stretch(request.GET)
    if not stretch.is_valid():
        error = "from_s and to_s must be seconds into the session."
        return JsonResponse({"error": error}, status=400)
    reading = Figures.for_viewer(request.user, session).levels.between(**stretch.cleaned_data)
    return JsonResponse(timeline.for_chart([timeline.LevelPoint.of(reading)])[0])


def people_page(
    request: HttpRequest, recordings: Iterable[Recording], context: Context
) -> HttpResponse:
    scores = people.scores_of([recording.attendance_id for recording in recordings])
    rows = [(own, person.totals(scores.get(own.attendance_id, []))) for own in recordings]
    return page(request, "people", context | {"rows": rows})


def person_page(request: HttpRequest, recording: Recording, context: Context) -> HttpResponse:
    steps = people.scores_of([recording.attendance_id]).get(recording.attendance_id, [])
    own = {
        "totals": person.totals(steps),
        "charts": person.charts(recording.attendance, steps),
        "smoothing_s": person.SMOOTHING_S,
    }
    return page(request, "person", context | own)


def reanalysis_page(request: HttpRequest, job: Job, context: Context) -> HttpResponse:
    assert job.session is not None
    own: Context = {"settings": reanalysis.Settings(**job.settings)}
    if job.state == Job.State.DONE:
        result = reanalysis.Result.model_validate(job.result)
        rerun = {"rerun": timeline.for_chart(result.points), "baseline_s": result.baseline_s}
        shown = Figures.for_research(job.session)
        own |= {
            "shown": shown,
            "result": result,
            "agreement": reanalysis.agreement(shown, result),
            "timeline": timeline.chart(shown) | rerun | {"checks": []},
        }
    return page(request, "reanalysis", context | own)


def page(request: HttpRequest, name: str, context: Context) -> HttpResponse:
    return render(request, f"analytics/browse/speech/{name}.html", context | {"of_speech": True})
