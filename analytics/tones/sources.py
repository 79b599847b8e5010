"""Loads what one person's model is made from, apart from any new epochs."""

from dataclasses import dataclass

from analytics.science.p300.cohort import Cohort
from analytics.science.p300.summary import MOST_HISTORY, Summary
from sessions.calibration import history
from sessions.models import Attendance, HistoryEntry

# Only a calibration gives the response's size, so newer meetings never push these out.
_CALIBRATIONS_KEPT = 3


@dataclass(frozen=True)
class Sources:
    """One person's summaries, and their cohort. `earlier` is their history, oldest first.

    `calibration` and `meeting` are today's, and `response_id` names the row that `cohort` is from.
    """

    calibration: Summary | None
    meeting: Summary | None
    earlier: list[Summary]
    cohort: Cohort | None
    response_id: int | None
    meeting_entry_id: int | None
    latest_calibration_id: int | None


def load(attendance: Attendance, *, with_todays_calibrations: bool = True) -> Sources:
    """Read the person's history and their cohort's response, for their present headset."""
    entries = list(history.entries(attendance).defer("unfiled").order_by("-made_at", "-pk"))
    if not with_todays_calibrations:
        entries = [e for e in entries if _is_meeting(e) or not _is_todays(e, attendance)]
    calibrations = [entry for entry in entries if not _is_meeting(entry)]
    calibration = next((e for e in calibrations if _is_todays(e, attendance)), None)
    meeting = next((e for e in entries if _is_meeting(e) and _is_todays(e, attendance)), None)

    others = [entry for entry in entries if entry not in (calibration, meeting)]
    kept = [entry for entry in others if not _is_meeting(entry)][:_CALIBRATIONS_KEPT]
    kept += [entry for entry in others if entry not in kept][: MOST_HISTORY - len(kept)]
    wanted = [entry.pk for entry in (*kept, calibration, meeting) if entry]
    found = HistoryEntry.objects.filter(pk__in=wanted).only("unfiled", "file")
    summaries = {row.pk: Summary.from_dict(data) for row in found if (data := row.document)}

    response = history.cohort_responses(attendance).first()
    return Sources(
        calibration=summaries.get(calibration.pk) if calibration else None,
        meeting=summaries.get(meeting.pk) if meeting else None,
        earlier=[summaries[entry.pk] for entry in reversed(others) if entry.pk in summaries],
        cohort=Cohort.from_dict(response.data) if response and response.data else None,
        response_id=response.pk if response else None,
        meeting_entry_id=meeting.pk if meeting else None,
        latest_calibration_id=calibrations[0].calibration_id if calibrations else None,
    )


def _is_meeting(entry: HistoryEntry) -> bool:
    return entry.kind == HistoryEntry.Kind.MEETING


def _is_todays(entry: HistoryEntry, attendance: Attendance) -> bool:
    return entry.recording_id == attendance.recording_id
