"""A person's scored epochs in storage, beside their EEG. Only an index of them is in the database.

A file never changes. It is replaced whole, in the transaction that replaces its row.

Version 1 is the 12 bytes `CBCI-EPOCHS\\x01` and then two msgpack arrays, with one item for each
epoch in order of time. The first has the fields of `Epoch` up to `weight`. The second has `samples`
and `trace`, so a reader who wants only scores can stop before it.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from operator import attrgetter
from uuid import UUID, uuid4

import msgpack
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Max, Q, QuerySet

from analytics.models import EpochFile
from analytics.science.shard.epoch import Epoch
from sessions import storage
from sessions.models import Entrant, Recording

logger = logging.getLogger(__name__)

ROOT = "epochs"
# A shard that takes over needs this much of the past, to know repeats and to report it again.
LATEST_S = 60.0
_MAGIC = b"CBCI-EPOCHS\x01"
_SCORES = attrgetter(*(field.name for field in fields(Epoch)[:-2]))
_ONSET_S = attrgetter("onset_s")
_READ_BYTES = 1 << 15


class ReplacedError(Exception):
    """The file has been replaced, or its owner erased, since its row was read."""


def folder_of(participant_id: UUID) -> str:
    return f"{ROOT}/{participant_id}"


def own_folder(recording: Recording) -> str:
    return f"{folder_of(recording.attendance.participant_id)}/{recording.pk}"


def write(recording: Recording, epochs: Iterable[Epoch]) -> EpochFile:
    """Write a new file of at least one epoch, and return its unsaved row."""
    rows = sorted(epochs, key=_ONSET_S)
    waves = [(epoch.samples, epoch.trace) for epoch in rows]
    data = _MAGIC + msgpack.packb(list(map(_SCORES, rows))) + msgpack.packb(waves)
    name = f"{own_folder(recording)}/{uuid4().hex}.epochs"
    probes = [epoch.probe for epoch in rows if epoch.probe is not None]
    targets = [epoch for epoch in rows if epoch.is_probe_target]
    return EpochFile(
        recording=recording,
        name=default_storage.save(name, ContentFile(data)),
        from_s=rows[0].onset_s,
        to_s=rows[-1].onset_s,
        first_probe=min(probes, default=None),
        last_probe=max(probes, default=None),
        blocks=" ".join(sorted({epoch.block for epoch in rows})),
        targets=len(targets),
        usable_targets=sum(epoch.is_usable for epoch in targets),
        has_evidence=any(epoch.evidence is not None for epoch in targets),
        has_traces=any(epoch.trace for epoch in rows),
        samples_from_s=next((epoch.onset_s for epoch in rows if epoch.samples), None),
    )


def read_file(pk: int, name: str, with_waves: bool) -> list[Epoch]:
    """A file that is lost or damaged is logged, and read as a gap."""
    try:
        with default_storage.open(name) as file:
            if (magic := file.read(len(_MAGIC))) == _MAGIC:
                parts = msgpack.Unpacker(file, read_size=_READ_BYTES, use_list=False)
                scores = parts.unpack()
                if not with_waves:
                    return [Epoch(*row) for row in scores]
                return [Epoch(*a, *b) for a, b in zip(scores, parts.unpack(), strict=True)]
    except (FileNotFoundError, msgpack.UnpackException, TypeError, ValueError):
        magic = b""
    if magic[:-1] == _MAGIC[:-1]:
        raise ValueError(f"{name} is not a version 1 file of epochs.")
    if not EpochFile.objects.filter(pk=pk).exists():
        raise ReplacedError
    logger.error("The file of epochs %s is damaged, and is read as a gap.", pk)
    return []


def read_each(
    files: QuerySet[EpochFile], with_waves: bool = False
) -> Iterator[tuple[UUID, list[Epoch]]]:
    """Yield each recording's id with all the epochs in its files among these, in order of time."""
    by_recording = defaultdict(list)
    for recording_id, pk, name in files.order_by("pk").values_list("recording", "pk", "name"):
        by_recording[recording_id].append((pk, name))
    for recording_id, own in by_recording.items():
        try:
            epochs = [epoch for pk, name in own for epoch in read_file(pk, name, with_waves)]
        except ReplacedError:
            yield from read_each(files.filter(recording=recording_id), with_waves)
            continue
        # An event that a bridge repeats much later is stored again. The first one counts.
        distinct = {epoch.identity: epoch for epoch in reversed(epochs)}
        yield recording_id, sorted(distinct.values(), key=_ONSET_S)


