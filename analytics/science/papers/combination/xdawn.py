"""xDAWN spatial filters, and electrode selection by their signal to signal-plus-noise ratio."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from analytics.science.array_types import Floats, Ints
from analytics.science.p300.epochs import ARTIFACT_UV
from analytics.science.papers.filtered_runs import Signal

BAND_HZ = (1.0, 12.5)
RATE_HZ = 25
TIMES_S = np.arange(20) / RATE_HZ
FILTERS = 4
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Xdawn:
    """Covariances (channels, channels) of the target's response and of the whole recording."""

    evoked: Floats
    total: Floats

    @classmethod
    def fit(cls, signals: Sequence[Signal]) -> Self:
        """Solve X = D1 A1 + D2 A2 + H by least squares, which untangles overlapping responses.

        A1 is the response to targets alone, and A2 the one that every stimulus evokes.
        """
        models = [_model(signal) for signal in signals]
        eeg = np.vstack([eeg for eeg, _ in models])
        kept = np.flatnonzero((np.abs(eeg) <= ARTIFACT_UV).all(axis=1))
        eeg, design = (
            eeg[kept],
            scipy.sparse.vstack([design for _, design in models], format="csr")[kept],
        )
        gram, points = (design.T @ design).toarray(), len(TIMES_S)
        response = np.linalg.lstsq(gram, design.T @ eeg)[0][:points]
        return cls(response.T @ gram[:points, :points] @ response, eeg.T @ eeg)

    def on(self, rows: Sequence[int]) -> Self:
        """What fitting those channels alone would give."""
        return type(self)(self.evoked[np.ix_(rows, rows)], self.total[np.ix_(rows, rows)])

    def filters(self) -> Floats:
        """Shape (filters, channels), the best first."""
        ridge = (_RIDGE * self.total.trace() + 1e-12) * np.eye(len(self.total))
        return np.asarray(
            scipy.linalg.eigh(self.evoked, self.total + ridge)[1][:, ::-1][:, :FILTERS].T
        )

    def ssnr(self) -> float:
        """The share of the filtered signal's power that is the target's response."""
        filters = self.filters()
        evoked, total = ((filters @ power * filters).sum() for power in (self.evoked, self.total))
        return float(evoked / max(total, 1e-12))


def rank_electrodes(people: Sequence[Xdawn]) -> list[int]:
    """Backward elimination by the mean SSNR. The channel that stayed longest comes first."""
    kept, dropped = list(range(len(people[0].total))), []

    def ssnr_without(row: int) -> float:
        return sum(person.on([other for other in kept if other != row]).ssnr() for person in people)

    while len(kept) > 1:
        dropped.append(max(kept, key=ssnr_without))
        kept.remove(dropped[-1])
    return kept + dropped[::-1]


def _model(signal: Signal) -> tuple[Floats, "scipy.sparse.csr_array"]:
    """The run at RATE_HZ as (samples, channels), and its design matrix [D1, D2]."""
    step = signal.rate_hz / RATE_HZ
    eeg = signal.eeg_uv[:, np.arange(0, signal.eeg_uv.shape[1] - 1, step).round().astype(int)].T
    onsets = np.round(signal.onsets / step).astype(int)
    return eeg, scipy.sparse.hstack(
        [_toeplitz(onsets[signal.is_target], len(eeg)), _toeplitz(onsets, len(eeg))]
    )


def _toeplitz(onsets: Ints, length: int) -> "scipy.sparse.csr_array":
    rows, lags = np.broadcast_arrays(onsets[:, None] + np.arange(len(TIMES_S)), range(len(TIMES_S)))
    inside = rows < length
    return scipy.sparse.csr_array(
        (np.ones(inside.sum()), (rows[inside], lags[inside])), (length, len(TIMES_S))
    )
