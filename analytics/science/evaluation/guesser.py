"""A host who tries to tell from a group's figures whether one person attended.

The host is given more than a real one has: many other meetings of the same people, with the answer
for each. Meetings come in twins, which differ only in whether the person attends.
"""

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from analytics.science.array_types import Floats
from analytics.science.p300.validation import area_under_curve

_FOLDS = 5
_STRETCHES = 10


def best_auc(figures: Floats, change: int) -> float:
    """Return the AUC of the best of several guesses, each on twins that it did not learn from.

    `figures` is (twins, 2, times, kinds), with NaN where nothing is shown. The person attends in
    the second of each twin, and comes or goes at the time `change`.
    """
    features = _features(figures.reshape(-1, *figures.shape[2:]), change)
    twins, attends = np.divmod(np.arange(len(features)), 2)
    models = [
        *(
            make_pipeline(StandardScaler(), LogisticRegression(C=c, max_iter=999))
            for c in (0.01, 3)
        ),
        ExtraTreesClassifier(60, min_samples_leaf=5, max_features=0.3, random_state=0),
    ]
    folds = list(GroupKFold(_FOLDS).split(features, groups=twins))
    guesses = [
        cross_val_predict(model, features, attends, cv=folds, method="predict_proba")[:, 1]
        for model in models
    ]
    # The figure before, the figure after and the step need no learning.
    guesses += list(features[:, :3].T)
    aucs = np.array([area_under_curve(guess[1::2], guess[::2]) for guess in guesses])
    return float(np.maximum(aucs, 1 - aucs).max())


def _features(figures: Floats, change: int) -> Floats:
    is_missing = np.isnan(figures[..., :1])
    filled = np.where(np.isnan(figures), np.nanmean(figures, axis=(0, 1)), figures)
    series = np.concatenate([filled, np.diff(filled[..., 1:3]), is_missing], axis=-1)
    before, after = series[:, :change], series[:, change:]
    step = after.mean(axis=1) - before.mean(axis=1)
    stretches = np.array_split(series, min(_STRETCHES, series.shape[1]), axis=1)
    parts = [
        *(part[..., :1] for part in (before.mean(axis=1), after.mean(axis=1), step)),
        *(before.mean(axis=1), step, before.std(axis=1), after.std(axis=1)),
        *(stretch.mean(axis=1) - before.mean(axis=1) for stretch in stretches),
        *np.diff(series[:, max(change - 2, 0) : change + 15, :1], axis=1).swapaxes(0, 1),
    ]
    return np.concatenate(parts, axis=1)
