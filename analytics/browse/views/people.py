from collections.abc import Sequence
from uuid import UUID

from django import forms
from django.db.models import Exists, F, Max, Min, OuterRef, Sum
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_GET

from analytics import research
from analytics.browse import person
from analytics.browse.views import speech
from analytics.models import EpochFile
from analytics.research import record_look
from devices.blocks import Block
from participants.access import StaffRequest, staff_only
from participants.lists import matching, page_of
from participants.models import Role
from sessions.access import session_to_study
from sessions.models import Calibration, Chunk, Recording, Session


class _Window(forms.Form):
    from_s = forms.FloatField(min_value=-1e7, max_value=1e7)


@staff_only(Role.ANALYST)
@require_GET
def listing(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    everyone = research.recordings(session)
    found = everyone.filter(matching(request, "attendance__participant__pseudonym")).annotate(
        has_raw=Exists(Chunk.objects.filter(recording=OuterRef("pk")))
    )
    shown = page_of(request, found)
    recordings = list(shown)
    if speech.is_asked(request, session):
        if recordings:
            record_look(request.user, session, "Speech scores by pseudonym")
        return speech.people_page(request, recordings, {"session": session, "page": shown})
    latest = _last_models(recordings)
    files = EpochFile.objects.filter(recording__in=recordings, targets__gt=0)
    counts = files.values("recording").annotate(heard=Sum("targets"), kept=Sum("usable_targets"))
    probes = {count["recording"]: count for count in counts}
    if recordings:
        record_look(request.user, session, "Calibrations by pseudonym")
    context = {
        "session": session,
        "page": shown,
        "rows": [(r, latest.get(r.pk), probes.get(r.pk)) for r in recordings],
    }
    return render(request, "analytics/browse/people.html", context)


@staff_only(Role.ANALYST)
@require_GET
def page(request: StaffRequest, pk: UUID, recording_id: UUID) -> HttpResponse:
    session, recording = _open(request, pk, recording_id, "ERPs and scores")
    shared = {"session": session, "recording": recording, "raw": _raw_reach(session, recording)}
    if speech.is_asked(request, session):
        return speech.person_page(request, recording, shared)
    seen = person.RecordingDetail(recording, _started_s(session))
    blocks = seen.blocks()
    asked = request.GET.get("block", "")
    block = asked if asked in blocks else next(iter(blocks), Block.MEETING)
    response = seen.response(block, request.GET.get("channel", ""))
    context = shared | {
        "calibration": _last_models([recording]).get(recording.pk),
        "person": seen,
        "blocks": blocks,
        "chosen_block": block,
        "response": response,
        "charts": {"erp": response.chart(), "evidence": seen.evidence(), "quality": seen.quality()},
    }
    return render(request, "analytics/browse/person.html", context)


@staff_only(Role.ANALYST)
@require_GET
def raw(request: StaffRequest, pk: UUID, recording_id: UUID) -> HttpResponse:
    session, recording = _open(request, pk, recording_id, "Raw EEG")
    if not (window := _Window(request.GET)).is_valid():
        return JsonResponse({"error": "from_s must be seconds into the session."}, status=400)
    return JsonResponse(person.raw_window(recording, _started_s(session), **window.cleaned_data))


def _open(
    request: StaffRequest, pk: UUID, recording_id: UUID, what: str
) -> tuple[Session, Recording]:
    session = session_to_study(request.user, pk)
    recording = get_object_or_404(research.recordings(session), pk=recording_id)
    record_look(request.user, session, what, recording.attendance.participant)
    return session, recording


def _raw_reach(session: Session, recording: Recording) -> dict[str, int] | None:
    """Return the first and last second at which the raw traces can start, if any EEG is kept."""
    stored = recording.chunks.aggregate(from_s=Min("start_s"), to_s=Max("end_s"))
    if stored["from_s"] is None:
        return None
    from_s, to_s = (int(stored[end] - _started_s(session)) for end in ("from_s", "to_s"))
    return {"min": from_s, "max": to_s - person.RAW_WINDOW_S}


def _last_models(recordings: Sequence[Recording]) -> dict[UUID | None, Calibration]:
    """Return each recording's model that was in use at the end, or else its latest calibration."""
    own = Calibration.objects.filter(recording__in=recordings).defer("unfiled")
    latest = own.filter(pk__in=own.values("recording").annotate(last=Max("pk")).values("last"))
    in_use = own.filter(pk=F("recording__attendance__calibration"))
    return {calibration.recording_id: calibration for calibration in (*latest, *in_use)}


def _started_s(session: Session) -> float:
    """People calibrate in the lobby, also of a session that never started."""
    return session.started_s or session.created_at.timestamp()
