"""Rounds and polls assembled from held-out epochs of separate recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.report import Progress, Report, StudyError, Table, no_progress
from analytics.science.experiments.sample import Sample, Subject, live_trials
from analytics.science.experiments.seats import deal, draw
from analytics.science.papers.choice.played_round import PlayedRound, site_waves
from analytics.science.papers.choice.study import study_choice
from analytics.science.rounds.board import cell_log_likelihood, flash_order, rows_and_columns
from analytics.science.rounds.poll import take_poll

_BOARD = rows_and_columns(6, 6)
_POLL_BOARD = rows_and_columns(3, 3)
_POLL_SEATS, _POLL_REPETITIONS = 12, 2
_ASSEMBLED = (
    "Rounds are assembled on a 6 × 6 board: a flash that lights the wanted cell gets one of the "
    "person’s target epochs, and any other a standard. Seats may share a person, but never an "
    "epoch in one round. Epochs that were not neighbours err more independently than real ones."
)


@dataclass(frozen=True, eq=False)
class Scored:
    """One person's held-out epochs, and the usual time between their stimuli."""

    llr: Floats
    waves_uv: Floats
    is_target: Flags
    interval_s: float


def score(person: Subject) -> Scored:
    later = live_trials(person.later)
    return Scored(
        live_trials(person.first).calibrate().score(later.epochs).llr,
        site_waves(later.epochs, later.channels),
        later.is_target,
        float(np.median(np.diff(later.onsets_s))),
    )


def draw_epochs(people: Sequence[Scored], wanted: Flags, rng: np.random.Generator) -> Ints:
    """Deal a different epoch to each (seat, flash), or refuse if someone has too few."""
    seating = deal(len(people), len(wanted), rng)
    for number, person in enumerate(people):
        for kind, name in ((True, "target"), (False, "standard")):
            needed, held = (
                (wanted[seating == number] == kind).sum(),
                (person.is_target == kind).sum(),
            )
            if needed > held:
                raise StudyError(
                    f"A round needs {needed} {name} epochs from a person who has {held} held out. "
                    "Ask for fewer seats or repetitions, or add people."
                )
    rows: Ints = draw([person.is_target for person in people], seating, wanted[None], rng)[0]
    return rows


def study_assembled(
    sample: Sample,
    seats: int = 5,
    repetitions: int = 4,
    rounds: int = 300,
    progress: Progress = no_progress,
) -> Report:
    """`study_choice` on assembled rounds, and the coverage of as many assembled polls."""
    scored, notes = sample.prepare(score, progress, 0.3)
    people, rng = list(scored.values()), np.random.default_rng(sample.seed)
    llr = np.concatenate([person.llr for person in people])
    waves_uv = np.concatenate([person.waves_uv for person in people])
    interval_s = float(np.median([person.interval_s for person in people]))
    played = []
    for cell in rng.integers(_BOARD.shape[1], size=rounds):
        order = flash_order(len(_BOARD), repetitions, rng)
        rows = draw_epochs(people, np.tile(_BOARD[order.ravel(), cell], (seats, 1)), rng)
        played.append(PlayedRound(llr[rows], _BOARD, order, cell, interval_s, waves_uv[rows]))
    report = study_choice(played, lambda done, message: progress(0.3 + 0.5 * done, message))
    notes += [_ASSEMBLED, f"Flashes are {1000 * interval_s:.0f} ms apart, as in the recordings."]
    report = replace(report, notes=[*notes, *report.notes])

    progress(0.8, "Taking polls")
    try:
        polls = measure_polls(people, rounds, rng)
    except StudyError:
        return replace(report, notes=[*report.notes, "There are too few epochs to try polls."])
    table = Table(
        f"Polls of {_POLL_SEATS} seats on a 3 × 3 board",
        ["Coverage (%)", "The leader’s (%)", "Share error (points)", "Lead claimed (%)", "Led (%)"],
        [list(polls.values())],
        f"After {_POLL_REPETITIONS} repetitions: how often a 90% interval holds the true share, "
        "and the likeliest leader’s mean probability against how often it did lead.",
    )
    return replace(
        report, blocks=[*report.blocks, table], figures={**report.figures, "poll": polls}
    )


def measure_polls(
    people: Sequence[Scored], polls: int, rng: np.random.Generator, seats: int = _POLL_SEATS
) -> dict[str, float]:
    """Percentages over polls whose shares are drawn uniformly."""
    llr = np.concatenate([person.llr for person in people])
    lit = np.tile(_POLL_BOARD, (_POLL_REPETITIONS, 1))
    options, results = lit.shape[1], []
    for seed in range(polls):
        wants = rng.choice(options, seats, p=rng.dirichlet(np.ones(options)))
        poll = take_poll(
            cell_log_likelihood(llr[draw_epochs(people, lit.T[wants], rng)], lit), seed
        )
        truth = np.bincount(wants, minlength=options) / seats
        covered = (truth >= poll.low) & (truth <= poll.high)
        leads, named = truth == truth.max(), np.argmax(poll.p_leads)
        error = np.abs(truth - poll.share).mean()
        led = leads[named] / leads.sum()
        results.append([covered.mean(), covered[leads].mean(), error, poll.p_leads[named], led])
    names = ("coverage", "leader_coverage", "share_error", "lead_claimed", "led")
    return dict(zip(names, (100 * np.mean(results, axis=0)).tolist(), strict=True))
