"""Brings calibrations in formats 1 and 2 to format 3.

Format 1 has no summary, so a history entry is rebuilt from each detector that its owner accepted.
"""

import json
from hashlib import blake2b
from typing import Any

import numpy as np
from django.db import migrations

FOLDS = 8
# Format 1 did not record a calibration's length, so it is taken to be the shortest there was.
STANDARDS, TARGETS = 120, 30


def summary_of(fitted: dict[str, Any]) -> dict[str, Any]:
    """Every fold holds the detector's own response at its size. The noise cannot be recovered."""
    detector = fitted["detector"]
    centre, response = np.array(detector["centre"]), np.array(detector["response"])
    size = np.sqrt(max((np.array(detector["weights"])[0] * response).sum(), 1e-12))
    half = response * fitted["slope"] / (2 * size)
    means = np.array([centre - half, centre + half, 0 * half]).round(5) + 0.0
    return {
        "format": 2,
        "channels": [fitted["channels"][row] for row in fitted["used_rows"]],
        "is_meeting": False,
        "targets": TARGETS,
        "ignored_targets": 0,
        "scale_uv": detector["scale_uv"],
        "counts": [[STANDARDS / FOLDS, TARGETS / FOLDS, 0.0]] * FOLDS,
        "means": [means.tolist()] * FOLDS,
        "noise": None,
    }


def in_format_3(fitted: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept only the slope, which is close to the separation."""
    renamed = {
        name.replace("discrimination_rate", "training_rate"): v for name, v in fitted.items()
    }
    return {"separation": fitted["slope"]} | renamed | {"format": 3}


def setup_of(recording: Any) -> str:
    session = recording.attendance.session
    if recording.attendance.cued_by_bridge and not recording.is_simulated:
        return ""
    protocol = {"target_hz": 500, "standards_hz": [1000], "tone_s": 0.1} | session.stored_protocol
    pitches_hz = [protocol["target_hz"], *sorted(set(protocol["standards_hz"]))]
    stimuli: list[object] = [float(value) for value in (*pitches_hz, protocol["tone_s"])]
    if session.cues != "browser":
        stimuli += [sorted(session.target_codes), sorted(session.standard_codes)]
    channels = sorted(name.casefold() for name in recording.channels)
    described = json.dumps([channels, stimuli, recording.is_simulated])
    return blake2b(described.encode(), digest_size=16).hexdigest()


def remember(calibration: Any, entries: Any) -> None:
    recording, fitted = calibration.recording, calibration.unfiled
    person = recording.attendance.participant
    refinements = calibration.refinements.values_list("pk", flat=True)
    own = entries.filter(recording__attendance__participant=person)
    if (
        recording.attendance.calibration_id in {calibration.pk, *refinements}
        and fitted["detector"]
        and fitted["slope"]
        and person.consents.filter(ended_at=None, live=True).exists()
        # A copy that served in a later meeting has the same time, and may have an entry already.
        and not own.filter(calibration__made_at=calibration.made_at).exists()
    ):
        recording.history.create(
            calibration=calibration,
            kind="rebuilt",
            made_at=calibration.made_at,
            setup=setup_of(recording),
            output_latency_s=calibration.output_latency_s,
            is_accepted=True,
            unfiled=summary_of(fitted),
        )


def upgrade(apps: Any, schema_editor: Any) -> None:
    calibrations = apps.get_model("eeg_sessions", "Calibration").objects
    entries = apps.get_model("eeg_sessions", "HistoryEntry").objects
    # Models of confidence have no slope, and neither have rows that were emptied.
    for pk in list(calibrations.order_by("pk").values_list("pk", flat=True)):
        calibration = calibrations.get(pk=pk)
        fitted = calibration.unfiled
        if "slope" not in fitted or (fitted["format"] == 3 and calibration.information is not None):
            continue
        if fitted["format"] == 1 and calibration.recording_id and not calibration.is_reused:
            remember(calibration, entries)
        calibration.unfiled, calibration.information = in_format_3(fitted), fitted["slope"] ** 2
        calibration.save(update_fields=["unfiled", "information"])


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0013_no_epoch_rows"),
        ("eeg_sessions", "0021_filed_models"),
        ("participants", "0010_outbox_and_last_form"),
    ]
    operations = [migrations.RunPython(upgrade)]
