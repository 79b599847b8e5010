"""A live session whose people deliver chosen LLRs, for tests that run the fusion themselves."""

import time
from types import SimpleNamespace

import pytest

from analytics.figures import history
from analytics.science import arrays
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Target
from analytics.scores import epoch_files
from analytics.scores.shard_status import ShardStatus
from analytics.tones import deliveries, fusion, waveforms
from analytics.tones.deliveries import Delivery
from sessions.models import Status, Step
from tests.support.live import make_session
from tests.support.people import make_participant

INTERVAL_S = 5


def fitted(separation):
    """A stored calibration whose detector has this d-prime."""
    background = dict.fromkeys(("spatial", "components", "component_power", "typical_power"), 1)
    parts = dict.fromkeys(("scale_uv", "centre", "response", "weights", "offsets"), 1)
    detector = {**parts, "background": background}
    about = {"format": 3, "verdict": "ready", "advice": "", "channels": ["Cz"]}
    return {**about, "slope": separation, "separation": separation, "detector": detector}


class Meeting:
    """Probe k sounds `INTERVAL_S` × k after the start, and its epochs arrive two seconds later."""

    def __init__(self, cohort, people=0, **fields):
        self.session = make_session(cohort, started_s_ago=1000, **fields)
        self.seats, self._delivered, self._standards = [], {}, {}
        for _ in range(people):
            self.add()

    def add(self, verdict="ready", separation=1.5, is_simulated=False, is_guest=False):
        participant = make_participant(self.session.cohort)
        participant.is_guest = is_guest
        participant.save()
        seat = self.session.attendances.create(
            participant=participant,
            status=Status.READY,
            step=Step.LISTENING,
            recording_since_s=0,
        )
        seat.recording = seat.recordings.create(
            channels=["Cz"], rate_hz=250, is_simulated=is_simulated
        )
        seat.calibration = seat.recording.calibrations.create(
            verdict=verdict,
            has_ignore_block=True,
            document=fitted(separation),
            information=separation**2,
        )
        seat.save()
        self.seats.append(seat)

    def onset_s(self, probe):
        return self.session.started_s + INTERVAL_S * probe

    def arrive(self, probe, llr, after_s=2.0, rejection=""):
        """`llr` maps a seat's number to its LLR, or lists them for the first seats."""
        for number, value in llr.items() if isinstance(llr, dict) else enumerate(llr):
            seat = self.seats[number]
            epoch = self._epoch(seat, self.onset_s(probe), probe, value or 0, is_target=True)
            epoch.evidence = None if value is None else float(value)
            epoch.rejection, epoch.trace = rejection, arrays.pack([number, 1])
            epoch_files.write(seat.recording, [epoch]).save()
            target = Target(epoch, self._standards.get((seat.pk, probe - 1), ()))
            since_s = self.onset_s(probe) + after_s
            deliveries.post(self.session.pk, [Delivery.of(seat.recording, target, since_s)])
            self._delivered[seat.pk] = max(probe, self._delivered.get(seat.pk, -1))

    def hear_standards(self, probe, llr):
        """`llr` is (standards, seats)."""
        for seat, own in zip(self.seats, zip(*llr, strict=True), strict=True):
            from_s, own = self.onset_s(probe) - len(llr), tuple(map(float, own))
            epochs = [self._epoch(seat, from_s + at, probe, value) for at, value in enumerate(own)]
            for epoch in epochs:
                epoch.trace = arrays.pack([0, 0])
            epoch_files.write(seat.recording, epochs).save()
            self._standards[seat.pk, probe] = own

    def _epoch(self, seat, onset_s, probe, llr, is_target=False):
        scored = {"is_scored": True, "calibration_id": seat.calibration_id, "llr": float(llr)}
        return Epoch(onset_s, "meeting", "tone", is_target, probe, **scored)

    def status(self):
        """What the session's one shard would say."""
        seats = self.session.attendances.filter(step=Step.LISTENING).exclude(recording_since_s=None)
        ready = [self._delivered.get(seat.pk) for seat in seats.filter(status=Status.READY)]
        return ShardStatus(
            ready_until=min((probe for probe in ready if probe is not None), default=-1),
            listening_until=min((self._delivered.get(seat.pk, -1) for seat in seats), default=-1),
            newcomers=ready.count(None),
            is_all_scored=True,
        )

    def fuse(self, probe, after_s):
        """Run the fusion this long after a probe's tone. Return whether it made an estimate."""
        with pytest.MonkeyPatch.context() as patch:
            clock = SimpleNamespace(
                time=lambda: self.onset_s(probe) + after_s, monotonic=time.monotonic
            )
            patch.setattr(fusion, "time", clock)
            news = []
            fusion.fuse_due(self.session, [self.status()], lambda: news.append(1))
        waveforms.make(self.session, self.session.estimates.all())
        return bool(news)

    def play(self, probe, llr):
        """Deliver a probe, and wait out its deadline."""
        self.arrive(probe, llr)
        self.fuse(probe, 2.1 + fusion.DEADLINE_S)

    def points(self):
        """What a host is given."""
        return [point.model_dump() for point in history.timeline(self.session)]

    def shares(self):
        return list(self.session.estimates.order_by("probe").values_list("share", flat=True))
