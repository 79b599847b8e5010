"""A step's EEG, on its way from the shards to the worker that makes the step's figure."""

from collections.abc import Iterable, Sequence
from typing import Any
from uuid import UUID

import msgpack

from analytics.science import arrays
from analytics.science.shard.person import Person
from analytics.science.speech import EegWindow
from analytics.speech import inputs
from sessions import keys
from sessions.connections import pipeline, redis_client
from sessions.ingest.stream import Stream
from sessions.models import Recording, Session

_KEPT_S = 30


def request(session_id: UUID, step: int) -> None:
    """Ask the shards for a step's EEG, and delete that of the step before."""
    asking = pipeline().delete(keys.speech_windows(session_id))
    asking.set(keys.speech_step(session_id), step, ex=_KEPT_S).execute()


def is_requested(session_id: UUID, step: int) -> bool:
    return bool(redis_client().get(keys.speech_step(session_id)) == b"%d" % step)


def answer(session: Session, stream: Stream, people: Iterable[tuple[Recording, Person]]) -> bool:
    """Post a shard's part of the step that is requested. Return whether there was one to post."""
    redis, key = redis_client(), keys.speech_windows(session.pk)
    requested: Any = redis.get(keys.speech_step(session.pk))
    if not requested or session.started_s is None:
        return False
    if redis.hexists(key, field := _field(step := int(requested), stream)):
        return False
    span, rows = (inputs.eeg_from_s(session, step), inputs.end_s(session, step)), []
    for recording, person in people:
        if person.reception.end_s > span[0]:
            window = inputs.eeg_window(session, person.stretch(span), step)
            about = recording.attendance_id.bytes, window.channels, window.rate_hz
            rows.append((*about, arrays.pack(window.samples_uv)))
    pipeline().hset(key, field, msgpack.packb(rows)).expire(key, _KEPT_S).execute()
    return True


def is_answered(session_id: UUID, step: int, streams: Sequence[Stream]) -> bool:
    answered: Any = redis_client().hkeys(keys.speech_windows(session_id))
    return all(_field(step, stream).encode() in answered for stream in streams)


def collect(session_id: UUID, step: int, streams: Sequence[Stream]) -> dict[UUID, EegWindow] | None:
    """Return each attendance's EEG, or None while a shard has yet to answer."""
    fields = [_field(step, stream) for stream in streams]
    parts: Any = redis_client().hmget(keys.speech_windows(session_id), fields) if fields else []
    if not all(parts):
        return None
    return {
        UUID(bytes=attendance): EegWindow(channels, rate_hz, arrays.unpack(samples))
        for part in parts
        for attendance, channels, rate_hz, samples in msgpack.unpackb(part, use_list=False)
    }


def forget(session_id: UUID) -> None:
    """Withdraw the request, and delete the answers."""
    redis_client().delete(keys.speech_step(session_id), keys.speech_windows(session_id))


def _field(step: int, stream: Stream) -> str:
    return f"{step}:{stream.shard}"
