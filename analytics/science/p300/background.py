"""One person's background EEG, and what it says about a lost channel or a noisy epoch."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats

_RIDGE = 0.1
_LOUD = 2.5
_DAMPING = 0.75


@dataclass(frozen=True, eq=False)
class Background:
    """The covariance across channels, its components, and their power in a typical epoch.

    Methods take epochs of shape (epochs, channels, points) from which the mean has been removed.
    The fields may have a first axis more, with one entry for each epoch.
    """

    spatial: Floats
    components: Floats
    component_power: Floats
    typical_power: Floats

    @classmethod
    def fit(cls, residuals: Floats, precision: Floats) -> Self:
        spatial = np.average(residuals @ residuals.swapaxes(1, 2), axis=0, weights=precision)
        spatial = with_ridge(spatial / residuals.shape[2])
        components = np.linalg.eigh(spatial).eigenvectors
        power = np.mean((components.T @ residuals) ** 2, axis=2)
        typical = np.asarray(np.median(_fill(residuals, spatial)[1]))
        return cls(spatial, components, np.median(power, axis=0), typical.clip(1e-6))

    def fill(self, epochs: Floats) -> Floats:
        """Predict each lost (NaN) channel from the others."""
        return epochs.copy() if np.isfinite(epochs).all() else _fill(epochs, self.spatial)[0]

    def precision(self, epochs: Floats) -> Floats:
        """The weight a Student-t model gives each epoch: 1 if typical, towards 0 if loud."""
        return 2 / (1 + _fill(epochs, self.spatial)[1] / self.typical_power)

    def unshared(self, epochs: Floats) -> Floats:
        """Return the power of the typical component over that of the main one, 1 being usual.

        The result is NaN for an epoch with a lost channel.
        """
        power = np.mean((self.components.swapaxes(-1, -2) @ epochs) ** 2, axis=2)
        gains = (power / self.component_power.clip(1e-12)).clip(1e-12)
        return np.asarray(np.median(gains[:, :-1], axis=1) / gains[:, -1])

    def damp(self, epochs: Floats) -> Floats:
        """Turn down a component that is unusually loud, such as a blink, and keep the others."""
        sources = self.components.swapaxes(-1, -2) @ epochs
        power = np.mean(sources**2, axis=2).clip(1e-12)
        gain = np.minimum(_LOUD * self.component_power / power, 1.0) ** _DAMPING
        return np.asarray(self.components @ (sources * gain[..., None]))


def with_ridge(covariance: Floats) -> Floats:
    """Add a little independent noise, so that no direction seems free of it."""
    return np.asarray(covariance + np.diag(_RIDGE * covariance.diagonal().clip(0.01)))


def complete_channels(epochs: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Shape (epochs, channels): where a channel has its data."""
    return np.asarray(np.isfinite(epochs).all(axis=2))


def _fill(epochs: Floats, spatial: Floats) -> tuple[Floats, Floats]:
    """The filled epochs, and the whitened power of the channels each one had."""
    present = complete_channels(epochs)
    seen = np.where(present[..., None], epochs, 0.0)
    filled, whitened = seen.copy(), np.linalg.inv(spatial) @ seen
    if (partial := ~present.all(axis=1)).any():
        # With a lost channel's row and column made those of the identity, it drops out.
        known = present[partial, :, None] & present[partial, None, :]
        own = np.broadcast_to(spatial, (len(epochs), *spatial.shape[-2:]))[partial]
        among_known = np.where(known, own, np.eye(present.shape[1]))
        whitened[partial] = np.linalg.solve(among_known, seen[partial])
        filled[partial] = own @ whitened[partial]
    values = present.sum(axis=1).clip(1) * epochs.shape[2]
    return filled, (seen * whitened).sum(axis=(1, 2)) / values
