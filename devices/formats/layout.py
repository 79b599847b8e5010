"""What each column of a table holds."""

from dataclasses import dataclass, field

import numpy as np

from devices.formats.counters import read_counter
from devices.formats.losses import Floats, Integers

MUSE = ["TP9", "AF7", "AF8", "TP10"]


@dataclass(frozen=True)
class Layout:
    """Columns by position. `usual_rates_hz` are the rates that such a device can have.

    `rows` are those that hold a sample, if not all do. `words` are markers, by row.
    `has_default_rate` says that the first of the usual rates is safe to assume without stamps.
    """

    eeg: dict[int, str]
    eog: dict[int, str] = field(default_factory=dict)
    markers: tuple[int, ...] = ()
    time: int | None = None
    counter: int | None = None
    validity: int | None = None
    unit: str = ""
    rate_hz: float | None = None
    usual_rates_hz: tuple[float, ...] = ()
    has_default_rate: bool = True
    rows: Integers | None = None
    words: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def counts_rows(column: Floats) -> bool:
    steps = np.diff(column[np.isfinite(column)])
    return read_counter(column) is not None and bool(np.median(steps) == 1)


def is_sparse(column: Floats) -> bool:
    values = np.nan_to_num(column)
    return bool(np.mean(values == 0) > 0.5 and not np.any(values % 1))
