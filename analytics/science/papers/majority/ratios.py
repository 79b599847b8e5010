"""The collaborative waveform at each ratio of attention, and how its peak follows the ratio."""

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.experiments.report import Chart, Series
from analytics.science.experiments.seats import mean_waves
from analytics.science.papers.majority.contest import Contest
from analytics.science.papers.majority.people import IN_P300, TIMES_S

_MOST_CURVES = 13


def ratio_charts(contest: Contest, seats: int, repeats: int) -> list[Chart]:
    traces = np.concatenate([member.traces for member in contest.members])
    counts = np.arange(seats + 1)
    waves = np.zeros((repeats, seats + 1, len(TIMES_S)))
    for wave in waves:
        rows, shares = contest.groups(contest.deal(seats))
        sets = mean_waves(traces, rows)
        wave[:] = [sets[np.round(shares * seats) == count].mean(axis=0) for count in counts]
    drawn = np.unique(np.linspace(0, seats, _MOST_CURVES).round().astype(int))
    peaks = waves[..., IN_P300]
    return [
        Chart(
            "lines",
            "Collaborative waveform by the number attending",
            "Time from onset (ms)",
            "Normalised amplitude",
            [Series(f"{k} of {seats}", 1000 * TIMES_S, waves[:, k].mean(axis=0)) for k in drawn],
            caption="Held-out epochs, geometrically normalised: the mean of Cz and Pz, or of the "
            "channel with the largest P300 for someone who has neither.",
            ordered=True,
        ),
        _regression("P300 amplitude", "Normalised amplitude", peaks.max(axis=2)),
        _regression("P300 latency", "Latency (ms)", 1000 * TIMES_S[IN_P300][peaks.argmax(axis=2)]),
    ]


def _regression(what: str, y_label: str, values: Floats) -> Chart:
    """`values` is (repeats, counts)."""
    counts, mean, spread = np.arange(values.shape[1]), values.mean(axis=0), values.std(axis=0)
    line = scipy.stats.linregress(counts, mean)
    ends = counts[[0, -1]]
    return Chart(
        "lines",
        f"{what} against the number attending",
        "People attending",
        y_label,
        [
            Series("Mean ± SD", counts, mean, mean - spread, mean + spread),
            Series("Regression", ends, line.intercept + line.slope * ends),
        ],
        caption=f"Slope {line.slope:.3g} a person, intercept {line.intercept:.3g}.",
    )
