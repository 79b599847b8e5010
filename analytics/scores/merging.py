"""Joins the small files that a live session writes every few seconds.

That makes the session quicker to read. It also keeps the database small, which matters because an
erasure rewrites a SQLite database whole.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

from django.db import transaction

from analytics.models import EpochFile
from analytics.scores import epoch_files, locks
from analytics.scores.epoch_files import ReplacedError
from sessions import storage
from sessions.calibration import filing
from sessions.ingest import chunks
from sessions.models import Chunk, Recording, Session

EPOCHS_EACH_S = 600
# This is about five minutes of eight channels at 250 Hz.
VALUES_EACH = 600_000
_LONGEST_S = 3600


def merge(session: Session) -> None:
    with locks.attempt(session.pk, "merge", _LONGEST_S) as is_mine:
        if not is_mine:
            return
        recordings = Recording.objects.filter(attendance__session=session)
        for recording in recordings.select_related("attendance"):
            _merge_recording(recording)
        filing.file_away(session)
        Session.objects.filter(pk=session.pk).update(has_small_files=False)


def _merge_recording(recording: Recording) -> None:
    files = recording.epoch_files.order_by("from_s")
    for _, some in groupby(files, lambda file: file.from_s // EPOCHS_EACH_S):
        with suppress(ReplacedError):  # Consent has changed meanwhile.
            _merge_epochs(list(some))
    each_s = VALUES_EACH / len(recording.channels) / recording.rate_hz
    for _, own in groupby(recording.chunks.order_by("end_s"), lambda chunk: chunk.end_s // each_s):
        with suppress(chunks.ReplacedError):
            _merge_chunks(recording, list(own))


def _merge_epochs(files: Sequence[EpochFile]) -> None:
    """A damaged file stays as it is, and so do its neighbours."""
    if len(files) > 1:
        parts = [epoch_files.read_file(file.pk, file.name, with_waves=True) for file in files]
        if all(parts):
            epoch_files.replace(files, [epoch for part in parts for epoch in part])


def _merge_chunks(recording: Recording, old: Sequence[Chunk]) -> None:
    if len(old) == 1:
        return
    frames = [frame for chunk in old for frame in chunks.read(chunk)]
    if sum(len(frame.samples) for frame in frames) < sum(chunk.samples for chunk in old):
        return
    new = chunks.write(recording, frames)
    storage.sync([new.name])
    with transaction.atomic():
        rows = recording.chunks.filter(pk__in=[chunk.pk for chunk in old])
        if is_whole := len(rows.select_for_update()) == len(old):
            rows.delete()
            new.save()
    if not is_whole:
        storage.discard(new.name)
