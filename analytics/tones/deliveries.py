"""One person's scored target, on its way from a shard or from storage into a figure."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple, Self
from uuid import UUID

import msgpack
from django.db.models import Q, QuerySet

from analytics.models import EpochFile
from analytics.science.shard.person import Person, Target
from analytics.scores import epoch_files
from sessions.messaging import keys
from sessions.messaging.connections import pipeline, redis_client
from sessions.models import Attendance, Recording, Session

# No target is counted more probes than this after its own.
LATEST_BY_PROBES = 50
_KEPT_S = 3600
_TRIED = b"tried:"


class Delivery(NamedTuple):
    """The ids are bytes. `is_fresh` is False for a rejected epoch, whose LLR is 0.

    A shard scored it at `since_s`. If it `is_repeat`, an earlier worker may have delivered it too.
    """

    recording: bytes
    attendance: bytes
    is_simulated: bool
    probe: int
    onset_s: float
    calibration_id: int | None
    llr: float
    is_fresh: bool
    is_in_count: bool
    standards: tuple[float, ...]
    since_s: float = 0.0
    is_repeat: bool = False

    @classmethod
    def of(
        cls, recording: Recording, target: Target, since_s: float = 0.0, is_repeat: bool = False
    ) -> Self:
        epoch = target.epoch
        return cls(
            recording.pk.bytes,
            recording.attendance_id.bytes,
            recording.is_simulated,
            epoch.probe or 0,
            epoch.onset_s,
            epoch.calibration_id,
            epoch.llr,
            not epoch.rejection,
            epoch.evidence is not None,
            target.standards,
            since_s,
            is_repeat,
        )

    @property
    def name(self) -> str:
        return name_of(self.recording, self.probe)


def name_of(recording: bytes, probe: int) -> str:
    """Name a delivery. Once its person's rows are erased, nothing links the name to them."""
    return f"{probe}:{_digest(recording)}"


@lru_cache(maxsize=16384)
def _digest(recording: bytes) -> str:
    return blake2b(recording, digest_size=8).hexdigest()


class Waiting(NamedTuple):
    """What Redis holds of a session. `tried` has the names in each probe's latest estimate."""

    by_probe: dict[int, list[Delivery]]
    tried: dict[int, frozenset[str]]


def post(session_id: UUID, deliveries: Sequence[Delivery]) -> None:
    if deliveries:
        key, fields = keys.evidence(session_id), {d.name: msgpack.packb(d) for d in deliveries}
        pipeline().hset(key, mapping=fields).expire(key, _KEPT_S).execute()


def waiting(session_id: UUID) -> Waiting:
    by_probe, tried = defaultdict(list), {}
    fields: Any = redis_client().hgetall(keys.evidence(session_id))
    for name, data in fields.items():
        values = msgpack.unpackb(data, use_list=False)
        if name.startswith(_TRIED):
            tried[int(name.removeprefix(_TRIED))] = frozenset(values)
        else:
            delivery = Delivery(*values)
            by_probe[delivery.probe].append(delivery)
    return Waiting(dict(by_probe), tried)


def note_try(session_id: UUID, probe: int, names: Sequence[str]) -> None:
    """Call it before the estimate is stored, so that nothing counts twice after a crash."""
    redis_client().hset(keys.evidence(session_id), f"tried:{probe}", msgpack.packb(names))


def remove(session_id: UUID, names: Iterable[str], tries: Iterable[int] = ()) -> None:
    if fields := [*names, *(f"tried:{probe}" for probe in tries)]:
        redis_client().hdel(keys.evidence(session_id), *fields)


def forget(session_id: UUID, recording_id: UUID) -> None:
    """Delete what is waiting of one recording."""
    found = redis_client().hscan_iter(keys.evidence(session_id), f"*:{_digest(recording_id.bytes)}")
    remove(session_id, [name for name, _ in found])


def counted_late(session: Session, *which: Q) -> dict[str, int]:
    """Return the probe at which each target that missed its own figure counted, by its name."""
    late = session.estimates.filter(*which).exclude(late=[]).values_list("probe", "late")
    return {name: probe for probe, names in late for name in names}


def stored(
    session: Session, first: int, last: int, among: QuerySet[Attendance] | None = None
) -> dict[int, list[Delivery]]:
    """Return the stored targets that count at these probes, by the probe at which each counts."""
    counted_at = counted_late(session, Q(probe__range=(first, last + LATEST_BY_PROBES)))
    earliest = min((int(name.partition(":")[0]) for name in counted_at), default=first)
    people = Recording.objects.filter(attendance__session=session)
    people = people if among is None else people.filter(attendance__in=among)
    # A target brings the standards of the probe before it.
    wanted = epoch_files.with_probes(min(first, earliest) - 1, last)
    recordings, by_probe = people.in_bulk(), defaultdict(list)
    for pk, epochs in epoch_files.read_each(EpochFile.objects.filter(wanted, recording__in=people)):
        if recording := recordings.get(pk):
            for target in Person(recording.montage).resume(e for e in epochs if e.is_scored):
                delivery = Delivery.of(recording, target)
                at = counted_at.get(delivery.name, delivery.probe) if counted_at else delivery.probe
                if first <= at <= last:
                    by_probe[at].append(delivery)
    return by_probe
