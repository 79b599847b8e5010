"""`cbci score`: calibrate on some recordings and score the events of others."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.options import (
    channels_option,
    json_option,
    plain_file_errors,
    reading_options,
    standard_option,
    target_option,
)

if TYPE_CHECKING:
    from analytics.science.p300.calibration import Calibration
    from devices.formats import FileRecording, ReadOptions

_FILE_FLAGS = ("--cohort", "--calibrate", "--apply")
_FILES = click.Path(exists=True, path_type=Path)
_UNPROVED = (
    "The cohort has not proved itself on held-out people, so a live meeting would not count anyone "
    "on it alone. That takes at least three people whose responses are alike."
)


class ManyFilesCommand(click.Command):
    """Reads `--apply a b`, which a shell glob gives, as `--apply a --apply b`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        flag = ""
        for arg in args:
            if arg.startswith("-"):
                flag = arg.partition("=")[0]
            elif flag in _FILE_FLAGS and spread[-1] != flag:
                spread.append(flag)
            spread.append(arg)
        return super().parse_args(ctx, spread)


@click.command(cls=ManyFilesCommand)
@click.option(
    "--cohort",
    "cohort_of",
    multiple=True,
    type=_FILES,
    metavar="PERSON...",
    help="Other people's labelled recordings to start from: a file or a folder for each person.",
)
@click.option(
    "--calibrate",
    "calibrate_on",
    multiple=True,
    type=_FILES,
    metavar="FILE...",
    help="Recordings, or folders of them, in which the person attends to the target.",
)
@click.option(
    "--apply",
    "apply_to",
    required=True,
    multiple=True,
    type=_FILES,
    metavar="FILE...",
    help="Recordings of the same person to score.",
)
@click.option(
    "--learn",
    is_flag=True,
    help="Go on learning from the applied recordings and their labels, as in a live meeting.",
)
@target_option
@standard_option
@channels_option
@reading_options
@json_option
def command(
    cohort_of: tuple[Path, ...],
    calibrate_on: tuple[Path, ...],
    apply_to: tuple[Path, ...],
    learn: bool,
    target: tuple[str, ...],
    standard: tuple[str, ...],
    channels: tuple[str, ...] | None,
    reading: "ReadOptions",
    as_json: bool,
) -> None:
    """Score recorded events with the live detector.

    Each event gets a log-likelihood ratio (LLR): above 0 for an attended target, below 0 against,
    and 0 where the epoch or the calibration is unusable. Give --calibrate, --cohort or both.
    """
    if not cohort_of and not calibrate_on:
        raise click.UsageError("Give --calibrate, --cohort or both.")

    from analytics.science.p300.cohort_files import read_cohort
    from analytics.science.p300.learning import score_meeting, score_newcomer
    from analytics.science.p300.recordings import cut_trials, require_events
    from devices.formats import read_person

    with plain_file_errors():
        training = [run for path in calibrate_on for run in read_person(path, reading)]
        applied = [run for path in apply_to for run in read_person(path, reading)]
        if training:
            require_events(training, target)
            require_events(training, standard)
        require_events(applied, [*target, *standard])
        labelled = cut_trials(training, target, standard, channels) if training else None
        trials = cut_trials(applied, target, standard, labelled.channels if labelled else channels)
        cohort, warnings = (
            read_cohort(cohort_of, target, standard, trials.channels, reading)
            if cohort_of
            else (None, [])
        )

    meeting = trials.epochs, trials.is_target, trials.channels
    if labelled:
        calibration = labelled.calibrate(cohort)
        scores = calibration.score(trials.epochs)
        if learn:
            scores = score_meeting(*meeting, calibration=calibration, cohort=cohort).scores
    else:
        assert cohort is not None
        # Whoever names a cohort wants its scores, so here it need not have proved itself.
        trusted = replace(cohort, is_proved=True)
        learned = (
            score_meeting(*meeting, cohort=trusted)
            if learn
            else score_newcomer(trials.epochs, trials.onsets_s, trials.channels, trusted)
        )
        calibration, scores = learned.calibration, learned.scores

    warnings += [f"{run.name}: {note}" for run in training + applied for note in run.notes]
    if reading.events and len({*cohort_of, *calibrate_on, *apply_to}) > 1:
        warnings.append(f"The events of {reading.events.name} were added to every recording.")
    if _overlap(calibrate_on, apply_to):
        warnings.append("A recording both calibrates and is scored, so its scores are too good.")
    if _overlap(cohort_of, apply_to):
        warnings.append("A scored recording is in the cohort too, so its scores are too good.")
    if cohort and not cohort.is_proved and not labelled:
        warnings.append(_UNPROVED)
    rejected = Counter(reason.value for reason in scores.rejections if reason)
    if rejected:
        reasons = ", ".join(f"{count} {reason}" for reason, count in rejected.most_common())
        warnings.append(f"{rejected.total()} of {len(scores.llr)} epochs score 0: {reasons}.")
    for warning in dict.fromkeys(warnings):
        click.echo(warning, err=True)

    result = {
        "calibration": {
            "verdict": calibration.verdict.value,
            "advice": calibration.advice,
            "auc": calibration.auc,
            "balanced_rate": calibration.balanced_rate,
            "training_rate": calibration.training_rate,
            "discrimination_rate": _tanakas_rate(training, target, standard, calibration)
            if as_json
            else None,
            "separation": calibration.separation if calibration.slope else 0.0,
            "channels": calibration.channels,
            "basis": asdict(calibration.basis),
        },
        "cohort": cohort
        and {"people": cohort.people, "is_proved": cohort.is_proved, "auc": cohort.auc},
        "events": [
            {"file": name, "onset_s": onset_s, "code": code, "llr": llr, "rejection": reason}
            for name, onset_s, code, llr, reason in zip(
                trials.run_names,
                trials.onsets_s,
                trials.codes,
                scores.llr.tolist(),
                scores.rejections,
                strict=True,
            )
        ],
        "rejected": rejected,
    }
    click.echo(json.dumps(result) if as_json else "\n".join(_describe(result)))


