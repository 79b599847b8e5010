"""What an analyst sees live, beyond the gauge. It lists only people who agreed to research."""

from itertools import takewhile

import numpy as np
from pydantic import BaseModel

from analytics import arrays, research
from analytics.science.group.spread import share_spread
from analytics.science.p300.epochs import TIMES_S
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
    recent = list(session.estimates.order_by("-probe")[:WAVEFORM_PROBES])
    recent = list(takewhile(lambda e: e.people >= session.cohort.min_group_size, recent))
    pairs = [
        (e.target_trace, e.standard_trace) for e in recent if e.target_trace and e.standard_trace
    ]
    waveform = None
    if pairs:
        target, standard = np.mean([[arrays.unpack(trace) for trace in pair] for pair in pairs], 0)
        waveform = Waveform(
            probes=len(pairs),
            times_s=TIMES_S.tolist(),
            target=target.astype(float).round(4).tolist(),
            standard=standard.astype(float).round(4).tolist(),
        )
    spread = None
    if recent and (latest := recent[0]).share is not None:
        spread = share_spread(latest.share, latest.low or 0, latest.high or 0).round(4).tolist()
    attendances = (
        research.attendances(session)
        .exclude(recording=None)
        .select_related("participant", "recording", "calibration")
        .defer("calibration__fitted")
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
