"""Picking the target among nine stimuli by an indicator."""

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.seats import mean_waves
from analytics.science.papers.indicators.peaks import INDICATORS, SiteEpochs, indicators

STIMULI = 9
CHANCE = 100 / STIMULI
SELECTIONS = 200
_SIGNS = np.array([indicator.sign for indicator in INDICATORS])


def most_averaged(part: SiteEpochs) -> int:
    """How many epochs each stimulus can have to itself."""
    return int(min(part.is_target.sum(), (~part.is_target).sum() // (STIMULI - 1)))


def selections(part: SiteEpochs, averaged: int, rng: np.random.Generator) -> Floats:
    """Indicators as (SELECTIONS, STIMULI, indicators), signed so that the largest should win.

    The first stimulus is the target. The others are averages of standards, with no epoch in two.
    """
    targets, standards = np.flatnonzero(part.is_target), np.flatnonzero(~part.is_target)
    rows = np.array(
        [
            [*rng.permutation(targets)[:averaged], *rng.permutation(standards)]
            for _ in range(SELECTIONS)
        ]
    )[:, : STIMULI * averaged]
    averages = mean_waves(part.waves_uv, rows.reshape(-1, averaged))
    averages = averages.reshape(SELECTIONS, STIMULI, *averages.shape[1:])
    others = (averages.sum(axis=1, keepdims=True) - averages) / (STIMULI - 1)
    return np.asarray(_SIGNS * indicators(averages, others))


def hit_rates(values: Floats) -> Floats:
    """Percent of (selections, stimuli, ...) that the first stimulus wins. A tie is shared."""
    is_top = values == values.max(axis=1, keepdims=True)
    rates = 100 * (is_top[:, 0] / is_top.sum(axis=1).clip(1)).mean(axis=0)
    return np.where(np.isnan(values[0, 0]), np.nan, rates)


def best_indicator(values: Floats) -> int:
    return int(np.nanargmax(hit_rates(values)))


def weighted_rate(known: Floats, new: Floats) -> float:
    """The hit rate on `new` when each indicator counts by how far it beat chance on `known`.

    Indicators are standardised within each selection, as their units differ.
    """
    weights = np.nan_to_num(hit_rates(known) - CHANCE).clip(0)
    scaled = (new - new.mean(axis=1, keepdims=True)) / new.std(axis=1, keepdims=True).clip(1e-9)
    return float(hit_rates(np.nan_to_num(scaled) @ weights))
