"""From one person's practice to their calibration: a detector, or a model of confidence."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from analytics.science.p300.calibration import calibrate
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.responses import Responses, Voter
from analytics.science.shard.epoch import stacked
from analytics.science.shard.trials import unpack_trial
from analytics.scores import epoch_files, fit_attempts, keeping
from devices.blocks import Block
from sessions.messaging import changes
from sessions.models import Attendance, Calibration, Entrant
from sessions.models.round_plan import Stimulus

_ADVICE = {
    "ready": "Your response to the flashes is clear.",
    "weak": "Your response to the flashes is faint, so it counts for less.",
    "unusable": "No response to the flashes stood out. Check the headset before the next practice.",
}
_FAULT = {"verdict": Calibration.Verdict.UNUSABLE, "advice": Calibration.FAULT}


def fit(entrant: Entrant) -> None:
    """An unusable result leaves any earlier calibration in use, and so does an error."""
    fields = None
    if entrant.is_in and entrant.round.is_running:
        work = partial(_confidence if entrant.round.is_decision else _detector, entrant)
        fields = fit_attempts.attempt(entrant.round.session_id, f"practice {entrant.pk}", work)
        fields = _FAULT if fields is None else fields
    own = Entrant.objects.filter(pk=entrant.pk)
    with transaction.atomic():
        if own.filter(awaits_fit=True).update(awaits_fit=False) and fields:
            made = entrant.calibrations.create(has_ignore_block=False, **fields)
            if made.is_usable:
                own.update(calibration=made)
        changes.changed([entrant.attendance_id])
    drop_samples(own)


def drop_samples(entrants: QuerySet[Entrant]) -> None:
    """For people who keep no raw EEG, a practice's epochs last only until it is fitted."""
    attendances = Attendance.objects.filter(entrants__in=entrants)
    own = set(entrants.values_list("pk", flat=True))
    keeping.drop_samples(attendances, lambda epoch: epoch.entrant_id not in own)


def voter(entrant: Entrant, trials: Sequence[Stimulus]) -> Voter:
    """Their part in these trials, with whatever EEG is still there."""
    answers = {answer.number: answer for answer in entrant.answers.all()}
    samples = {epoch.number: epoch.samples for epoch in epoch_files.of_entrant(entrant)}
    parts, correct = [], []
    for trial in trials:
        answer = answers.get(trial.number)
        time_s = answer.response_time_s if answer else np.nan
        parts.append(unpack_trial(time_s, samples.get(trial.number)))
        correct.append(answer is not None and answer.says_yes == trial.truth)
    return Voter(Responses.join(parts), np.array(correct))


def _confidence(entrant: Entrant) -> dict[str, Any]:
    own = voter(entrant, entrant.round.plan.practice)
    if not own.answered.any():
        return {}
    model = ConfidenceModel.fit(own.responses, own.correct)
    verdict = Calibration.Verdict.READY if model.learned else Calibration.Verdict.WEAK
    return {"verdict": verdict, "advice": model.note, "document": model.to_dict()}


def _detector(entrant: Entrant) -> dict[str, Any]:
    if entrant.recording is None:
        return {}
    channels = tuple(entrant.recording.channels)
    rows = [e for e in epoch_files.of_entrant(entrant) if e.block == Block.SPELLING and e.samples]
    result = calibrate(stacked(rows, len(channels)), [row.is_target for row in rows], channels)
    return {
        "verdict": result.verdict,
        "advice": _ADVICE[result.verdict],
        "auc": result.auc,
        "balanced_rate": result.balanced_rate,
        "training_rate": result.training_rate,
        "information": result.slope**2,
        "document": replace(result, summary=None).to_dict(),
    }
