"""Takes a period out of someone's EEG."""

from django.db import transaction

from sessions import storage
from sessions.ingest import chunks
from sessions.ingest.records import Cut
from sessions.ingest.stream import EntryId, Stream
from sessions.models import Recording


def cut_unstored(recording: Recording, from_s: float, to_s: float) -> EntryId:
    """Ask the shard to cut what it holds. It has done so once it has stored the entry returned."""
    stream = Stream.of(recording.attendance)
    return EntryId() if stream.is_empty() else stream.post(Cut(recording.pk.bytes, from_s, to_s))


def cut_stored(recording: Recording, from_s: float, to_s: float) -> None:
    """Delete every stored frame that reaches into the period."""
    for chunk in recording.chunks.filter(end_s__gt=from_s, start_s__lt=to_s):
        rest = [frame for frame in chunks.read(chunk) if not frame.overlaps(from_s, to_s)]
        written = [chunks.write(recording, rest)] if rest else []
        storage.sync(own.name for own in written)
        with transaction.atomic():
            recording.chunks.bulk_create(written)
            chunk.delete()
