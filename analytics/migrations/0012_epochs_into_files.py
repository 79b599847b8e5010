"""Moves every event and epoch from the database into its person's files, in format version 1."""

import os
from collections import defaultdict
from hashlib import blake2b
from itertools import groupby
from typing import Any

import msgpack
from django.apps.registry import Apps
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import migrations

EACH_S = 600


def move(apps: Apps, _: object) -> None:
    recordings = apps.get_model("eeg_sessions", "Recording").objects
    for session in apps.get_model("eeg_sessions", "Session").objects.all():
        late: dict[int, list[str]] = defaultdict(list)
        own = recordings.filter(attendance__session=session).select_related("attendance")
        for recording in own:
            events = list(recording.events.select_related("epoch").order_by("onset_s"))
            waiting = [] if session.settled else [event for event in events if event.is_pending]
            done = [event for event in events if session.settled or not event.is_pending]
            for number, some in groupby(done, lambda event: int(event.onset_s // EACH_S)):
                _write(apps, recording, number, list(some))
            digest = blake2b(recording.pk.bytes, digest_size=8).hexdigest()
            for event in done:
                if hasattr(event, "epoch") and event.epoch.counted_at is not None:
                    late[event.epoch.counted_at].append(f"{event.probe}:{digest}")
            if not session.settled:
                _hand_over(apps, recording, events, waiting)
        for probe, names in late.items():
            session.estimates.filter(probe=probe).update(late=names)
        if session.cues == "markers" and not session.settled:
            # The stream's markers go on being numbered from here.
            shared = session.events.filter(probe__isnull=False).order_by("-probe", "-onset_s")
            for last in shared.values("onset_s", "code", "is_target", "probe")[:1]:
                session.markers.create(**last)
    recordings.update(stored_entry="0-0")
    os.sync()  # The files must outlive a power cut before their rows go.


def _event(event: Any, response_time_s: float | None = None) -> list[Any]:
    what = event.onset_s, event.block, event.code, event.is_target
    return [*what, event.probe, event.entrant_id, event.number, response_time_s]


def _write(apps: Apps, recording: Any, number: int, events: list[Any]) -> None:
    scores, waves = [], []
    for event in events:
        if e := getattr(event, "epoch", None):
            outcome = True, e.calibration_id, e.rejection, e.llr, e.evidence, e.weight
            waves.append([bytes(data) if data else None for data in (e.samples, e.trace)])
        else:
            outcome = False, None, "", 0.0, None, None
            waves.append([None, None])
        scores.append([*_event(event), *outcome])
    name = f"epochs/{recording.attendance.participant_id}/{recording.pk}/{number}.epochs"
    data = b"CBCI-EPOCHS\x01" + msgpack.packb(scores) + msgpack.packb(waves)
    probes = [event.probe for event in events if event.probe is not None]
    targets = [event for event in events if event.is_target and event.block == "meeting"]
    scored = [event.epoch for event in targets if hasattr(event, "epoch")]
    with_samples = (event for event, (samples, _) in zip(events, waves, strict=True) if samples)
    apps.get_model("analytics", "EpochFile").objects.create(
        recording=recording,
        name=default_storage.save(name, ContentFile(data)),
        from_s=events[0].onset_s,
        to_s=events[-1].onset_s,
        first_probe=min(probes, default=None),
        last_probe=max(probes, default=None),
        blocks=" ".join(sorted({event.block for event in events})),
        targets=len(targets),
        usable_targets=sum(not epoch.rejection for epoch in scored),
        has_evidence=any(epoch.evidence is not None for epoch in scored),
        has_traces=any(trace for _, trace in waves),
        samples_from_s=next((event.onset_s for event in with_samples), None),
    )


def _hand_over(apps: Apps, recording: Any, events: list[Any], waiting: list[Any]) -> None:
    """Leave a shard what it needs to go on with a session that is not over."""
    answers = apps.get_model("eeg_sessions", "Answer").objects.filter(entrant__recording=recording)
    times_s = {(a.entrant_id, a.number): a.response_time_s for a in answers}
    pending = [_event(event, times_s.get((event.entrant_id, event.number))) for event in waiting]
    recording.shard_state = msgpack.packb([1, 0, pending])
    recording.save(update_fields=["shard_state"])
    targets = apps.get_model("eeg_sessions", "CalibrationTarget").objects
    for event in events:
        if event.block == "calibrate":
            state = {"is_pending": event.is_pending}
            recording.fit_requests.get_or_create(onset_s=event.onset_s, defaults=state)
        elif event.is_target and event.block in ("ignore", "attend"):
            about = {"recording": recording, "onset_s": event.onset_s}
            targets.get_or_create(**about, defaults={"block": event.block})


class Migration(migrations.Migration):
    dependencies = [("analytics", "0011_epoch_files"), ("eeg_sessions", "0019_shards")]
    operations = [migrations.RunPython(move)]
