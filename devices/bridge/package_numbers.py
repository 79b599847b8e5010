"""What the package numbers of BrainFlow's boards say about lost samples."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass
class PackageCounter:
    """A board's package number goes up by `step` every `samples` samples, and wraps.

    `samples` is None where it depends on the board's settings. `counted_on` says which stamps of
    a package BrainFlow works out from the arrival of the package before it.
    """

    modulus: int
    step: int = 1
    samples: int | None = 1
    counted_on: Literal["none", "all but the last", "all"] = "none"
    _last: int | None = None
    _longest: int = 1
    _after_loss: float | None = None

    def lost_before(self, packages: NDArray[np.float64]) -> NDArray[np.int64]:
        """How many samples went missing just before each one. Call it once for each read."""
        numbers = packages.astype(np.int64)
        first = numbers[0] if self._last is None else self._last
        self._last = int(numbers[-1])
        advance = np.diff(numbers, prepend=first) % self.modulus // self.step
        if self.samples is None:
            self._longest = max(self._longest, np.unique(numbers, return_counts=True)[1].max())
        return np.asarray(np.maximum(advance - 1, 0) * (self.samples or self._longest))

    def early_stamps(
        self, packages: NDArray[np.float64], lost: NDArray[np.int64]
    ) -> NDArray[np.bool_] | None:
        """Flag the stamps that were counted on from before a loss, as if there had been none."""
        if self.counted_on == "none":
            return None
        ends = np.append(np.diff(packages) != 0, False)
        package = np.cumsum(ends) - ends
        early = np.isin(package, package[lost > 0])
        # A read may end inside a package.
        early[package == 0] |= packages[0] == self._after_loss
        self._after_loss = packages[-1] if early[-1] else None
        return early if self.counted_on == "all" else early & ~ends


def package_counter(board: str) -> PackageCounter | None:
    """Other boards number their packages in other ways, so only their stamps show a loss."""
    if board in ("synthetic", "cyton"):
        return PackageCounter(2**8)
    if board == "cyton_daisy":
        return PackageCounter(2**8, step=2)
    if board.removesuffix("_bled") in ("muse_2", "muse_s", "muse_2016"):
        return PackageCounter(2**16, samples=12, counted_on="all but the last")
    if board == "muse_s_athena":
        # The lowest byte counts blocks of EEG, which hold two or four samples.
        return PackageCounter(2**8, samples=None, counted_on="all")
    if board == "unicorn":
        return PackageCounter(2**32)
    return None
