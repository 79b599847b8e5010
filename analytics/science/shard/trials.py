"""The epoch of a trial in a decision, which is cut around the picture and around the answer."""

import re

import numpy as np

from analytics.science import arrays
from analytics.science.rounds import responses
from analytics.science.rounds.responses import Responses
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Model
from devices.formats.channels import eeg_rows, is_eye
from devices.stretch import Stretch

_HORIZONTAL = re.compile(r"^(eog )?h|(eog|eye).?h|^[lr]oc", re.IGNORECASE)
_EYE_FEATURES = 4


def score(event: Epoch, stretch: Stretch, model: Model) -> None:
    """Fill in the trial's samples, and its weight if the model has one."""
    names, rate_hz, _ = stretch.montage
    seen, said = (
        responses.window_samples(window, rate_hz)
        for window in (responses.STIMULUS_WINDOW_S, responses.RESPONSE_WINDOW_S)
    )
    eeg, time_s = eeg_rows(names), event.response_time_s or 0.0
    vertical = [i for i, name in enumerate(names) if is_eye(name) and not _HORIZONTAL.search(name)]
    read = eeg + vertical[:1]
    trial = responses.cut_responses(
        [time_s],
        [stretch.window(event.onset_s, *seen)[read]],
        [stretch.window(event.onset_s + time_s, *said)[read]],
        rate_hz,
        len(eeg) if vertical else None,
    )
    event.samples = pack_trial(trial)
    if model.confidence:
        event.calibration_id, event.weight = model.id, float(model.confidence.weights(trial)[0])


def pack_trial(trial: Responses) -> bytes:
    """Rows of 24 points: the eye features, then stimulus-locked and response-locked channels."""
    eyes = np.full((1, responses.EPOCH_SAMPLES), np.nan)
    if trial.eyes is not None:
        eyes[:, :_EYE_FEATURES] = trial.eyes
    eeg = [part[0] for part in (trial.stimulus_uv, trial.response_uv) if part is not None]
    return arrays.pack(np.vstack([eyes, *eeg]))


def unpack_trial(response_time_s: float, samples: bytes | None) -> Responses:
    time_s = np.array([response_time_s])
    if not samples:
        return Responses(time_s)
    values = arrays.unpack(samples).astype(np.float64)[None]
    eyes = values[:, 0, :_EYE_FEATURES]
    stimulus, response = np.split(values[:, 1:], 2, axis=1) if values.shape[1] > 1 else (None, None)
    return Responses(time_s, stimulus, response, eyes if np.isfinite(eyes).any() else None)