def _tanakas_rate(
    runs: "list[FileRecording]",
    target: tuple[str, ...],
    standard: tuple[str, ...],
    calibration: "Calibration",
) -> float | None:
    """The rate of `cbci study calibration`, on the calibration's runs and channels."""
    from analytics.science.experiments.report import StudyError
    from analytics.science.experiments.sample import relabelled
    from analytics.science.p300.recordings import select_channels
    from analytics.science.papers.discrimination import discrimination_rate

    if calibration.auc is None:
        return None
    channels = [calibration.channels[row] for row in calibration.used_rows]
    try:
        return discrimination_rate(
            [select_channels(run, channels) for run in relabelled(runs, target, standard)]
        )
    except StudyError:
        return None


def _overlap(sources: tuple[Path, ...], scored: tuple[Path, ...]) -> bool:
    """Whether a path is in both, or is a run inside a folder of the other."""
    pairs = product(map(Path.resolve, sources), map(Path.resolve, scored))
    return any(one in (other, other.parent) or one.parent == other for one, other in pairs)


def _describe(result: dict[str, Any]) -> Iterator[str]:
    calibration = result["calibration"]
    yield "Calibration: {verdict}. {advice}".format(**calibration)
    if calibration["auc"] is not None:
        yield "Cross-validated AUC {auc:.2f}, balanced rate {balanced_rate:.0f}%.".format(
            **calibration
        )
    if cohort := result["cohort"]:
        proof = "has proved itself" if cohort["is_proved"] else "has not proved itself"
        auc = "" if cohort["auc"] is None else f" Held-out AUC {cohort['auc']:.2f}."
        yield f"The cohort of {cohort['people']} {proof}.{auc}"
    file = None
    for event in result["events"]:
        if event["file"] != file:
            file = event["file"]
            yield f"\n{file}\n  Onset (s)  Code           LLR"
        line = "{onset_s:>11.3f}  {code:<12} {llr:>+5.2f}".format(**event)
        yield f"{line}  {event['rejection'] or ''}".rstrip()
    yield "\n  Code         Events  Above 0  Mean LLR"
    for code in sorted({event["code"] for event in result["events"]}):
        llrs = [event["llr"] for event in result["events"] if event["code"] == code]
        yield f"  {code:<12} {len(llrs):>6} {sum(llr > 0 for llr in llrs):>8} {fmean(llrs):>+9.2f}"
    auc = "" if calibration["auc"] is None else f", with an AUC of {calibration['auc']:.2f}"
    yield f"The calibration was {calibration['verdict']}{auc}."
