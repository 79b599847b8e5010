"""The workers' part, done in the test's own process and at the moments that the test chooses."""

import base64
import json
import time
from contextlib import contextmanager
from dataclasses import replace

from kombu.utils.json import loads

from analytics.live import fusing
from analytics.live.shard import LiveShard
from analytics.models import EpochFile
from analytics.scores import epoch_files, shard_status
from analytics.speech import steps
from analytics.speech.mailbox import Mailbox
from cbci_web.celery import app
from sessions.ingest import records
from sessions.ingest.records import Sent, Store
from sessions.ingest.stream import EntryId, Stream
from sessions.messaging import connections
from sessions.messaging.connections import redis_client

_shards = {}


def forget_shards():
    """Lose what the shards hold in memory, as when their worker dies."""
    _shards.clear()


def shards_of(session):
    for stream in shard_status.streams_of(session.pk):
        if stream not in _shards:
            _shards[stream] = LiveShard(stream)
        yield _shards[stream]


def advance(session, stores=True, fits=True, fuses=True):
    """Let the shards take in all that was sent, and then fuse."""
    while True:
        before = _state(session)
        for shard in shards_of(session):
            shard.advance(is_forced=True)
            if stores and shard.roster.members:
                shard.stream.post(*map(Store, shard.roster.members))
                shard.advance(is_forced=True)
        has_fitted = fits and run_queue("calibration")
        if fuses:
            fusing.fuse(session.pk)
        if not has_fitted and _state(session) == before:
            return


def settle(session):
    """Do the work of a session that has ended."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if not fusing.unsettled(session.pk):
            session.refresh_from_db()
            return
        advance(session)
    raise AssertionError(f"The session did not settle: {shard_status.read(session.pk)}")


def run_queue(queue):
    """Run the tasks that wait in a queue, and return whether there were any."""
    count = 0
    while sent := redis_client().rpop(queue):
        message = json.loads(sent)
        arguments, named, _ = loads(base64.b64decode(message["body"]))
        app.tasks[message["headers"]["task"]](*arguments, **named)
        count += 1
    return bool(count)


def pending(session):
    return [e for shard in shards_of(session) for m in shard.roster for e in m.person.pending]


def stored_epochs(**where):
    """Return the stored epochs of the recordings that meet these conditions."""
    files = EpochFile.objects.filter(**{f"recording__{name}": own for name, own in where.items()})
    return [epoch for _, own in epoch_files.read_each(files, with_waves=True) for epoch in own]


def change_epochs(changes, which=lambda epoch: True, **where):
    """Give these fields to some stored epochs, or with None delete them. Return a way back."""
    files = EpochFile.objects.filter(**{f"recording__{name}": own for name, own in where.items()})
    before = [(f.recording, epoch_files.read_file(f.pk, f.name, True)) for f in files.all()]
    epoch_files.rewrite(
        files,
        lambda _, epochs: [
            replace(e, **changes) if which(e) else e for e in epochs if changes or not which(e)
        ],
    )

    def undo():
        files.delete()
        for recording, epochs in before:
            epoch_files.write(recording, epochs).save()

    return undo


def send_eeg(recording, frames, *others):
    """Put frames into the recording's stream, numbered in the order of their times."""
    ids = recording.pk.bytes, recording.attendance_id.bytes
    sent = (Sent(*ids, round(1000 * frame.start_s), frame.encode()) for frame in frames)
    Stream.of(recording.attendance).post(*others, *sent)


def streamed(session):
    """Return the records that the session's streams hold."""
    entries = [e for own in shard_status.streams_of(session.pk) for e in own.read(EntryId(), 9999)]
    return [record for _, data in entries for record in records.unpack(data)[1]]


@contextmanager
def own_redis_client():
    """The web process's client belongs to one event loop, and each use of this has its own."""
    connections._awaitable.cache_clear()
    yield
    connections._awaitable.cache_clear()


def _state(session):
    members = [member for shard in shards_of(session) for member in shard.roster]
    people = [(len(m.person.pending), len(m.person.block), m.is_stored) for m in members]
    requested = Mailbox(session.pk, steps.next_step(session)).contents()
    lags = [shard.lag_s for shard in shards_of(session)]
    return people, lags, requested, session.speech_figures.count(), session.estimates.count()
