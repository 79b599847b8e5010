"""Fits one person's calibration from the epochs of their blocks."""

from django.db import transaction
from django.db.models import Q

from analytics.models import Epoch
from analytics.science.p300 import calibration as science
from analytics.scores.batches import stored_epochs
from participants import consent
from participants.models import Purpose
from sessions.models import Attendance, Block, Calibration, Event, Recording, Session, Step


def fit(cue: Event) -> None:
    """Fit the blocks before a calibration cue, and put the result to use."""
    recording = cue.recording
    attendance, channels = recording.attendance, tuple(recording.channels)
    rows = Epoch.objects.filter(
        event__recording=recording,
        event__onset_s__range=(attendance.calibrating_since_s, cue.onset_s),
        samples__isnull=False,
    )
    rows = rows.select_related("event").order_by("event__onset_s")
    attend = list(rows.filter(event__block=Block.ATTEND))
    ignored = list(rows.filter(event__block=Block.IGNORE, event__is_target=True))
    result = science.calibrate(
        stored_epochs(attend, len(channels)),
        [row.event.is_target for row in attend],
        channels,
        stored_epochs(ignored, len(channels)) if ignored else None,
    )
    with transaction.atomic():
        if Event.objects.filter(pk=cue.pk, is_pending=True).update(is_pending=False):
            calibration = keep(recording, result, attendance.output_latency_s)
            # Unless they have since started again, or changed their headset.
            Attendance.objects.filter(
                pk=attendance.pk, recording=recording, calibrating_since_s__lte=cue.onset_s
            ).update(calibration=calibration)


def keep(
    recording: Recording, result: science.Calibration, output_latency_s: float | None = None
) -> Calibration:
    return recording.calibrations.create(
        verdict=result.verdict,
        advice=result.advice,
        auc=result.auc,
        balanced_rate=result.balanced_rate,
        discrimination_rate=result.discrimination_rate,
        has_ignore_block=result.has_ignore_block,
        fitted=result.to_dict(),
        output_latency_s=output_latency_s,
    )


def drop_samples(session: Session) -> None:
    """Delete the epochs of finished calibrations, for people who keep no raw EEG."""
    done = session.attendances.exclude(participant__in=consent.consenting(Purpose.KEEP_RAW))
    if session.is_open:
        is_listening = Q(step=Step.LISTENING, calibration__isnull=False)
        done = done.filter(Q(has_left=True) | Q(step=Step.ROUNDS) | is_listening)
    epochs = Epoch.objects.filter(event__recording__attendance__in=done, samples__isnull=False)
    epochs = epochs.filter(event__entrant=None)  # A round drops its own.
    if epochs.exists():
        epochs.update(samples=None)
