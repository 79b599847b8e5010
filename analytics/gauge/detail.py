"""What an analyst sees live, beyond the gauge. It lists only people who agreed to research."""

import numpy as np
from pydantic import BaseModel

from analytics import research
from analytics.figures.versions import Figures
from analytics.science.group.spread import share_spread
from analytics.science.p300.epochs import TIMES_S
from analytics.tones import waveforms
from sessions.models import Attendance, Session

WAVEFORM_PROBES = 12


class Waveform(BaseModel):
    probes: int
    times_s: list[float]
    target: list[float]
    standard: list[float]


class SignalRow(BaseModel):
    pseudonym: str
    status: str
    headset: str
    channels: list[str]
    channel_states: list[str]
    verdict: str | None
    auc: float | None
    has_ignore_block: bool | None


class Detail(BaseModel):
    waveform: Waveform | None
    posterior: list[float] | None
    people: list[SignalRow]


def take(session: Session) -> Detail:
    latest = Figures.for_research(session).estimates.order_by("-probe").first()
    if latest and latest.is_below(session.cohort.min_group_size):
        latest = None
    pairs = []
    if latest:
        pairs = waveforms.between(session, latest.probe - WAVEFORM_PROBES + 1, latest.probe)
    waveform = None
    if pairs:
        target, standard = np.mean(pairs, axis=0)
        waveform = Waveform(
            probes=len(pairs),
            times_s=TIMES_S.tolist(),
            target=target.astype(float).round(4).tolist(),
            standard=standard.astype(float).round(4).tolist(),
        )
    spread = None
    if latest and latest.share is not None:
        spread = share_spread(latest.share, latest.low or 0, latest.high or 0).round(4).tolist()
    attendances = (
        research.attendances(session)
        .exclude(recording=None)
        .select_related("participant", "recording", "calibration")
        .defer("calibration__unfiled")
        .order_by("participant__pseudonym")
    )
    return Detail(
        waveform=waveform,
        posterior=spread,
        people=[_person(attendance) for attendance in attendances],
    )


def _person(attendance: Attendance) -> SignalRow:
    recording, calibration = attendance.recording, attendance.calibration
    assert recording is not None
    return SignalRow(
        pseudonym=attendance.participant.pseudonym,
        status=attendance.status,
        headset=f"{len(recording.channels)} channels, {recording.rate_hz:g} Hz",
        channels=recording.channels,
        channel_states=recording.channel_states,
        verdict=calibration.verdict if calibration else None,
        auc=calibration.auc if calibration else None,
        has_ignore_block=calibration.has_ignore_block if calibration else None,
    )
