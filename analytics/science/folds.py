"""Folds for cross-validation on epochs that follow each other in time."""

import numpy as np

from analytics.science.array_types import Flags, Ints


def contiguous_folds(labels: Flags | Ints, folds: int) -> Ints:
    """Return each epoch's fold. A fold is a stretch of time with its share of every label.

    Neighbouring epochs overlap, so folds drawn at random would share EEG with each other.
    """
    fold = np.zeros(len(labels), dtype=int)
    for label in np.unique(labels):
        members = labels == label
        fold[members] = np.arange(members.sum()) * folds // members.sum()
    return fold
