"""The people of a benchmark, as the database needs them."""

import time

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore

from analytics.tones import model_store
from cbci_web.audiences import stage
from cbci_web.benchmarks.attendees import OUTPUT_LATENCY_S
from cbci_web.benchmarks.crowd import CALIBRATION_S, Tape
from devices import browsers
from devices.models import Device
from participants import consent, links
from participants.access import LINK_SESSION_KEY
from participants.models import Participant, Purpose
from sessions.models import HistoryEntry, Session, Step
from sessions.participation import membership


def seat_crowd(session: Session, tape: Tape, calibrated: int, calibrating: int) -> list[stage.Seat]:
    calibration, headset, seats = tape.fit(), tape.headset, []
    for number in range(calibrated + calibrating):
        seat = stage.new_seat(session.cohort, f"Simulated person {number + 1}", "Simulated EEG")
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
        seats.append(seat)
    return seats


def give_browser(session: Session, participant: Participant) -> str:
    """Let a seat take part through the page, as a person does. Return their sign-in's cookie."""
    consent.give(participant, consent.current_form(session.cohort), list(Purpose))
    links.issue(participant)
    sign_in = SessionStore()
    sign_in[LINK_SESSION_KEY] = participant.links.get().pk
    browsers.register(participant, sign_in)
    sign_in.create()
    participant.attendances.update(
        cued_by_bridge=False,
        has_left=False,
        recording_since_s=time.time(),
        output_latency_s=OUTPUT_LATENCY_S,
        step=Step.FOLLOWING if session.follows_speech else Step.LISTENING,
    )
    return f"{settings.SESSION_COOKIE_NAME}={sign_in.session_key}"
