from uuid import uuid4

import numpy as np

from devices.protocol import SampleFrame
from sessions import chunks, keys, raw
from sessions.participation import membership
from sessions.streams import archive
from sessions.streams.progress import Progress
from tests.support.live import make_session


def test_a_worker_that_was_overtaken_acknowledges_nothing(participant, redis, monkeypatch):
    session, stream = make_session(participant.cohort), uuid4().hex
    recording = membership.join(session, participant).recordings.create(
        channels=["Cz"], rate_hz=100
    )
    redis.set(keys.progress(recording.pk), Progress(end_s=100, seen_s=1).to_bytes())
    for n in range(5):
        frame = SampleFrame(n, 100 * n, n, 0.01, np.zeros(100), np.full((100, 1), n))
        fields = {"stream": stream, "number": n, "samples": frame.encode()}
        redis.xadd(keys.frames(recording.pk), fields, id=f"{1000 * (n + 1)}-0")

    def write_slowly(*arguments):
        """Meanwhile a worker whose turn had lapsed commits the two frames that it read."""
        monkeypatch.undo()
        archive._keep(archive.buffer.unstored(archive.recordings_of(session.pk), 2))
        return chunks.write(*arguments)

    monkeypatch.setattr(chunks, "write", write_slowly)

    assert not archive.store(session)
    assert redis.xlen(keys.frames(recording.pk)) == 5
    assert archive.store(session)
    assert [frame.number for frame in raw.stored_frames(recording)] == [0, 1, 2, 3, 4]
