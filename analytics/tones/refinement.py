"""Refines one person's model with a block of the meeting's tones.

A block is scored first and learned from afterwards. Each refined model is stored as a new row, and
each epoch names the row that scored it, so a reanalysis can repeat the scores whenever they came.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from itertools import compress
from typing import Any, NamedTuple
from uuid import UUID

import msgpack
from django.db import transaction

from analytics.science.p300 import calibration as science
from analytics.science.p300 import learning
from analytics.science.p300.summary import Summary
from analytics.science.shard.epoch import Epoch, stacked
from analytics.scores import fit_attempts
from analytics.tones import model_store, sources
from devices.blocks import Block
from sessions.calibration import steps
from sessions.messaging import changes, keys
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Calibration, HistoryEntry

# A fit that was lost with its worker is asked for again after this long.
ASK_AGAIN_S = 30
# What a refined model says of the calibration that it began with.
_INHERITED = ("made_at", "auc", "balanced_rate", "training_rate", "from_s", "until_s")


class Offer(NamedTuple):
    """A block that a shard has ready, for someone who learns from the tones after `after_s`.

    Without `refits` only the summary grows, for someone who will hear no more tones today.
    """

    after_s: float
    refits: bool
    block: Sequence[Epoch]


@dataclass(frozen=True)
class Refined:
    """What came of a block. `meeting` and `model` are None where nothing changed."""

    meeting: Summary | None = None
    model: science.Calibration | None = None
    known: sources.Sources | None = None


def offer(recording_id: UUID, own: Offer) -> bool:
    """Put a block where a worker finds it. Return False while an earlier one is still there.

    It never reaches the disk, so a meeting also refines the model of someone who keeps no raw EEG.
    """
    rows = [(e.onset_s, e.is_target, e.rejection, e.samples) for e in own.block]
    packed, key = msgpack.packb((own.after_s, own.refits, rows)), keys.learning_block(recording_id)
    return bool(redis_client().set(key, packed, nx=True, ex=ASK_AGAIN_S))


def still_offered(recording_ids: Collection[UUID]) -> set[UUID]:
    asking = redis_client().pipeline(transaction=False)
    for pk in recording_ids:
        asking.exists(keys.learning_block(pk))
    return set(compress(recording_ids, asking.execute()))


def learn_from_offer(recording_id: UUID) -> None:
    """An offer that the person's model has moved on from is dropped. The shard makes another."""
    key, seats = (
        keys.learning_block(recording_id),
        Attendance.objects.filter(recording=recording_id),
    )
    offered = redis_client().get(key)
    if offered and (attendance := seats.select_related("recording", "calibration").first()):
        after_s, refits, rows = msgpack.unpackb(offered)
        block = [
            Epoch(onset_s, Block.MEETING, "", is_target, rejection=rejection, samples=samples)
            for onset_s, is_target, rejection, samples in rows
        ]
        is_current = after_s == max(attendance.learned_until_s, attendance.calibrating_since_s)
        if is_current and (block or attendance.awaits_model):
            # The name stays in Redis for a while, so it must not point to the person.
            state = f"{recording_id}:{attendance.calibration_id}:{after_s}:{len(block)}"
            job = f"refinement {blake2b(state.encode(), digest_size=8).hexdigest()}"
            work = partial(refit_model, attendance, block, refits=refits)
            refined = fit_attempts.attempt(attendance.session_id, job, work)
            store(attendance, block, refined or after_fault(attendance))
    redis_client().delete(key)


def refit_model(attendance: Attendance, block: Sequence[Epoch], *, refits: bool = True) -> Refined:
    """Add a block, which may be empty, to the meeting's summary, and fit the model again."""
    assert attendance.recording is not None
    channels, row = tuple(attendance.recording.channels), attendance.calibration
    known = sources.load(attendance)
    in_use = science.Calibration.from_dict(fitted) if row and (fitted := row.document) else None
    meeting = known.meeting
    if block:
        epochs = stacked(block, len(channels))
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
def store(attendance: Attendance, block: Sequence[Epoch], refined: Refined) -> bool:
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
        HistoryEntry.objects.filter(pk=entry_id).update(unfiled=meeting.to_dict())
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
        origin = Calibration.objects.filter(pk=known.latest_calibration_id).defer("unfiled").first()
        fields["is_reused"] = origin is not None
    if origin:
        fields |= {name: getattr(origin, name) for name in _INHERITED}
    if attendance.sees_pictures:  # Each picture is also seen without being counted.
        fields["has_ignore_block"] = origin.has_ignore_block if origin else True
    response_id = known.response_id if known else None
    return model_store.keep(attendance.recording, model, cohort_response_id=response_id, **fields)
