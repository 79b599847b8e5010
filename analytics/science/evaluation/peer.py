"""The detector that ours is measured against: pyRiemann's xDAWN covariances and tangent space."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from analytics.science.p300.epochs import TIMES_S
from analytics.science.p300.recordings import Trials, find_events
from devices.formats.recording import FileRecording

_BAND_HZ = (1.0, 20.0)
_TIMES_S = np.arange(0, 0.8, 1 / 64)
_FILTERS = (2, 4)


def peer_scores(
    runs: Sequence[FileRecording], trials: Trials, first_test: int
) -> dict[str, NDArray[np.float64]]:
    """For each set-up, scores of the trials from `first_test` on, fitted on those before.

    The peer gets its usual continuous filter as well as our epochs, so that our preparation of the
    signal cannot be what holds it back.
    """
    inputs = {
        "1–20 Hz filter": np.concatenate([_filtered(run, trials.codes) for run in runs]),
        "our epochs": np.nan_to_num(trials.epochs.samples[..., TIMES_S >= 0].astype(np.float64)),
    }
    train = trials.epochs.kept & (np.arange(len(trials.codes)) < first_test)
    scores = {}
    for (name, epochs), filters in product(inputs.items(), _FILTERS):
        model = make_pipeline(
            XdawnCovariances(filters, estimator="oas", xdawn_estimator="oas"),
            TangentSpace(),
            LogisticRegression(class_weight="balanced", max_iter=1000),
        ).fit(epochs[train], trials.is_target[train])
        scores[f"{name}, {filters} xDAWN filters"] = model.decision_function(epochs[first_test:])
    return scores


def _filtered(run: FileRecording, codes: Sequence[str]) -> NDArray[np.float64]:
    samples_uv = np.nan_to_num(run.samples_uv - np.nanmedian(run.samples_uv, axis=1)[:, None])
    smooth = sosfiltfilt(butter(4, _BAND_HZ, "bandpass", fs=run.rate_hz, output="sos"), samples_uv)
    onsets = np.array([event.sample for event in find_events(run, codes)], dtype=int)
    index = onsets[:, None] + np.round(_TIMES_S * run.rate_hz).astype(int)
    return np.asarray(smooth.take(index, axis=1, mode="clip").swapaxes(0, 1))
