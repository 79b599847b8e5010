"""The LLRs of the check that is under way, kept until it is over.

A crowd's standards are scored after the figure of their probe. So each target brings the standards
of the probe before it, in a crowd or not, and a later analysis reads exactly the same epochs.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.group.published_check import CheckScores
from analytics.scores.group_size import Contributor

# A group has at most ten tones, and its target may be the first in one and the last in the next.
_MOST_STANDARDS = 18
_TARGET = np.dtype(
    [
        ("key", "<u8"),
        *((name, "<f8") for name in ("llr", "separation", "shared_error", "pitch_llr")),
        ("standards", "<f8", _MOST_STANDARDS),
    ]
)


def has_standards_before(probe: int, checks: Iterable[range]) -> bool:
    """Whether a target of this probe brings the standards of the probe before it."""
    return any(probe in check[1:] for check in checks)


class CheckEpochs:
    """One row for each target that was heard, in the order in which they came."""

    def __init__(self, rows: NDArray[np.void] | None = None) -> None:
        self._rows = np.zeros(0, _TARGET) if rows is None else rows

    def plus(self, targets: Iterable[tuple[bytes, float, Contributor, Sequence[float]]]) -> Self:
        """Return it with more targets: each one's key, LLR, model and standards."""
        blank = (np.nan,) * _MOST_STANDARDS
        rows = [
            (
                int.from_bytes(key),
                llr,
                *(model.separation, model.shared_error, model.pitch_llr),
                (*standards, *blank)[:_MOST_STANDARDS],
            )
            for key, llr, model, standards in targets
        ]
        return type(self)(np.concatenate([self._rows, np.array(rows, _TARGET)]))

    def scores(self) -> CheckScores:
        """Return the scores of the check so far. Each person's newest model describes them."""
        rows = self._rows[self._rows["key"].argsort(kind="stable")]
        _, firsts, counts = np.unique(rows["key"], return_index=True, return_counts=True)
        people, most = len(firsts), counts.max(initial=0)
        places = np.arange(len(rows)) - firsts.repeat(counts), np.arange(people).repeat(counts)
        targets = np.full((most, people), np.nan)
        standards = np.full((most, people, _MOST_STANDARDS), np.nan)
        targets[places], standards[places] = rows["llr"], rows["standards"]
        newest = rows[firsts + counts - 1]
        return CheckScores(
            newest["key"],
            targets,
            standards.swapaxes(1, 2).reshape(most * _MOST_STANDARDS, people),
            *(newest[name] for name in ("separation", "shared_error", "pitch_llr")),
        )

    def __len__(self) -> int:
        return len(self._rows)

    def to_bytes(self) -> bytes:
        return self._rows.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(np.frombuffer(data, _TARGET))
