import numpy as np
import pytest

from analytics.live.checkpoint import FencedError
from analytics.live.shard import LiveShard
from devices.protocol import SampleFrame
from participants import consent, erasure
from participants.models import Participant, Purpose
from sessions import lifecycle, storage
from sessions.ingest import chunks, raw
from sessions.ingest.records import Store
from sessions.ingest.stream import Stream
from sessions.participation import membership
from tests.support import workers
from tests.support.live import make_session


@pytest.fixture
def recording(cohort, participant, redis):
    consent.record_basis(participant, "A test", list(Purpose))
    attendance = membership.join(make_session(cohort), participant)
    attendance.recording = attendance.recordings.create(channels=["Cz"], rate_hz=100)
    attendance.save()
    return attendance.recording


def send(recording, seconds):
    frames = [
        SampleFrame(n, 100 * n, n, 0.01, np.zeros(100), np.full((100, 1), n)) for n in seconds
    ]
    workers.send_eeg(recording, frames)
    Stream.of(recording.attendance).post(Store(recording.pk.bytes))


def files_of(recording):
    owner = chunks.folder_of(recording.attendance.participant_id)
    return storage.listing(f"{owner}/{recording.pk}")[1]


def test_a_worker_that_was_overtaken_stores_nothing(recording):
    old, new = (LiveShard(Stream.of(recording.attendance)) for _ in range(2))
    send(recording, range(2))
    new.advance()
    send(recording, range(2, 5))

    with pytest.raises(FencedError):
        old.advance()
    workers.advance(recording.attendance.session)

    assert [frame.number for frame in raw.stored_frames(recording)] == [0, 1, 2, 3, 4]
    assert len(files_of(recording)) == recording.chunks.count() == 2


@pytest.mark.consent
def test_nothing_is_kept_of_someone_who_declines_while_their_file_is_written(
    recording, monkeypatch
):
    def decline(*_, **__):
        monkeypatch.undo()
        consent.record_basis(recording.attendance.participant, "A test", [Purpose.LIVE])

    monkeypatch.setattr(storage, "sync", decline)
    send(recording, range(3))
    workers.advance(recording.attendance.session)

    recording.refresh_from_db()
    assert (recording.stored_until_s, recording.chunks.count(), files_of(recording)) == (3, 0, [])


@pytest.mark.consent
def test_a_file_that_is_written_just_after_an_erasure_leaves_no_folder(recording, monkeypatch):
    participant, write = recording.attendance.participant, chunks.write
    owner = str(participant.pk)

    def erase_first(*arguments):
        erasure.erase(participant)
        return write(*arguments)

    monkeypatch.setattr(chunks, "write", erase_first)
    send(recording, range(3))
    LiveShard(Stream.of(recording.attendance)).advance()

    assert not Participant.objects.exists()
    assert owner not in chunks.owners()


@pytest.mark.consent
def test_a_shards_last_turn_brings_back_nothing_that_settling_deleted(recording):
    session, stream = recording.attendance.session, Stream.of(recording.attendance)
    send(recording, range(3))
    workers.advance(session)
    assert recording.pk.bytes in stream.reaches()
    (shard,) = workers.shards_of(session)
    lifecycle.end(session)
    workers.settle(session)

    shard.advance(is_forced=True)

    assert not stream.reaches()


def test_frames_stay_in_the_stream_while_storage_fails(recording, monkeypatch):
    session = recording.attendance.session
    monkeypatch.setattr("analytics.live.shard.KEEP_BEHIND_S", 0)
    monkeypatch.setattr("analytics.live.storing.KEEP_BEHIND_S", 0)
    with monkeypatch.context() as failing:
        failing.setattr(chunks, "write", lambda *_: 1 / 0)
        send(recording, range(3))
        workers.advance(session)

    workers.forget_shards()
    workers.advance(session)

    assert [frame.number for frame in raw.stored_frames(recording)] == [0, 1, 2]
