import numpy as np
import pytest

from analytics.gauge import snapshot
from analytics.live import presence
from devices.protocol import SampleFrame
from sessions.ingest import raw
from sessions.ingest.records import Heard, PageOpen
from sessions.ingest.stream import Stream
from sessions.models import Attendance, Session, State, Status, Step
from sessions.participation.page_content import page_state
from tests.support import workers
from tests.support.probes import Meeting
from tests.support.stored import stored_session


@pytest.fixture(autouse=True)
def _signals_arrive(monkeypatch, redis):
    def all_good(members, now_s):
        return {member: ["good"] * len(member.recording.channels) for member in members}

    monkeypatch.setattr(presence, "_channel_states", all_good)


@pytest.mark.parametrize(
    ("step", "is_on_the_way"), [(Step.ATTEND, True), (Step.COUNT, False), (Step.VERDICT, False)]
)
def test_someone_whose_calibration_failed_is_not_on_the_way(cohort, redis, step, is_on_the_way):
    meeting = Meeting(cohort, people=2)
    meeting.add(verdict="unusable")
    own = Attendance.objects.filter(pk=meeting.seats[2].pk)
    own.update(step=step, calibration=None, candidate=meeting.seats[2].calibration)
    for seat in meeting.seats:
        Stream.of(seat).post(PageOpen(seat.pk.bytes, True))

    workers.advance(meeting.session)

    shown = snapshot.take(meeting.session)
    assert (shown.headcount.connected, shown.headcount.ready) == (3, 2)
    assert shown.headcount.calibrating == is_on_the_way
    assert shown.showing == ("calibrating" if is_on_the_way else "too_few")


def test_a_wrong_signal_leaves_the_count_and_the_page_says_so_until_it_is_back(cohort):
    session = stored_session(cohort, 3, length_s=20, days_ago=1)
    Session.objects.update(state=State.RUNNING, settled=False, ended_s=None)
    session.refresh_from_db()
    session.attendances.update(has_left=False, recording_since_s=0)
    seat = session.attendances.first()
    recording, last = seat.recording, session.estimates.latest("probe")
    own = np.concatenate([frame.samples for frame in raw.stored_frames(recording)][:3])

    def hear(samples, probe):
        start_s, period_s = recording.stored_until_s + 1, 1 / recording.rate_hz
        frames = [
            SampleFrame(n, len(part) * n, start_s + n, period_s, np.zeros(len(part)), part)
            for n, part in enumerate(np.split(samples, 3))
        ]
        recording.stored_until_s = frames[-1].end_s
        tone = Heard(recording.pk.bytes, str(probe), start_s + 1, "target", "meeting", probe)
        workers.send_eeg(recording, frames, tone)
        workers.advance(session)
        seat.refresh_from_db()
        return workers.stored_epochs(pk=recording.pk)[-1], page_state(seat)

    epoch, page = hear(own[np.arange(len(own)) % 50], last.probe + 1)
    assert (epoch.evidence, epoch.llr, seat.status) == (None, 0, Status.CONNECTED)
    assert "not like your EEG: the same samples over and over" in page.notice
    assert not page.is_counted

    epoch, page = hear(own, last.probe + 2)
    assert epoch.evidence is not None
    assert (seat.status, page.notice, page.is_counted) == (Status.READY, "", True)
