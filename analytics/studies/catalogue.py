"""The studies on offer. An entry in STUDIES gives one its form, job, page and download."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from analytics import jobs
from analytics.models import Job
from analytics.science.evaluation.planner import study as planner
from analytics.science.experiments.report import Progress, Report, StudyError
from analytics.science.papers import discrimination
from analytics.science.papers.combination import study as combining
from analytics.science.papers.indicators import study as indicators
from analytics.science.papers.majority import study as majority
from analytics.studies import forms, stored_people
from analytics.studies import stored_rounds as rounds
from participants.models import Cohort, User
from sessions.models import Session

KIND = "study"
FORMAT = 1


@dataclass(frozen=True)
class Study:
    """`run` finds the form's cleaned data in `job.settings`, and raises StudyError to refuse.

    A study that is offered `of` a session or a cohort reads stored EEG.
    """

    title: str
    summary: str
    form: type[forms.StudyForm]
    run: Callable[[Job, Progress], Report]
    of: tuple[type[Session | Cohort], ...] = (Session,)


def _of_eeg(study: Callable[..., Report], *options: str) -> Callable[[Job, Progress], Report]:
    def run(job: Job, progress: Progress) -> Report:
        chosen = {name: job.settings[name] for name in options}
        return study(stored_people.sample(job), progress=progress, **chosen)

    return run


STUDIES = {
    "majority": Study(
        "Majority rule",
        "Can one probe tell whether most of a group attends? Averaging and voting (Fujita and "
        "Touyama, 2017) against the posterior of the live detector’s evidence.",
        forms.MajorityForm,
        _of_eeg(majority.study, "group_size"),
    ),
    "combining": Study(
        "Combining people and choosing electrodes",
        "What do more people, repetitions and electrodes each add? xDAWN, Bayesian LDA and seven "
        "ways to combine scores (Cecotti and Rivet, 2014).",
        forms.CombiningForm,
        _of_eeg(combining.study, "group_size"),
    ),
    "planner": Study(
        "Planner",
        "How many people, which electrodes and how many probes give a majority verdict as accurate "
        "as you need? A forecast from each person’s latest calibration.",
        forms.PlannerForm,
        _of_eeg(planner.study, "wanted"),
        of=(Cohort,),
    ),
    "calibration": Study(
        "Calibration quality",
        "Does a good calibration foretell good accuracy? Each person’s discrimination rate "
        "(Tanaka, 2014) against how they did later.",
        forms.CalibrationForm,
        _of_eeg(discrimination.study),
        of=(Session, Cohort),
    ),
    "indicators": Study(
        "ERP indicators",
        "Which peak of the response best finds each person’s target, and does it change from "
        "early to late, or between two agenda items? Eight indicators (University of Fukui, 2023).",
        forms.IndicatorsForm,
        _of_eeg(indicators.study, "averaged"),
    ),
    # These three are offered on a session's Rounds tab.
    "choice": Study(
        "Fusion rules and ERP indicators",
        "How soon does each way of reading the round find the cell that everyone wanted?",
        rounds.ChoiceStudyForm,
        rounds.of_choice,
        of=(),
    ),
    "decisions": Study(
        "Confidence-weighted decisions",
        "Error and decision time against group size, for each way of weighting the answers "
        "(Valeriani, Poli and Cinel).",
        rounds.RoundStudyForm,
        rounds.of_decision,
        of=(),
    ),
    "trials": Study(
        "Decisions from a table of trials",
        "The study of confidence-weighted decisions, on answers that were collected elsewhere.",
        rounds.TableStudyForm,
        rounds.of_table,
        of=(),
    ),
}


def draft(name: str, about: Session | Cohort, analyst: User, chosen: Mapping[str, Any]) -> Job:
    study = STUDIES[name]
    if not (people := stored_people.people_with_eeg(about, chosen["split"])):
        raise jobs.JobError(stored_people.NOBODY)
    settings = {"format": FORMAT, "study": name, **chosen}
    return jobs.create(KIND, study.title, analyst, about, settings, people)


def run(job: Job, progress: Progress) -> dict[str, Any]:
    try:
        return STUDIES[job.settings["study"]].run(job, progress).to_dict()
    except StudyError as error:
        raise jobs.JobError(str(error)) from error
