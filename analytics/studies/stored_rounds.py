"""Stored rounds, and tables of trials, as the input of studies."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from django import forms
from django.core.files.storage import default_storage

from analytics import research
from analytics.models import Job
from analytics.rounds import practice, results
from analytics.rounds.stored_result import Result
from analytics.science.array_types import Floats
from analytics.science.experiments.report import Progress, Report, StudyError
from analytics.science.p300.epochs import TIMES_S
from analytics.science.papers.choice import played_round as science
from analytics.science.papers.choice.study import study_choice
from analytics.science.papers.decisions.study import study_decisions
from analytics.science.papers.decisions.table import study_table
from analytics.science.shard.epoch import stacked
from analytics.scores import epoch_files
from analytics.studies.forms import StudyForm
from analytics.studies.stored_people import MOST_PEOPLE
from devices.formats.trials import read_trials
from sessions.models import Entrant, Round
from sessions.models.round_plan import Stimulus


class RoundStudyForm(StudyForm):
    seed = None  # type: ignore[assignment]  # Django's way to drop a field.

    def in_words(self, settings: Mapping[str, Any]) -> Iterator[str]:
        yield settings["about"]


class ChoiceStudyForm(RoundStudyForm):
    cell = forms.TypedChoiceField(label="The cell that everyone wanted", coerce=int)


class TableStudyForm(RoundStudyForm):
    table = forms.FileField(
        help_text="CSV of up to 8 MiB, a row for each answer: person, correct, and rt_s or rt_ms."
    )
    layout = forms.ChoiceField(
        choices=[("plain", "Named columns"), ("n200", "The N200 table of Nunez et al.")]
    )


def known_trials(round_: Round) -> list[Stimulus]:
    return [trial for trial in round_.plan.stimuli if trial.truth is not None]


def table_name(job: Job) -> str:
    return f"{job.folder}/trials.csv"


def of_choice(job: Job, progress: Progress) -> Report:
    round_, entrants = _studied(job)
    board, result = round_.plan.board, Result.model_validate(round_.result)
    assert board is not None
    flashes = round_.plan.asked[: result.repetitions * len(board.lines)]
    scores = results.flash_scores(round_, flashes)
    entrants = [entrant for entrant in entrants if entrant.pk in scores]
    if not entrants:
        raise StudyError("Nobody who agreed to research has usable epochs in this round.")
    played = science.PlayedRound(
        llr=np.nan_to_num([scores[entrant.pk] for entrant in entrants]),
        lines=results.lights(board),
        order=np.reshape([flash.line or 0 for flash in flashes], (-1, len(board.lines))),
        cell=job.settings["cell"],
        flash_interval_s=board.interval_s,
        waves_uv=np.array([_waves(entrant, flashes) for entrant in entrants]),
    )
    circular = (
        "The right cell is the one that you named. If you took it from this round’s own result, "
        "the figures measure agreement with that result, not accuracy."
    )
    return _noted(study_choice([played], progress), entrants, circular)


def of_decision(job: Job, progress: Progress) -> Report:
    round_, entrants = _studied(job)
    voters = [practice.voter(entrant, known_trials(round_)) for entrant in entrants]
    return _noted(study_decisions(voters, progress=progress), entrants)


def of_table(job: Job, progress: Progress) -> Report:
    """The table is deleted as soon as it is read, and only group figures are kept."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        with default_storage.open(table_name(job)) as stored, path.open("wb") as local:
            shutil.copyfileobj(stored, local)
        default_storage.delete(table_name(job))
        table = read_trials(path, job.settings["layout"])
    return study_table(table, progress)


def _studied(job: Job) -> tuple[Round, list[Entrant]]:
    round_ = Round.objects.get(pk=job.settings["round"])
    entrants = research.entrants(round_).filter(attendance__participant__in=job.people.all())
    return round_, list(entrants.select_related("recording")[:MOST_PEOPLE])


def _waves(entrant: Entrant, flashes: Sequence[Stimulus]) -> Floats:
    """(flashes, sites, points), NaN where no EEG was kept."""
    assert entrant.recording is not None
    channels, first = entrant.recording.channels, flashes[0].number
    numbers = range(first, flashes[-1].number + 1)
    rows = [e for e in epoch_files.of_entrant(entrant) if e.samples and e.number in numbers]
    found = science.site_waves(stacked(rows, len(channels)), channels)
    waves = np.full((len(flashes), found.shape[1], len(TIMES_S)), np.nan)
    waves[[(row.number or 0) - first for row in rows]] = found
    return waves


def _noted(report: Report, entrants: Sequence[Entrant], *more: str) -> Report:
    notes = [*more, *report.notes]
    if len(entrants) == MOST_PEOPLE:
        notes.append(f"A study takes the first {MOST_PEOPLE} people who opted in.")
    if simulated := sum(bool(e.recording and e.recording.is_simulated) for e in entrants):
        notes.insert(0, f"The EEG of {simulated} of these {len(entrants)} people is simulated.")
    return replace(report, notes=notes)
