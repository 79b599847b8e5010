"""Fits one person's calibration from the epochs of their blocks."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction

from analytics import arrays
from analytics.models import Epoch
from analytics.science.p300 import calibration as science
from analytics.science.p300.epochs import TIMES_S, Epochs, Rejection
from sessions.models import Attendance, Block, Calibration, Event, Recording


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


def stored_epochs(rows: Sequence[Epoch], channels: int) -> Epochs:
    """Rows that have their samples, as the science takes them."""
    samples = np.array([arrays.unpack(row.samples or b"") for row in rows], dtype=np.float32)
    return Epochs(
        samples.reshape(len(rows), channels, len(TIMES_S)),
        tuple(Rejection[row.rejection] if row.rejection else None for row in rows),
    )
