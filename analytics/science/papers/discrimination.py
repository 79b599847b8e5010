"""Tanaka (2014): does the discrimination rate of a calibration foretell later accuracy?"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.experiments.report import (
    Chart,
    Headline,
    Progress,
    Report,
    Series,
    Table,
    no_progress,
)
from analytics.science.experiments.sample import Runs, Sample, Subject
from analytics.science.folds import contiguous_folds
from analytics.science.papers.filtered_runs import baselined, cut, filtered

# The paper filters to 60 Hz at a rate of 64 Hz, which cannot be. Its amplifier stopped at 30 Hz.
BAND_HZ = (0.1, 30.0)
TIMES_S = np.arange(-6, 45) / 64
BAND_EDGES = (75.0, 80.0)
BANDS = ("Under 75%", "75% to 80%", "80% or more")
_FOLDS = 5


@dataclass(frozen=True)
class Rates:
    """Percentages. `training` is the paper's rate; the others weigh both classes equally."""

    training: float
    cross_validated: float
    later: float


def features(samples_uv: Floats) -> Floats:
    """The 45 points from the onset, smoothed over three and thinned to 15 a channel."""
    waves = baselined(samples_uv, TIMES_S)[..., TIMES_S >= 0]
    return np.asarray(waves.reshape(len(waves), -1, 3).mean(axis=2))


def band(rate: float) -> str:
    return BANDS[int(np.digitize(rate, BAND_EDGES))]


def discrimination_rate(runs: Runs) -> float:
    """Return the percent of these runs' epochs that an LDA fitted to them all classifies rightly.

    Raise StudyError if too few are clean.
    """
    return _training_hits(*_examples(runs))


def measure(person: Subject) -> Rates:
    (known, labels), (later, later_labels) = _examples(person.first), _examples(person.later)
    folds, unseen = contiguous_folds(labels, _FOLDS), np.zeros_like(labels)
    for fold in range(_FOLDS):
        held = folds == fold
        unseen[held] = _classify(known[~held], labels[~held], known[held])
    return Rates(
        training=_training_hits(known, labels),
        cross_validated=_balanced_rate(unseen, labels),
        later=_balanced_rate(_classify(known, labels, later), later_labels),
    )


def study(sample: Sample, progress: Progress = no_progress) -> Report:
    people, notes = sample.prepare(measure, progress, 1.0)
    training, checked, later = np.array([astuple(rates) for rates in people.values()]).T
    return Report(
        title="Calibration quality",
        headlines=[
            Headline("Discrimination rate", f"{training.mean():.1f}%", "on the training epochs"),
            Headline("Cross-validated", f"{checked.mean():.1f}%", "balanced, on the same epochs"),
            Headline("Later accuracy", f"{later.mean():.1f}%", "balanced, one epoch at a time"),
        ],
        blocks=[
            _scatter("Discrimination rate", people, training, later, BAND_EDGES),
            _scatter("Cross-validated rate", people, checked, later, ()),
            _bands_table(training, later),
            Table(
                "People",
                ["Person", "Band", "Discrimination (%)", "Cross-validated (%)", "Later (%)"],
                [[name, band(r.training), *astuple(r)] for name, r in people.items()],
            ),
        ],
        notes=[
            *notes,
            "The paper’s rate is measured on the epochs that were fitted, so few epochs or many "
            "channels raise it even without a P300. The cross-validated rate’s chance is 50.",
            "These figures are for the paper’s plain LDA, not for the live detector.",
        ],
        figures={"rates": people},
    )


def _examples(runs: Runs) -> tuple[Floats, Flags]:
    epochs = cut(filtered(runs, BAND_HZ), TIMES_S, runs[0].channels).clean()
    return features(epochs.samples_uv), epochs.is_target


def _training_hits(known: Floats, labels: Flags) -> float:
    return float(100 * np.mean(_classify(known, labels, known) == labels))


def _classify(known: Floats, labels: Flags, new: Floats) -> Flags:
    """Put the threshold midway between the means of the classes, however rare the targets are.

    Ten of the paper's people scored under 80%, where always saying "standard" would score more.
    """
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    model = LinearDiscriminantAnalysis(priors=(0.5, 0.5)).fit(known, labels)
    return np.asarray(model.predict(new))


def _balanced_rate(said: Flags, truth: Flags) -> float:
    return float(50 * (said[truth].mean() + (~said[~truth]).mean()))


def _scatter(
    what: str, people: Mapping[str, Rates], rates: Floats, later: Floats, marks: tuple[float, ...]
) -> Chart:
    caption = "A correlation needs three people whose figures differ."
    if len(rates) >= 3 and np.ptp(rates) and np.ptp(later):
        caption = "Correlation {:.2f} (p = {:.2g}).".format(*scipy.stats.pearsonr(rates, later))
    return Chart(
        "scatter",
        f"{what} against later accuracy",
        f"{what} (%)",
        "Later accuracy (%)",
        [Series("People", rates, later, labels=list(people))],
        caption,
        x_marks=marks,
        y_marks=[50],
    )


def _bands_table(rates: Floats, later: Floats) -> Table:
    groups = {name: later[[band(rate) == name for rate in rates]] for name in BANDS}
    best = groups[BANDS[-1]]

    def p_value(group: Floats) -> float | None:
        if group is best or min(len(group), len(best)) < 2 or not np.ptp(group) + np.ptp(best):
            return None
        return float(scipy.stats.ttest_ind(group, best, alternative="less").pvalue)

    return Table(
        "Later accuracy in the paper’s bands",
        ["Discrimination rate", "People", "Later accuracy (%)", "p"],
        [[name, len(g), g.mean() if len(g) else None, p_value(g)] for name, g in groups.items()],
        "p is from a one-tailed t-test that the band does worse than the top one.",
        digits=(0, 0, 1, 3),
    )
