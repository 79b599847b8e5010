"""What newcomers read with nobody attending, if the rare tone evokes a P3a all the same.

No recording has an ignored target, so the P3a is simulated. It is added to real EEG: to the
targets, and to the standards that stand in for ignored ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.evaluation.groups import HeldOut, final_figures
from analytics.science.evaluation.learned_meetings import lapse, rotations, split_rest
from analytics.science.p300.calibration import Calibration, calibrate, combine
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.epochs import Epochs
from analytics.science.p300.learning import add_block, score_newcomer
from analytics.science.p300.p3a import bump
from analytics.science.p300.recordings import Trials

SIZE_UV = 3.0
# Latency and width in seconds, and the size at Pz relative to Cz. None is among those that the
# detector allows for, and the last lies beyond them.
SHAPES = (
    (0.23, 0.03, 0.8),
    (0.25, 0.04, 0.4),
    (0.27, 0.05, 1.0),
    (0.31, 0.04, 0.6),
    (0.35, 0.06, 0.8),
)
_SEATS, _PROBES, _GROUPS, _PLACES = 12, 24, 50, 3
_IGNORE_BLOCK, _TONES_PER_TARGET = 100, 5


def measure_p3a(people: Sequence[Trials]) -> list[dict[str, Any]]:
    """Return, for each shape, the share that 12 newcomers at Cz and Pz read after two minutes.

    `cohort_alone` is as in `cbci score --cohort`, where the cohort has no ignore blocks. In the
    others it has them, and the models have learned from a meeting. They ignored all of it, or all
    but its start. Everyone is taken to be in the count, which is the worst case.
    """
    rows = []
    for latency_s, width_s, at_pz in SHAPES:
        wave = SIZE_UV * np.outer([1.0, at_pz], bump(latency_s, width_s))
        scores: dict[str, list[HeldOut]] = {"cohort_alone": [], "never": [], "lapsed": []}
        members = [[_member(own, wave, has) for own in people] for has in (False, True)]
        for row, trials in enumerate(people):
            plain, live = (_cohort(each[:row] + each[row + 1 :]) for each in members)
            scores["cohort_alone"].append(_scored_without_labels(trials, wave, plain))
            for order in rotations(trials, _PLACES):
                meeting, test = split_rest(order, order[:0])
                rare = _with(trials.epochs.take(test), slice(None), wave)
                heard = {"never": _ignored(trials, meeting), "lapsed": lapse(trials, meeting)}
                for case, tones in heard.items():
                    llr = _learned(trials, *tones, wave, live).score(rare).llr
                    scores[case].append(HeldOut(llr, trials.is_target[test]))
        shares = {case: _share_with_nobody_attending(own) for case, own in scores.items()}
        rows.append({"latency_s": latency_s, "at_pz": at_pz, **shares})
    return rows


def _with(epochs: Epochs, which: Flags | slice, wave: Floats) -> Epochs:
    samples = epochs.samples.copy()
    samples[which] += wave
    return replace(epochs, samples=samples)


def _member(trials: Trials, wave: Floats, has_ignore_block: bool) -> Calibration:
    epochs, is_target = _with(trials.epochs, trials.is_target, wave), trials.is_target
    if not has_ignore_block:
        return calibrate(epochs, is_target, trials.channels)
    block = np.flatnonzero(~is_target)[:_IGNORE_BLOCK]
    ignored = _with(epochs.take(block[::_TONES_PER_TARGET]), slice(None), wave)
    rest = slice(block[-1] + 1, None)
    return calibrate(epochs.take(rest), is_target[rest], trials.channels, ignored)


def _cohort(members: Sequence[Calibration]) -> Cohort:
    cohort = Cohort.of([[own.summary] for own in members if own.summary], members[0].channels)
    assert cohort is not None
    return replace(cohort, is_proved=True)


def _ignored(trials: Trials, rows: Ints) -> tuple[Ints, Flags]:
    """Return the rows and labels of a meeting in which every target is ignored."""
    standards = rows[~trials.is_target[rows]]
    return standards, np.arange(len(standards)) % _TONES_PER_TARGET == 0


def _scored_without_labels(trials: Trials, wave: Floats, cohort: Cohort) -> HeldOut:
    """Return the ignored targets' LLRs, as those of someone who does not attend."""
    rows, is_rare = _ignored(trials, np.arange(len(trials.epochs)))
    epochs = _with(trials.epochs.take(rows), is_rare, wave)
    llr = score_newcomer(epochs, np.arange(len(rows)), trials.channels, cohort).scores.llr
    return HeldOut(llr, ~is_rare)


def _learned(
    trials: Trials, rows: Ints, is_target: Flags, wave: Floats, cohort: Cohort
) -> Calibration:
    epochs = _with(trials.epochs.take(rows), is_target, wave)
    meeting = add_block(None, epochs, is_target, trials.channels, None)
    counted = meeting and replace(meeting, was_counted=True)
    return combine(trials.channels, cohort=cohort, meeting=counted)


def _share_with_nobody_attending(people: Sequence[HeldOut]) -> float:
    nobody = np.zeros((_GROUPS, _SEATS), dtype=bool)
    return float(final_figures(people, nobody, _PROBES, np.random.default_rng(0))[1].mean())