def of_recording(recording: Recording, *which: Q, with_waves: bool = False) -> list[Epoch]:
    """Return the epochs in those of the recording's files that meet the conditions."""
    files = recording.epoch_files.filter(*which)
    return [epoch for _, epochs in read_each(files, with_waves) for epoch in epochs]


def of_entrants(entrants: Iterable[Entrant], with_waves: bool = False) -> dict[int, list[Epoch]]:
    """Return each entrant's epochs in order of number. They are all of one round."""
    wanted = {entrant.pk: entrant for entrant in entrants}
    found: dict[int, list[Epoch]] = {pk: [] for pk in wanted}
    if (round_ := next((entrant.round for entrant in wanted.values()), None)) is None:
        return found
    recordings = [entrant.recording_id for entrant in wanted.values()]
    files = EpochFile.objects.filter(during(*round_.span_s), recording__in=recordings)
    for _, epochs in read_each(files, with_waves):
        for epoch in epochs:
            if epoch.entrant_id in found:
                found[epoch.entrant_id].append(epoch)
    return {pk: sorted(own, key=attrgetter("number")) for pk, own in found.items()}


def of_entrant(entrant: Entrant) -> list[Epoch]:
    """Return one entrant's epochs, with their samples."""
    return of_entrants([entrant], with_waves=True)[entrant.pk]


def latest(recordings: Sequence[Recording]) -> dict[UUID, list[Epoch]]:
    """Return the last `LATEST_S` or so of each recording's stored epochs."""
    files = EpochFile.objects.filter(recording__in=recordings)
    return {
        pk: epochs
        for recording_id, end_s in files.values_list("recording").annotate(Max("to_s"))
        for pk, epochs in read_each(
            EpochFile.objects.filter(recording=recording_id, to_s__gt=end_s - LATEST_S), True
        )
    }


def during(from_s: float, to_s: float) -> Q:
    return Q(to_s__gte=from_s, from_s__lte=to_s)


def with_probes(first: int, last: int) -> Q:
    return Q(last_probe__gte=first, first_probe__lte=last)


def rewrite(
    files: QuerySet[EpochFile], change: Callable[[Recording, list[Epoch]], list[Epoch]]
) -> None:
    """Replace each of these files in which `change` changes something."""
    done: set[int] = set()
    whole = files.select_related("recording__attendance")
    while waiting := [file for file in whole.all() if file.pk not in done]:
        for file in waiting:
            try:
                epochs = read_file(file.pk, file.name, with_waves=True)
                changed = change(file.recording, epochs)
                done.add(file.pk if changed == epochs else replace([file], changed))
            except ReplacedError:
                continue  # Its successor is found in the next turn.


def replace(files: Sequence[EpochFile], epochs: Sequence[Epoch]) -> int:
    """Put one file in the place of some of a recording's, and return its id, or 0 for none."""
    new = [write(files[0].recording, epochs)] if epochs else []
    storage.sync(file.name for file in new)
    try:
        with transaction.atomic():
            if EpochFile.objects.filter(pk__in=[f.pk for f in files]).delete()[0] < len(files):
                raise ReplacedError
            EpochFile.objects.bulk_create(new)
    except ReplacedError:
        for file in new:
            storage.discard(file.name)
        raise
    transaction.on_commit(lambda: _delete(files), robust=True)
    return new[0].pk if new else 0


def delete_strays(recording: Recording) -> None:
    """Delete the files that have no row, as after a crash. Nobody may be writing any."""
    folder = own_folder(recording)
    names = {f"{folder}/{name}" for name in storage.listing(folder)[1]}
    for name in names - set(recording.epoch_files.values_list("name", flat=True)):
        default_storage.delete(name)


def _delete(files: Iterable[EpochFile]) -> None:
    for file in files:
        default_storage.delete(file.name)
