"""The people of a benchmark, as the database needs them."""

import time
from uuid import uuid4

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import transaction
from django.utils import timezone

from analytics.tones import model_store
from cbci_web.audiences import stage
from cbci_web.benchmarks.attendees import OUTPUT_LATENCY_S
from cbci_web.benchmarks.crowd import CALIBRATION_S, Tape
from devices import browsers
from devices.models import Device
from participants import links
from participants.access import LINK_SESSION_KEY
from participants.models import Participant
from sessions.models import HistoryEntry, Session, Step
from sessions.participation import membership


def seat_crowd(session: Session, tape: Tape, calibrated: int, calibrating: int) -> list[stage.Seat]:
    seats = new_seats(session, calibrated + calibrating)
    join_all(session, tape, seats, calibrated)
    return seats


@transaction.atomic
def new_seats(session: Session, count: int) -> list[stage.Seat]:
    names = [f"Simulated person {number + 1}" for number in range(count)]
    return [stage.new_seat(session.cohort, name, "Simulated EEG") for name in names]


def join_all(session: Session, tape: Tape, seats: list[stage.Seat], calibrated: int) -> None:
    """Let everyone join, and give the first `calibrated` of them the tape's calibration."""
    calibration, headset = tape.fit(), tape.headset
    for number, seat in enumerate(seats):
        attendance = membership.seat(session, seat.participant, time.time() - 2 * CALIBRATION_S)
        if number < calibrated:
            attendance.recording = attendance.recordings.create(
                device=Device.objects.get(participant=seat.participant),
                model=headset.model,
                channels=list(headset.channels),
                rate_hz=headset.rate_hz,
                is_simulated=True,
            )
            attendance.calibration = model_store.keep(attendance.recording, calibration)
            if summary := calibration.summary:
                lent = {
                    "kind": HistoryEntry.Kind.CALIBRATION,
                    "calibration": attendance.calibration,
                }
                model_store.remember(attendance, summary, is_accepted=True, **lent)
            attendance.save()


def give_browser(session: Session, participant: Participant) -> str:
    """Let a seat take part through the page, as a person does. Return their sign-in's cookie."""
    link = participant.links.create(
        token_hash=uuid4().hex, expires_at=timezone.now() + links.LIFETIME
    )
    sign_in = SessionStore()
    sign_in[LINK_SESSION_KEY] = link.pk
    browsers.register(participant, sign_in)
    sign_in.create()
    participant.attendances.update(
        cued_by_bridge=False,
        output_latency_s=OUTPUT_LATENCY_S,
        step=Step.FOLLOWING if session.follows_speech else Step.LISTENING,
    )
    return f"{settings.SESSION_COOKIE_NAME}={sign_in.session_key}"
