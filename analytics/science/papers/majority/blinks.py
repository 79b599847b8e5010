"""Blink removal by FastICA, against the eye channels."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.papers.filtered_runs import Signal

EOG_CORRELATION = 0.6
_FIT_RATE_HZ = 32
_FEWEST_SAMPLES = 10 * _FIT_RATE_HZ


@dataclass(frozen=True, eq=False)
class BlinkRemover:
    """`blinks` maps the EEG and EOG rows to the part of the EEG that comes from the eyes."""

    blinks: Floats
    removed: int

    @classmethod
    def fit(cls, signals: Sequence[Signal], seed: int = 0) -> Self | None:
        """None without an eye channel that holds a signal."""
        from sklearn.decomposition import FastICA
        from sklearn.exceptions import ConvergenceWarning

        channels = len(signals[0].eeg_uv)
        rows = np.hstack([_rows(s)[:, :: max(int(s.rate_hz / _FIT_RATE_HZ), 1)] for s in signals])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        if rows.shape[1] < _FEWEST_SAMPLES:
            return None
        eyes = rows[channels:][rows[channels:].std(axis=1) > 1e-3]
        if not len(eyes):
            return None
        ica = FastICA(np.linalg.matrix_rank(np.cov(rows)), random_state=seed)
        with warnings.catch_warnings():
            # Near-Gaussian background never settles. The blinks, far from Gaussian, do so at once.
            warnings.simplefilter("ignore", ConvergenceWarning)
            sources = ica.fit_transform(rows.T).T
        correlation = np.corrcoef(sources, eyes)[: len(sources), len(sources) :]
        is_blink = np.abs(correlation).max(axis=1) > EOG_CORRELATION
        return cls(
            ica.mixing_[:channels, is_blink] @ ica.components_[is_blink], int(is_blink.sum())
        )

    def __call__(self, signal: Signal) -> Signal:
        return replace(signal, eeg_uv=signal.eeg_uv - self.blinks @ _rows(signal))


def _rows(signal: Signal) -> Floats:
    return np.vstack([signal.eeg_uv, signal.eog_uv])
