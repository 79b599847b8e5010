"""The epochs of a round's flashes and trials, as rows of the database."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from analytics import arrays
from analytics.science.p300.epochs import WINDOW_S
from analytics.science.rounds import responses
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.responses import Responses
from analytics.scores import batches, calibrations
from analytics.scores.batches import Onset
from analytics.scores.measure import DueEvents
from analytics.scores.new_epoch import NewEpoch
from devices.formats.channels import eeg_rows, is_eye
from participants.models import Purpose
from sessions.models import Answer, Block, Calibration, Entrant
from sessions.models.event_rows import PendingEvent
from sessions.models.round_plan import LONGEST_ANSWER_S

PRACTICE = (Block.SPELLING, Block.TRAINING)
_TRIALS = (Block.TRAINING, Block.DECISION)
_HORIZONTAL = re.compile(r"^(eog )?h|(eog|eye).?h|^[lr]oc", re.IGNORECASE)
_EYE_FEATURES = 4

# One entrant's events that are due.
Part = tuple[Entrant, DueEvents]


def window_s(event: PendingEvent) -> tuple[float, float]:
    """Return the times between which a flash or a trial needs raw EEG."""
    before_s, after_s = WINDOW_S
    if event.block in _TRIALS:
        before_s, after_s = responses.RESPONSE_WINDOW_S
        after_s += LONGEST_ANSWER_S
    return event.onset_s + before_s, event.onset_s + after_s


def rows(parts: Sequence[Part]) -> list[NewEpoch]:
    """Return unsaved rows. Their samples are kept only with consent, or until a fit has them."""
    decisions = [part for part in parts if part[0].round.is_decision]
    found = [*_flashes([part for part in parts if not part[0].round.is_decision])]
    if decisions:
        times_s = _response_times_s(decisions)
        models = calibrations.confidence_models(_eeg_calibrations(decisions))
        for entrant, own in decisions:
            model = models.get(entrant.calibration_id)
            found += _trials(own, entrant, model, times_s[entrant.pk])
    kept = {
        event.pk
        for entrant, own in parts
        for event in own.events
        if Purpose.KEEP_RAW in own.purposes or (entrant.is_fitting and event.block in PRACTICE)
    }
    for row in found:
        if row.event_id not in kept:
            row.samples = None
    return found


def _flashes(parts: Sequence[Part]) -> Iterator[NewEpoch]:
    scorers = calibrations.scorers(entrant.calibration_id for entrant, _ in parts)
    flashes = [
        (own, event, entrant.calibration_id if event.block == Block.CHOICE else None)
        for entrant, own in parts
        for event in own.events
    ]
    onsets = [Onset(own.stretch, event.onset_s, scorers.get(pk)) for own, event, pk in flashes]
    for (_, event, calibration_id), epoch in zip(flashes, batches.score(onsets), strict=True):
        yield NewEpoch(
            event.pk,
            calibration_id=calibration_id,
            samples=arrays.pack(epoch.samples_uv),
            rejection=epoch.rejection_name,
            llr=epoch.llr,
        )


def _response_times_s(parts: Sequence[Part]) -> dict[int, dict[int | None, float]]:
    """Return each entrant's response times, by the number of the trial."""
    answers = Answer.objects.filter(
        entrant__in=[entrant for entrant, _ in parts],
        number__in={event.number for _, own in parts for event in own.events},
    )
    times_s: dict[int, dict[int | None, float]] = defaultdict(dict)
    for pk, number, time_s in answers.values_list("entrant", "number", "response_time_s"):
        times_s[pk][number] = time_s
    return times_s


def _eeg_calibrations(parts: Sequence[Part]) -> list[int]:
    """Return the calibrations that can read EEG: those made with the headset that is in use."""
    in_use = {(entrant.calibration_id, own.recording.pk) for entrant, own in parts}
    made = Calibration.objects.filter(pk__in=[pk for pk, _ in in_use if pk])
    return [pair[0] for pair in made.values_list("pk", "entrant__recording") if pair in in_use]


def _trials(
    own: DueEvents,
    entrant: Entrant,
    model: ConfidenceModel | None,
    times_s: dict[int | None, float],
) -> Iterator[NewEpoch]:
    recording, stretch = own.recording, own.stretch
    seen, said = (
        responses.window_samples(window, recording.rate_hz)
        for window in (responses.STIMULUS_WINDOW_S, responses.RESPONSE_WINDOW_S)
    )
    names = recording.channels
    eeg = eeg_rows(names)
    vertical = [i for i, name in enumerate(names) if is_eye(name) and not _HORIZONTAL.search(name)]
    read, eye_row = eeg + vertical[:1], len(eeg) if vertical else None
    for event in own.events:
        if (time_s := times_s.get(event.number)) is None:
            continue
        trial = responses.cut_responses(
            [time_s],
            [stretch.window(event.onset_s, *seen)[read]],
            [stretch.window(event.onset_s + time_s, *said)[read]],
            recording.rate_hz,
            eye_row,
        )
        row = NewEpoch(event.pk, samples=pack_trial(trial))
        if event.block == Block.DECISION and model:
            row.calibration_id, row.weight = entrant.calibration_id, float(model.weights(trial)[0])
        yield row


def pack_trial(trial: Responses) -> bytes:
    """Rows of 24 points: the eye features, then stimulus-locked and response-locked channels."""
    eyes = np.full((1, responses.EPOCH_SAMPLES), np.nan)
    if trial.eyes is not None:
        eyes[:, :_EYE_FEATURES] = trial.eyes
    eeg = [part[0] for part in (trial.stimulus_uv, trial.response_uv) if part is not None]
    return arrays.pack(np.vstack([eyes, *eeg]))


def unpack_trial(response_time_s: float, samples: bytes | memoryview | None) -> Responses:
    time_s = np.array([response_time_s])
    if not samples:
        return Responses(time_s)
    values = arrays.unpack(samples).astype(np.float64)[None]
    eyes = values[:, 0, :_EYE_FEATURES]
    stimulus, response = np.split(values[:, 1:], 2, axis=1) if values.shape[1] > 1 else (None, None)
    return Responses(time_s, stimulus, response, eyes if np.isfinite(eyes).any() else None)
