"""Local temporal correlation common spatial patterns (LTCCSP), as Valeriani et al. use them."""

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats

TAU_SAMPLES = 10
# Little shrinkage is wanted, because it favours the directions in which the EEG is loudest.
_EVIDENCE_PER_TRIAL = 100
_TINY = 1e-12


def local_covariances(epochs: Floats) -> Floats:
    """X L Xᵀ of each epoch (trials, channels, samples), scaled to unit trace.

    L is the Laplacian of W[l, m] = exp(corr(x_l, x_m)) for |l − m| < τ, where x_l is the pattern
    over channels at sample l.
    """
    patterns = epochs - epochs.mean(axis=1, keepdims=True)
    patterns /= np.linalg.norm(patterns, axis=1, keepdims=True).clip(_TINY)
    samples = np.arange(epochs.shape[2])
    near = np.abs(samples[:, None] - samples) < TAU_SAMPLES
    weights = np.exp(patterns.swapaxes(1, 2) @ patterns) * near
    laplacian = weights.sum(axis=2)[..., None] * np.eye(len(samples)) - weights
    covariances: Floats = epochs @ laplacian @ epochs.swapaxes(1, 2)
    covariances /= np.trace(covariances, axis1=1, axis2=2).clip(_TINY)[:, None, None]
    return covariances


def fit_filters(covariances: Floats, wrong: NDArray[np.bool_]) -> Floats:
    """The first and last filters (2, channels): most variance in errors, then in right answers.

    Both classes are shrunk towards a sphere, the more so the fewer trials the rarer one has.
    """
    channels = covariances.shape[1]
    rarer = min(wrong.sum(), (~wrong).sum())
    shrinkage = channels / (channels + _EVIDENCE_PER_TRIAL * rarer)
    errors, right = (
        (1 - shrinkage) * covariances[rows].mean(axis=0) + shrinkage * np.eye(channels) / channels
        for rows in (wrong, ~wrong)
    )
    whiten = np.linalg.inv(np.linalg.cholesky(errors + right))
    rotation = np.linalg.eigh(whiten @ errors @ whiten.T).eigenvectors
    return np.asarray(rotation[:, [-1, 0]].T @ whiten)


def log_variances(epochs: Floats, filters: Floats) -> Floats:
    """Shape (trials, filters). NaN where an epoch has any."""
    return np.asarray(np.log((filters @ epochs).var(axis=2) + _TINY))
