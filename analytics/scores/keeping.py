"""Which parts of a person's EEG and epochs their consent lets be kept."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet

from analytics.models import EpochFile
from analytics.science.shard.epoch import Epoch
from analytics.scores import epoch_files
from participants import consent
from participants.models import Purpose
from sessions.models import Attendance, Recording

# No epoch begins longer than this before its event.
_BEFORE_ONSET_S = 2.0

# Whether a fit still needs an epoch's samples, whatever else may be kept.
IsNeeded = Callable[[Epoch], bool]


class Keeping(NamedTuple):
    """Raw EEG is kept from `raw_from_s` on. Samples may wait for a fit while they `take_part`."""

    raw_from_s: float = math.inf
    keeps_traces: bool = False
    takes_part: bool = False

    def kept(self, epochs: Iterable[Epoch], is_needed: IsNeeded) -> list[Epoch]:
        """Return the epochs without what may not be kept. The originals stay as they are."""
        found = []
        for epoch in epochs:
            is_agreed = epoch.onset_s - _BEFORE_ONSET_S >= self.raw_from_s
            if epoch.samples and not (is_agreed or (self.takes_part and is_needed(epoch))):
                epoch = replace(epoch, samples=None)
            if epoch.trace and not self.keeps_traces:
                epoch = replace(epoch, trace=None)
            found.append(epoch)
        return found


def of(participant_ids: Collection[UUID]) -> dict[UUID, Keeping]:
    agreed = consent.purposes_of(participant_ids)
    refused_s = consent.raw_refused_until_s(participant_ids)
    return {
        pk: Keeping(
            refused_s.get(pk, -math.inf) if Purpose.KEEP_RAW in purposes else math.inf,
            Purpose.RESEARCH in purposes,
            Purpose.LIVE in purposes,
        )
        for pk in participant_ids
        for purposes in [agreed.get(pk, frozenset())]
    }


def drop_samples(attendances: QuerySet[Attendance], is_needed: IsNeeded = lambda _: False) -> None:
    """Delete the samples that these people have stored without their consent to keep them."""
    own = "recording__attendance"
    keeping = consent.consenting(Purpose.KEEP_RAW)
    unkept = Q(**{f"{own}__in": attendances.exclude(participant__in=keeping)})
    for pk, until_s in consent.raw_refused_until_s(attendances.values("participant")).items():
        earlier = Q(samples_from_s__lt=until_s + _BEFORE_ONSET_S)
        unkept |= earlier & Q(**{f"{own}__in": attendances.filter(participant=pk)})
    _apply(EpochFile.objects.filter(unkept, samples_from_s__isnull=False), is_needed)


def drop_traces(files: QuerySet[EpochFile]) -> None:
    """Delete the traces in those of these files whose owners do not agree to research."""
    agreeing = consent.consenting(Purpose.RESEARCH)
    found = files.filter(has_traces=True).exclude(recording__attendance__participant__in=agreeing)
    epoch_files.rewrite(found, lambda _, epochs: [replace(e, trace=None) for e in epochs])


def _apply(files: QuerySet[EpochFile], is_needed: IsNeeded) -> None:
    rules: dict[UUID, Keeping] = {}

    def change(recording: Recording, epochs: list[Epoch]) -> list[Epoch]:
        if (person := recording.attendance.participant_id) not in rules:
            # Traces go only together with the waveforms that were made from them.
            rules[person] = of([person])[person]._replace(keeps_traces=True)
        return rules[person].kept(epochs, is_needed)

    epoch_files.rewrite(files, change)
