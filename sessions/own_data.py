"""A participant's own recordings, as files for their download."""

import json
from collections.abc import Iterator

import numpy as np

from devices.protocol import MICROVOLTS_PER
from participants.downloads import Files, as_csv
from participants.models import Participant
from sessions.ingest import raw
from sessions.models import Calibration, Recording, Round, Tap


def recordings_of(participant: Participant) -> dict[str, Recording]:
    """Each recording, by its folder in the download."""
    recordings = Recording.objects.filter(attendance__participant=participant)
    return {
        f"recordings/{recording.attendance.joined_at:%Y-%m-%d}-{recording.pk.hex[:8]}": recording
        for recording in recordings.select_related("attendance__session")
    }


def files(participant: Participant) -> Files:
    for folder, recording in recordings_of(participant).items():
        if recording.chunks.exists():
            yield f"{folder}/eeg.csv", _samples_as_csv(recording)
        about = {
            "session": recording.attendance.session.title,
            "headset": recording.model,
            "channels": recording.channels,
            "rate_hz": recording.rate_hz,
            "is_simulated": recording.is_simulated,
            "calibrations": [_own_part(row) for row in recording.calibrations.order_by("pk")],
            "history": [entry.document for entry in recording.history.order_by("pk")],
            "damaged_eeg_s": raw.damaged_spans(recording),
        }
        yield f"{folder}/recording.json", [json.dumps(about, ensure_ascii=False).encode()]
    taps = Tap.objects.filter(attendance__participant=participant)
    for tap in taps.select_related("round__session").defer("round__stored_plan"):
        answer = about_round(tap.round) | {"tapped": tap.round.plan.tap_options[tap.option]}
        yield f"{round_name(tap.round)}-tap.json", [json.dumps(answer, ensure_ascii=False).encode()]


def round_name(round_: Round) -> str:
    return f"rounds/{round_.created_at:%Y-%m-%d}-{round_.pk.hex[:8]}"


def about_round(round_: Round) -> dict[str, object]:
    return {"session": round_.session.title, "question": round_.question, "kind": round_.kind}


def _own_part(calibration: Calibration) -> dict[str, object]:
    """Leave out a detector that holds the cohort's response. No erasure reaches a download."""
    if calibration.cohort_response_id or calibration.is_forgotten:
        return {"verdict": calibration.verdict, "rests_on": calibration.rests_on, "detector": None}
    return calibration.document


def _samples_as_csv(recording: Recording) -> Iterator[bytes]:
    """Numbers need no escaping, so a whole frame is formatted at once. Nine digits lose nothing."""
    yield from as_csv([["time", *recording.channels]])
    line = b"%.6f" + b",%.9g" * len(recording.channels) + b"\r\n"
    for frame in raw.stored_frames(recording):
        times_s = frame.start_s + np.arange(len(frame.samples)) * frame.period_s
        rows = np.column_stack([times_s, frame.samples * MICROVOLTS_PER[recording.unit]])
        yield (line * len(rows) % tuple(rows.ravel().tolist())).replace(b"nan", b"")
