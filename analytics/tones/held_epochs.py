"""Holds a meeting's epochs in Redis until their block is learned from.

They never reach the disk, so the meeting also refines the model of someone who keeps no raw EEG.
If Redis is lost, the models miss one block and nothing else.
"""

import struct
from collections.abc import Mapping, Sequence
from uuid import UUID

import msgpack

from analytics import arrays
from analytics.science.p300.epochs import Rejection
from analytics.tones.refinement import Heard
from sessions import keys
from sessions.connections import blocking, run_all

# A block can span several attention checks. Leaving and the session's end delete it much sooner.
_KEPT_S = 3600
# The onset, whether it is a target, and the name of its rejection. The samples follow.
_HEAD = struct.Struct("<d?16s")
# An erasure deletes the recording's progress, and then these keys must not come back.
_ADD = """
for i, tone in ipairs(cmsgpack.unpack(ARGV[1])) do
    local progress, epochs, targets, onset_s, is_target = unpack(tone)
    if redis.call('EXISTS', progress) == 1 then
        redis.call('ZADD', epochs, onset_s, ARGV[i + 2])
        redis.call('EXPIRE', epochs, ARGV[2])
        if is_target then
            redis.call('ZADD', targets, onset_s, onset_s)
            redis.call('EXPIRE', targets, ARGV[2])
        end
    end
end
"""


def add(heard: Mapping[UUID, Sequence[Heard]]) -> None:
    """Hold these recordings' tones. Adding one twice changes nothing."""
    tones = [(pk, tone) for pk, own in heard.items() for tone in own]
    places = [(keys.progress(pk), *_keys(pk), repr(t.onset_s), t.is_target) for pk, t in tones]
    if tones:
        packed = (_pack(tone) for _, tone in tones)
        run_all([("EVAL", _ADD, 0, msgpack.packb(places), _KEPT_S, *packed)])


def are_useful(session_id: UUID, heard: Mapping[UUID, Sequence[Heard]]) -> bool:
    """Whether a session has had a standard. Some marker streams send none, and teach nothing."""
    key = keys.has_standards(session_id)
    if all(tone.is_target for own in heard.values() for tone in own):
        return bool(run_all([("EXISTS", key)])[0])
    run_all([("SET", key, 1, "EX", _KEPT_S)])
    return True


def count_targets(after_s: Mapping[UUID, float]) -> dict[UUID, int]:
    """Count each recording's targets that are later than its time."""
    asked = [("ZCOUNT", keys.held_targets(pk), f"({s!r}", "+inf") for pk, s in after_s.items()]
    return dict(zip(after_s, run_all(asked), strict=True))


def holding(recording_ids: Sequence[UUID]) -> set[UUID]:
    """Return those of the recordings for which anything is held."""
    found = run_all([("EXISTS", keys.held_epochs(pk)) for pk in recording_ids])
    return {pk for pk, is_there in zip(recording_ids, found, strict=True) if is_there}


def read(recording_id: UUID, after_s: float, targets: int | None = None) -> list[Heard]:
    """Return the tones after a time, in order: up to this many targets, or with None all."""
    until_s: bytes | str = "+inf"
    if targets:
        span = keys.held_targets(recording_id), f"({after_s!r}", "+inf"
        (last,) = run_all([("ZRANGEBYSCORE", *span, "LIMIT", targets - 1, 1)])
        if not last:
            return []
        until_s = last[0]
    (found,) = run_all(
        [("ZRANGEBYSCORE", keys.held_epochs(recording_id), f"({after_s!r}", until_s)]
    )
    return list({tone.onset_s: tone for tone in map(_unpack, found)}.values())


def drop(recording_id: UUID, until_s: float | None = None) -> None:
    """Delete the tones up to and including a time, or with None all of them."""
    if until_s is None:
        blocking().delete(*_keys(recording_id))
    else:
        run_all([("ZREMRANGEBYSCORE", key, "-inf", until_s) for key in _keys(recording_id)])


def _keys(recording_id: UUID) -> tuple[str, str]:
    return keys.held_epochs(recording_id), keys.held_targets(recording_id)


def _pack(tone: Heard) -> bytes:
    rejection = tone.rejection.name.encode() if tone.rejection else b""
    return _HEAD.pack(tone.onset_s, tone.is_target, rejection) + arrays.pack(tone.samples_uv)


def _unpack(data: bytes) -> Heard:
    onset_s, is_target, padded = _HEAD.unpack_from(data)
    name = padded.rstrip(b"\0").decode()
    samples_uv = arrays.unpack(data[_HEAD.size :])
    return Heard(onset_s, is_target, Rejection[name] if name else None, samples_uv)
