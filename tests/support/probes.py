"""A live session whose people deliver chosen LLRs, for tests that run the fusion themselves."""

import time
from types import SimpleNamespace

import pytest

from analytics import arrays
from analytics.live import history
from analytics.models import Epoch
from analytics.tones import fusion
from sessions.models import Status, Step
from tests.support.live import make_session
from tests.support.people import make_participant

INTERVAL_S = 5


def fitted(separation):
    """A stored calibration whose detector has this d-prime."""
    background = dict.fromkeys(("spatial", "components", "component_power", "typical_power"), 1)
    parts = dict.fromkeys(("scale_uv", "centre", "response", "weights", "offsets"), 1)
    detector = {**parts, "background": background}
    about = {"format": 1, "verdict": "ready", "advice": "", "channels": ["Cz"]}
    return {**about, "slope": separation, "detector": detector}


class Meeting:
    """Probe k sounds `INTERVAL_S` × k after the start, and its epochs arrive two seconds later."""

    def __init__(self, cohort, people=0, **fields):
        self.session = make_session(cohort, started_s_ago=1000, **fields)
        self.seats = []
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
            verdict=verdict, has_ignore_block=True, fitted=fitted(separation)
        )
        seat.save()
        self.seats.append(seat)

    def onset_s(self, probe):
        return self.session.started_s + INTERVAL_S * probe

    def arrive(self, probe, llr, after_s=2.0, rejection=""):
        """`llr` maps a seat's number to its LLR, or lists them for the first seats."""
        for number, value in llr.items() if isinstance(llr, dict) else enumerate(llr):
            seat = self.seats[number]
            event = seat.recording.events.create(
                session=self.session,
                onset_s=self.onset_s(probe),
                block="meeting",
                is_target=True,
                probe=probe,
                is_pending=False,
            )
            Epoch.objects.create(
                event=event,
                calibration=seat.calibration,
                llr=value or 0,
                evidence=value,
                rejection=rejection,
                trace=arrays.pack([number, 1]),
                unfused_since_s=self.onset_s(probe) + after_s,
            )

    def hear_standards(self, probe, llr):
        """Return the unsaved epochs of standards that are pending. `llr` is (standards, seats)."""
        return [
            Epoch(
                event=seat.recording.events.create(
                    session=self.session,
                    onset_s=self.onset_s(probe) - len(llr) + place,
                    block="meeting",
                    is_target=False,
                    probe=probe,
                ),
                calibration=seat.calibration,
                llr=value,
            )
            for place, row in enumerate(llr)
            for seat, value in zip(self.seats, row, strict=True)
        ]

    def score_standards(self, epochs):
        Epoch.objects.bulk_create(epochs)
        self.session.events.filter(pk__in=[epoch.pk for epoch in epochs]).update(is_pending=False)

    def fuse(self, probe, after_s, **options):
        """Run the fusion this long after a probe's tone."""
        with pytest.MonkeyPatch.context() as patch:
            clock = SimpleNamespace(
                time=lambda: self.onset_s(probe) + after_s, monotonic=time.monotonic
            )
            patch.setattr(fusion, "time", clock)
            return fusion.fuse_due(self.session, **options)

    def play(self, probe, llr):
        """Deliver a probe, and wait out its deadline."""
        self.arrive(probe, llr)
        self.fuse(probe, 2.1 + fusion.DEADLINE_S)

    def points(self):
        """What a host is given."""
        return [point.model_dump() for point in history.timeline(self.session)]

    def shares(self):
        return list(self.session.estimates.order_by("probe").values_list("share", flat=True))
