"""Refines one person's model with a block of the meeting's tones.

A block is scored first and learned from afterwards. Each refined model is stored as a new row, and
each epoch names the row that scored it, so a reanalysis can repeat the scores whenever they came.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from django.db import transaction
from numpy.typing import NDArray

from analytics.science.p300 import calibration as science
from analytics.science.p300 import learning
from analytics.science.p300.epochs import Epochs, Rejection
from analytics.science.p300.summary import Summary
from analytics.tones import model_store, sources
from sessions import changes, steps
from sessions.models import Attendance, Calibration, HistoryEntry

# What a refined model says of the calibration that it began with.
_INHERITED = ("made_at", "auc", "balanced_rate", "training_rate", "from_s", "until_s")


class Heard(NamedTuple):
    """One tone of the meeting, with its epoch. `samples_uv` is (channels, points)."""

    onset_s: float
    is_target: bool
    rejection: Rejection | None
    samples_uv: NDArray[np.float32]


@dataclass(frozen=True)
class Refined:
    """What came of a block. `meeting` and `model` are None where nothing changed."""

    meeting: Summary | None = None
    model: science.Calibration | None = None
    known: sources.Sources | None = None


def block_targets(learned: int) -> int:
    """Return how many targets the next block has, for someone who has been through `learned`."""
    return next(more for more in count(1) if learning.is_block_end(learned + more))


def work_out(attendance: Attendance, block: Sequence[Heard], *, refits: bool = True) -> Refined:
    """Add a block, which may be empty, to the meeting's summary, and fit the model again.

    Without `refits` only the summary grows, for someone who will hear no more tones today.
    """
    assert attendance.recording is not None
    channels, row = tuple(attendance.recording.channels), attendance.calibration
    model_store.carry_over(attendance)
    known = sources.load(attendance)
    in_use = science.Calibration.from_dict(row.fitted) if row and row.fitted else None
    meeting = known.meeting
    if block:
        epochs = Epochs(
            np.array([tone.samples_uv for tone in block]), tuple(tone.rejection for tone in block)
        )
        is_target = [tone.is_target for tone in block]
        meeting = learning.add_block(meeting, epochs, is_target, channels, in_use)
    has_grown = meeting is not known.meeting
    model = None
    if refits and (has_grown or in_use is None or attendance.awaits_model):
        today = science.Calibration(
            science.Verdict.UNUSABLE, "", channels, summary=known.calibration
        )
        model = science.combine(
            channels,
            history=known.earlier,
            cohort=known.cohort,
            calibration=today if known.calibration else None,
            meeting=meeting,
        )
    return Refined(meeting if has_grown else None, model, known)


def after_fault(attendance: Attendance) -> Refined:
    """Return what to store if a block raised an error. A model that may stay in use does so."""
    if attendance.recording is None or (attendance.calibration and not attendance.awaits_model):
        return Refined()
    channels = tuple(attendance.recording.channels)
    return Refined(model=science.Calibration(science.Verdict.UNUSABLE, Calibration.FAULT, channels))


@transaction.atomic
def store(attendance: Attendance, block: Sequence[Heard], refined: Refined) -> bool:
    """Put a block's result to use. Return False if the person's model has changed meanwhile."""
    as_read = ("pk", "recording_id", "calibration_id", "calibrating_since_s", "learned_until_s")
    unchanged = Attendance.objects.filter(**{name: getattr(attendance, name) for name in as_read})
    if not unchanged.select_for_update(no_key=True).values_list("pk"):
        return False
    if refined.meeting and refined.known:
        _store_meeting(attendance, refined.meeting, refined.known.meeting_entry_id)
    if refined.model:
        standing = attendance.calibration is None, steps.has_usable_model(attendance)
        attendance.calibration = _store_model(attendance, refined.model, refined.known)
        if standing != (False, attendance.calibration.is_usable):
            changes.changed([attendance.pk])
        attendance.awaits_model = False
    if block:
        attendance.learned_targets += sum(tone.is_target for tone in block)
        attendance.learned_until_s = block[-1].onset_s
    attendance.save(
        update_fields=["calibration", "awaits_model", "learned_targets", "learned_until_s"]
    )
    return True


def _store_meeting(attendance: Attendance, meeting: Summary, entry_id: int | None) -> None:
    if entry_id:
        HistoryEntry.objects.filter(pk=entry_id).update(data=meeting.to_dict())
    else:
        model_store.remember(attendance, meeting, kind=HistoryEntry.Kind.MEETING, is_accepted=True)


def _store_model(
    attendance: Attendance, model: science.Calibration, known: sources.Sources | None
) -> Calibration:
    assert attendance.recording is not None
    fields: dict[str, Any] = {"output_latency_s": attendance.output_latency_s}
    if origin := attendance.calibration:
        fields |= {"refines_id": origin.refines_id or origin.pk, "is_reused": origin.is_reused}
    elif known and known.latest_calibration_id:
        origin = Calibration.objects.filter(pk=known.latest_calibration_id).defer("fitted").first()
        fields["is_reused"] = origin is not None
    if origin:
        fields |= {name: getattr(origin, name) for name in _INHERITED}
    response_id = known.response_id if known else None
    return model_store.keep(attendance.recording, model, cohort_response_id=response_id, **fields)
