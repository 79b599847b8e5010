"""Finds what is already known about a person's response: their own history, and their cohort's.

A response depends on the channels and on the tones or pictures, so it is used only where both are
the same.
"""

import json
from hashlib import blake2b

from django.db.models import Q, QuerySet

from sessions import picture_schedule
from sessions.models import (
    Attendance,
    Calibration,
    CohortResponse,
    Cues,
    HistoryEntry,
    Recording,
    Session,
)

# Wired and wireless outputs differ by far more than this, and one output varies by far less.
SAME_OUTPUT_S = 0.08
_OF_PICTURES = "screen-"


def setup_of(attendance: Attendance, recording: Recording) -> str:
    """Name a recording's channels and tones, and whether it is simulated. The name is stored.

    It is empty for an imported or replayed recording, since nobody knows what that person heard.
    """
    if attendance.cued_by_bridge and not recording.is_simulated:
        return ""
    channels = sorted(name.casefold() for name in recording.channels)
    stimuli = picture_schedule.NAMES if attendance.sees_pictures else _tones(attendance.session)
    described = json.dumps([channels, stimuli, recording.is_simulated])
    name = blake2b(described.encode(), digest_size=16).hexdigest()
    return _OF_PICTURES + name[len(_OF_PICTURES) :] if attendance.sees_pictures else name


def entries(attendance: Attendance) -> QuerySet[HistoryEntry]:
    """Return the person's entries with this headset, these tones and this output, today's too."""
    if (recording := attendance.recording) is None:
        return HistoryEntry.objects.none()
    if attendance.cued_by_bridge:
        return recording.history.filter(is_accepted=True)  # A seat has no output to compare.
    return _with_any_output(attendance).filter(_same_output(attendance))


def has_any(attendance: Attendance) -> bool:
    """Whether anything at all was ever learned of this person. It is much the quickest to ask."""
    own = HistoryEntry.objects.filter(recording__attendance__participant=attendance.participant_id)
    return own.exists()


def is_known(attendance: Attendance, *, with_any_output: bool = False) -> bool:
    """Whether the person's history is enough for a model, and their last model was usable."""
    if attendance.recording is None:
        return False
    found = _with_any_output(attendance) if with_any_output else entries(attendance)
    kinds = set(found.values_list("kind", flat=True))
    # A meeting does not show the response's size.
    has_size = bool(kinds - {HistoryEntry.Kind.MEETING}) or has_proved_cohort(attendance)
    if not (has_size and kinds):
        return False
    verdicts = found.order_by("-made_at").values_list("recording__attendance__calibration__verdict")
    latest = verdicts.exclude(recording__attendance__calibration=None).first()
    return latest is not None and latest[0] != Calibration.Verdict.UNUSABLE


def shows_noise(attendance: Attendance) -> bool:
    """Whether their history gives a model before today's first tones have shown the noise."""
    return entries(attendance).exclude(kind=HistoryEntry.Kind.REBUILT).exists()


def cohort_responses(attendance: Attendance) -> QuerySet[CohortResponse]:
    """Return the responses that this person may start from, with the one to use first."""
    if (recording := attendance.recording) is None:
        return CohortResponse.objects.none()
    cohort = attendance.session.cohort
    current = cohort.responses.filter(
        setup=setup_of(attendance, recording), data__isnull=False, people__gte=cohort.min_group_size
    )
    own = HistoryEntry.objects.filter(recording__attendance__participant=attendance.participant_id)
    return current.exclude(members__in=own).order_by("-people", "pk")


def has_proved_cohort(attendance: Attendance) -> bool:
    """Whether this person can be counted with no calibration of their own."""
    proved = CohortResponse.objects.filter(cohort=attendance.session.cohort_id, is_proved=True)
    if not proved.exists():
        return False
    return bool(cohort_responses(attendance).values_list("is_proved", flat=True).first())


def distrust_outputs(attendance: Attendance) -> None:
    """Stop using all that tones showed of this person, as nobody can tell which output it had."""
    own = Q(recording__attendance__participant=attendance.participant_id)
    Calibration.objects.filter(own).update(output_latency_s=None)
    of_tones = HistoryEntry.objects.filter(own).exclude(setup__startswith=_OF_PICTURES)
    of_tones.update(output_latency_s=None)


def _tones(session: Session) -> list[object]:
    """Describe what a person responds to. The pace and the order of the tones may differ."""
    protocol = session.protocol
    pitches_hz = [protocol.target_hz, *sorted(set(protocol.standards_hz))]
    tones: list[object] = [float(value) for value in (*pitches_hz, protocol.tone_s)]
    if session.cues != Cues.MARKERS:
        return tones
    # The meeting's cues are another program's, and their codes are all that is known of them.
    return [*tones, sorted(session.target_codes), sorted(session.standard_codes)]


def _with_any_output(attendance: Attendance) -> QuerySet[HistoryEntry]:
    assert attendance.recording is not None
    return HistoryEntry.objects.filter(
        Q(**{f"recording__{name}": own for name, own in attendance.recording.header.items()}),
        recording__attendance__participant=attendance.participant_id,
        setup=setup_of(attendance, attendance.recording),
        output_latency_s__isnull=False,
        is_accepted=True,
    )


def _same_output(attendance: Attendance) -> Q:
    if (latency_s := attendance.output_latency_s) is None:
        return Q(pk__in=[])
    return Q(output_latency_s__range=(latency_s - SAME_OUTPUT_S, latency_s + SAME_OUTPUT_S))
