"""One person's epochs for the majority study: the paper's, and the live detector's scores."""

from dataclasses import dataclass

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.sample import Subject, live_trials
from analytics.science.papers.filtered_runs import Labelled, baselined, cut, filtered
from analytics.science.papers.majority.blinks import BlinkRemover
from analytics.science.papers.majority.waves import (
    P300_S,
    Normalisation,
    class_means,
    one_trace,
    size,
)

BAND_HZ = (0.1, 10.0)
TIMES_S = np.arange(-8, 32) / 32
IN_P300 = (P300_S[0] <= TIMES_S) & (P300_S[1] >= TIMES_S)


@dataclass(frozen=True, eq=False)
class MajoritySubject:
    """`llr` and `traces` have a row for each epoch of `later`, usable or not.

    A trace is one geometrically normalised waveform. `amplitude` is the paper's, on such traces of
    the first part: the target's peak less the standard's.
    """

    first: Labelled
    later: Labelled
    llr: Floats
    traces: Floats
    amplitude: float
    latency_s: float
    blinks_removed: int | None


def prepare(person: Subject, seed: int) -> MajoritySubject:
    fitting, testing = filtered(person.first, BAND_HZ), filtered(person.later, BAND_HZ)
    has_same_eyes = len({len(signal.eog_uv) for signal in fitting + testing}) == 1
    if remover := BlinkRemover.fit(fitting, seed) if has_same_eyes else None:
        fitting, testing = list(map(remover, fitting)), list(map(remover, testing))
    first = cut(fitting, TIMES_S, person.channels).clean()
    later = cut(testing, TIMES_S, person.channels)
    later.clean()

    target, standard = class_means(first, TIMES_S)
    mix = one_trace(person.channels, target - standard, TIMES_S)[0]
    mix /= size(mix @ target, mix @ standard, Normalisation.GEOMETRIC)
    peak, standard_peak = (mix @ mean[:, IN_P300] for mean in (target, standard))
    return MajoritySubject(
        first=first,
        later=later,
        llr=live_trials(person.first).calibrate().score(live_trials(person.later).epochs).llr,
        traces=mix @ baselined(later.samples_uv, TIMES_S),
        amplitude=float(peak.max() - standard_peak.max()),
        latency_s=float(TIMES_S[IN_P300][peak.argmax()]),
        blinks_removed=remover.removed if remover else None,
    )
