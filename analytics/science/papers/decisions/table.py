"""The decision study on a table of trials."""

from dataclasses import replace

import numpy as np

from analytics.science.experiments.report import Progress, Report, StudyError, no_progress
from analytics.science.papers.decisions.study import study_decisions
from analytics.science.rounds.responses import Responses, Voter
from devices.formats.trials import PersonRows, TrialTable

_MOST_CELLS = 1_000_000


def study_table(table: TrialTable, progress: Progress = no_progress) -> Report:
    """Rows that name the same trial vote together. Without trial names, groups are assembled."""
    people = list(table.people.values())
    trials = list(dict.fromkeys(name for person in people for name in person.trials or ()))
    shared = 0 < len(trials) < sum(len(person.correct) for person in people)
    if len(trials) * len(people) > _MOST_CELLS and shared:
        raise StudyError("Few of these trials are shared. Leave the trial column out.")
    voters = [_aligned(person, trials) if shared else _voter(person) for person in people]
    report = study_decisions(voters, same_trials=shared, progress=progress)
    return replace(report, notes=[*table.notes, *report.notes])


def _voter(rows: PersonRows) -> Voter:
    return Voter(Responses(rows.response_time_s, eyes=rows.eyes, measures=rows.eeg), rows.correct)


def _aligned(rows: PersonRows, trials: list[str]) -> Voter:
    """The person's rows in the order of `trials`, unanswered where they have none."""
    position = {name: i for i, name in enumerate(rows.trials or ())}
    order = [position.get(name, -1) for name in trials]
    padded = Responses.join([_voter(rows).responses, Responses(np.array([np.nan]))])
    return Voter(padded.take(order), np.append(rows.correct, False)[order])
