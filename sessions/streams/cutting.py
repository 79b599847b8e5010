"""Takes a period out of someone's stored EEG."""

from uuid import UUID, uuid4

from django.db import transaction

from sessions import chunks
from sessions.models import Chunk, Event


def cut(attendance_id: UUID, from_s: float, to_s: float) -> None:
    """Delete the events in the period, with their epochs, and every frame that reaches into it."""
    own = {"recording__attendance": attendance_id}
    Event.objects.filter(**own, onset_s__range=(from_s, to_s)).delete()
    for chunk in Chunk.objects.filter(**own, end_s__gt=from_s, start_s__lt=to_s):
        rest = [f for f in chunks.read(chunk) if f.end_s <= from_s or f.start_s >= to_s]
        written = [chunks.write(chunk.recording, uuid4().hex, rest)] if rest else []
        chunks.sync(written, is_new=lambda _: False)
        with transaction.atomic():
            Chunk.objects.bulk_create(written)
            chunk.delete()
