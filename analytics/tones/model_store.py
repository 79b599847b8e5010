"""Stores a person's models, and the summaries that make up their history.

The two are kept apart. A model may hold a part of the cohort's response, and must be emptied when
one of its members leaves. A summary holds nothing but the person's own EEG.
"""

from dataclasses import replace
from typing import Any

from analytics.science.p300 import calibration as science
from analytics.science.p300.summary import Summary
from participants import consent
from participants.models import Purpose
from sessions.calibration import history
from sessions.models import Attendance, Calibration, Recording


def keep(recording: Recording, model: science.Calibration, **fields: Any) -> Calibration:
    """Store a model. `fields` are those of its row that the model does not give, or that differ."""
    own = {
        "verdict": model.verdict,
        "advice": model.advice,
        "auc": model.auc,
        "balanced_rate": model.balanced_rate,
        "training_rate": model.training_rate,
        "has_ignore_block": model.has_ignore_block,
        "rests_on": model.basis.describe() if model.detector else "",
        "information": model.slope**2,
        "shared_error": model.shared_error,
        "separation": model.separation,
        "pitch_llr": model.pitch_llr,
        "document": replace(model, summary=None).to_dict(),
    }
    return recording.calibrations.create(**own | fields)


def remember(attendance: Attendance, summary: Summary, **fields: Any) -> None:
    """Add a summary to the person's history, unless they have taken their consent back."""
    recording = attendance.recording
    if recording and consent.agreeing(Purpose.LIVE).filter(pk=attendance.participant_id).exists():
        recording.history.create(
            setup=history.setup_of(attendance, recording),
            output_latency_s=attendance.output_latency_s,
            ignored_targets=summary.ignored_targets,
            unfiled=summary.to_dict(),
            **fields,
        )
