"""How often a rule's yes-or-no verdicts are right."""

import numpy as np

from analytics.science.array_types import Flags, Floats


def class_f_measures(said: Flags, truth: Flags) -> Floats:
    """Return the F-measures of the class False and of the class True, in percent."""
    hits = np.array([(~said & ~truth).sum(), (said & truth).sum()])
    return np.asarray(200 * hits / (2 * hits + (said != truth).sum()).clip(1))


def f_measure(said: Flags, truth: Flags) -> float:
    """Return the mean of both classes' F-measures, in percent."""
    return float(class_f_measures(said, truth).mean())
