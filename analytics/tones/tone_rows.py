"""The epoch of each tone, with the person's evidence so far, as a row of the database."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import OuterRef, QuerySet, Subquery

from analytics import arrays
from analytics.science.group.evidence import carry_one
from analytics.science.p300.epochs import Rejection
from analytics.scores import batches, calibrations
from analytics.scores.batches import Onset, ScoredEpoch
from analytics.scores.measure import DueEvents
from analytics.scores.new_epoch import NewEpoch
from analytics.tones.refinement import Heard
from participants.models import Purpose
from participants.prepared import prepared
from sessions.models import Block, Event, Recording
from sessions.models.event_rows import PendingEvent

# After a movement, a person stays in the count for this long on their earlier evidence.
RIDE_OUT_S = 30.0
_MEETING = Block.MEETING.value


class Belief(NamedTuple):
    """One person's log-odds of attending, as of their last usable target."""

    evidence: float
    onset_s: float


def score(
    due: Sequence[DueEvents], in_use: Mapping[UUID, int | None]
) -> tuple[list[NewEpoch], dict[UUID, list[Heard]]]:
    """Return unsaved rows for these tones, and each recording's meeting tones to learn from.

    `in_use` gives each recording's calibration.
    """
    tones = [(own, event, in_use.get(event.recording_id)) for own in due for event in own.events]
    scorers = calibrations.scorers(pk for _, _, pk in tones)
    scored = batches.score(
        [
            Onset(own.stretch, e.onset_s, scorers.get(pk) if e.block == _MEETING else None)
            for own, e, pk in tones
        ]
    )
    targeted = {event.recording_id for _, event, _ in tones if event.is_target}
    beliefs = {
        pk: Belief(*belief) for pk, *belief in (_latest_beliefs(targeted) if targeted else ())
    }
    rows, heard = [], defaultdict(list)
    for (own, event, calibration_id), epoch in zip(tones, scored, strict=True):
        rows.append(_row(own, event, calibration_id, epoch, beliefs))
        if event.block == _MEETING:
            tone = Heard(event.onset_s, event.is_target, epoch.rejection, epoch.samples_uv)
            heard[event.recording_id].append(tone)
    return rows, heard


def weigh(
    belief: Belief | None, onset_s: float, llr: float, rejection: Rejection | None
) -> tuple[float | None, Belief | None]:
    """Return a person's evidence at one target, and their new belief.

    The evidence is None if they are out of the count.
    """
    elapsed_s = onset_s - belief.onset_s if belief else float("inf")
    carried = carry_one(belief.evidence, elapsed_s) if belief else 0.0
    if rejection is None:
        return carried + llr, Belief(carried + llr, onset_s)
    return carried if rejection == Rejection.ARTIFACT and elapsed_s <= RIDE_OUT_S else None, belief


def _row(
    own: DueEvents,
    event: PendingEvent,
    calibration_id: int | None,
    epoch: ScoredEpoch,
    beliefs: dict[UUID, Belief],
) -> NewEpoch:
    """Make one tone's row. If it is a scored target, update the person's entry in `beliefs`."""
    row, person = NewEpoch(event.pk, epoch.rejection_name), event.recording_id
    if Purpose.KEEP_RAW in own.purposes or event.block != _MEETING:
        row.samples = arrays.pack(epoch.samples_uv)
    if event.block != _MEETING:
        return row
    row.calibration_id, row.llr = calibration_id, epoch.llr
    if epoch.trace is None:
        return row
    if epoch.rejection is None and Purpose.RESEARCH in own.purposes:
        row.trace = arrays.pack(epoch.trace)
    if event.is_target:
        row.evidence, belief = weigh(beliefs.get(person), event.onset_s, row.llr, epoch.rejection)
        if belief:
            beliefs[person] = belief
    return row


@prepared
def _latest_beliefs(recording_ids: Collection[UUID]) -> QuerySet[Event, tuple[Any, ...]]:
    # The first two conditions add nothing but the use of an index that holds only targets.
    targets = Event.objects.filter(recording=OuterRef("pk"), is_target=True, probe__isnull=False)
    usable = targets.filter(epoch__evidence__isnull=False, epoch__rejection="")
    latest = Recording.objects.filter(pk__in=recording_ids).values(
        latest=Subquery(usable.order_by("-probe").values("pk")[:1])
    )
    found = Event.objects.filter(pk__in=latest)
    return found.values_list("recording", "epoch__evidence", "onset_s")
