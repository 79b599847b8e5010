"""The epochs of a round's events. `analytics.scores.pending` hands them over in its pass."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from analytics import arrays
from analytics.models import Epoch
from analytics.science.p300 import calibration as science
from analytics.science.p300.epochs import WINDOW_S, cut_epochs, window_samples
from analytics.science.rounds import responses
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.responses import Responses
from devices.formats.channels import eeg_rows, is_eye
from sessions.models import Answer, Block, Calibration, Entrant, Event, Recording
from sessions.models.round_plan import LONGEST_ANSWER_S
from sessions.raw import Stretch

PRACTICE = (Block.SPELLING, Block.TRAINING)
_TRIALS = (Block.TRAINING, Block.DECISION)
_HORIZONTAL = re.compile(r"^(eog )?h|(eog|eye).?h|^[lr]oc", re.IGNORECASE)
_EYE_FEATURES = 4


def window_s(event: Event) -> tuple[float, float]:
    """The times between which the raw EEG of any event is needed."""
    before_s, after_s = WINDOW_S
    if event.block in _TRIALS:
        before_s, after_s = responses.RESPONSE_WINDOW_S
        after_s += LONGEST_ANSWER_S
    return event.onset_s + before_s, event.onset_s + after_s


class RoundRows:
    """For one pass, with the pending events. Without a round's among them it makes no query."""

    def __init__(self, events: Sequence[Event]) -> None:
        own = [event for event in events if event.entrant_id]
        self._entrants: dict[int, Entrant] = {}
        self._times_s: dict[int, dict[int | None, float]] = defaultdict(dict)
        if not own:
            return
        entrants = Entrant.objects.filter(pk__in={event.entrant_id for event in own})
        self._entrants = entrants.select_related("round").defer("round__stored_plan").in_bulk()
        if numbers := {event.number for event in own if event.block in _TRIALS}:
            answers = Answer.objects.filter(entrant__in=entrants, number__in=numbers)
            for pk, number, time_s in answers.values_list("entrant", "number", "response_time_s"):
                self._times_s[pk][number] = time_s

    def must_wait(self, event: Event) -> bool:
        """A question's events wait for the fit of the practice before it."""
        entrant = self._entrants.get(event.entrant_id or 0)
        return entrant is not None and event.block not in PRACTICE and _is_fitting(entrant)

    def rows(
        self, recording: Recording, events: Sequence[Event], stretch: Stretch, keeps_raw: bool
    ) -> Iterator[Epoch]:
        """Epochs for those of `events` that belong to a round."""
        for pk, group in groupby(events, lambda event: event.entrant_id):
            if (entrant := self._entrants.get(pk or 0)) is None:
                continue
            if entrant.round.is_decision:
                rows = _trials(recording, entrant, list(group), stretch, self._times_s[entrant.pk])
            else:
                rows = _flashes(recording, entrant, list(group), stretch)
            for row in rows:
                if not (keeps_raw or (row.event.block in PRACTICE and _is_fitting(entrant))):
                    row.samples = None
                yield row


def _is_fitting(entrant: Entrant) -> bool:
    return entrant.awaits_fit and entrant.round.is_running


def _flashes(
    recording: Recording, entrant: Entrant, events: list[Event], stretch: Stretch
) -> Iterator[Epoch]:
    size = window_samples(recording.rate_hz)
    epochs = cut_epochs([stretch.window(e.onset_s, *size) for e in events], recording.rate_hz)
    scores = detector(entrant.calibration_id).score(epochs) if entrant.calibration_id else None
    for i, event in enumerate(events):
        row = Epoch(event=event, samples=arrays.pack(epochs.samples[i]))
        rejection = epochs.rejections[i]
        if scores and event.block == Block.CHOICE:
            row.calibration_id, row.llr = entrant.calibration_id, float(scores.llr[i])
            rejection = scores.rejections[i]
        row.rejection = rejection.name if rejection else ""
        yield row


def _trials(
    recording: Recording,
    entrant: Entrant,
    events: list[Event],
    stretch: Stretch,
    times_s: dict[int | None, float],
) -> Iterator[Epoch]:
    seen, said = (
        responses.window_samples(window, recording.rate_hz)
        for window in (responses.STIMULUS_WINDOW_S, responses.RESPONSE_WINDOW_S)
    )
    names = recording.channels
    eeg = eeg_rows(names)
    vertical = [i for i, name in enumerate(names) if is_eye(name) and not _HORIZONTAL.search(name)]
    rows, eye_row = eeg + vertical[:1], len(eeg) if vertical else None
    for event in events:
        if (time_s := times_s.get(event.number)) is None:
            continue
        trial = responses.cut_responses(
            [time_s],
            [stretch.window(event.onset_s, *seen)[rows]],
            [stretch.window(event.onset_s + time_s, *said)[rows]],
            recording.rate_hz,
            eye_row,
        )
        row = Epoch(event=event, samples=pack_trial(trial))
        if event.block == Block.DECISION and entrant.calibration_id:
            model, recording_id = confidence(entrant.calibration_id)
            if recording_id == recording.pk:
                row.calibration_id = entrant.calibration_id
                row.weight = float(model.weights(trial)[0])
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
    rows = arrays.unpack(samples).astype(np.float64)[None]
    eyes = rows[:, 0, :_EYE_FEATURES]
    stimulus, response = np.split(rows[:, 1:], 2, axis=1) if rows.shape[1] > 1 else (None, None)
    return Responses(time_s, stimulus, response, eyes if np.isfinite(eyes).any() else None)


@lru_cache(maxsize=4096)
def detector(calibration_id: int) -> science.Calibration:
    return science.Calibration.from_dict(Calibration.objects.get(pk=calibration_id).fitted)


@lru_cache(maxsize=4096)
def confidence(calibration_id: int) -> tuple[ConfidenceModel, object]:
    """The model, and the recording whose EEG it can read."""
    stored = Calibration.objects.values_list("fitted", "entrant__recording")
    fitted, recording_id = stored.get(pk=calibration_id)
    return ConfidenceModel.from_dict(fitted), recording_id
