"""A stall of the server is not taken for everyone's headset failing."""

import time

import pytest

from analytics.live import presence
from sessions import keys
from sessions.models import Recording, Status
from sessions.streams.progress import Progress
from tests.support.probes import Meeting


@pytest.mark.parametrize(
    ("stopped", "for_s", "away"), [(3, 4, 0), (2, 4, 2), (3, presence.STALL_S + 1, 3)]
)
def test_many_signals_that_stop_at_once_are_waited_for_briefly(
    cohort, redis, monkeypatch, stopped, for_s, away
):
    monkeypatch.setattr(presence, "MANY_AT_ONCE", 3)
    meeting, last_s = Meeting(cohort, people=stopped), time.time() - for_s
    Recording.objects.update(channel_states=["good"])
    for seat in meeting.seats:
        redis.set(keys.page(seat.pk), "sound")
        redis.set(keys.progress(seat.recording_id), Progress(last_s, last_s).to_bytes())

    presence.refresh(meeting.session)

    statuses = list(meeting.session.attendances.values_list("status", flat=True))
    assert statuses == [Status.AWAY] * away + [Status.READY] * (stopped - away)
