from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from analytics.browse import contrasts
from participants.access import StaffRequest, cohorts_of, staff_only
from participants.models import Role
from sessions.access import session_to_study, studied_by
from sessions.models import Mode, State

MOST_OFFERED = 100
MOST_COMPARED = 8
_COMPARED_AT_FIRST = 4
_MODES = (Mode.ATTEND, Mode.DUAL_TASK)


@staff_only(Role.ANALYST)
@require_GET
def agenda(request: StaffRequest, pk: UUID) -> HttpResponse:
    """A part of the timeline page, fetched on its own because it reads every person's scores."""
    session = session_to_study(request.user, pk)
    context = {
        "session": session,
        "measure": session.measure,
        "rows": contrasts.agenda_items(session, request.GET.get("reference", "")),
    }
    return render(request, "analytics/browse/agenda.html", context)


@staff_only(Role.ANALYST)
@require_GET
def sessions(request: StaffRequest) -> HttpResponse:
    ended = studied_by(request.user).filter(state=State.ENDED, mode__in=_MODES)
    cohorts = list(cohorts_of(request.user).filter(pk__in=ended.values("cohort")))
    asked = [cohort for cohort in cohorts if str(cohort.pk) == request.GET.get("cohort")]
    cohort = next(iter(asked or cohorts), None)
    offered = list(ended.filter(cohort=cohort)[:MOST_OFFERED])
    ticked = [session for session in offered if str(session.pk) in request.GET.getlist("session")]
    chosen = (ticked[:MOST_COMPARED] or offered[:_COMPARED_AT_FIRST])[::-1]
    # A P300 means one thing in one mode and another in the other, so each has its own table.
    tables = {
        same[0].measure: contrasts.sessions(same, request.GET.get("reference", ""))
        for mode in _MODES
        if (same := [session for session in chosen if session.mode == mode])
    }
    context = {
        "cohorts": cohorts,
        "cohort": cohort,
        "offered": offered,
        "chosen": chosen,
        "most": MOST_COMPARED if len(ticked) > MOST_COMPARED else None,
        "tables": tables,
        "stand_ins": contrasts.without_ignore_block(chosen),
    }
    return render(request, "analytics/browse/sessions.html", context)
