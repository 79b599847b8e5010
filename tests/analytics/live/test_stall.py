"""A stall of the server is not taken for everyone's headset failing."""

import time

import pytest

from analytics.live import presence
from sessions.models import Recording, Status
from tests.support import workers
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
    (shard,) = workers.shards_of(meeting.session)
    for member in shard.roster:
        shard.roster.note_page(member.place.pk.bytes, True, time.time())
        member.person.reception.end_s = member.person.reception.seen_s = last_s

    presence.refresh(shard.roster, time.time())

    statuses = list(meeting.session.attendances.values_list("status", flat=True))
    assert statuses == [Status.AWAY] * away + [Status.READY] * (stopped - away)
