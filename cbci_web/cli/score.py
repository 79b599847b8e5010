"""`cbci score`: calibrate on some recordings and score the events of others."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from cbci_web.commands.options import (
    channels_option,
    json_option,
    plain_file_errors,
    standard_option,
    target_option,
)

_FILE_FLAGS = ("--calibrate", "--apply")
_FILES = click.Path(exists=True, path_type=Path)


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
    "--calibrate",
    "calibrate_on",
    required=True,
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
@target_option
@standard_option
@channels_option
@json_option
def command(
    calibrate_on: tuple[Path, ...],
    apply_to: tuple[Path, ...],
    target: tuple[str, ...],
    standard: tuple[str, ...],
    channels: tuple[str, ...] | None,
    as_json: bool,
) -> None:
    """Score recorded events with the live detector.

    Each event gets a log-likelihood ratio (LLR): above 0 for an attended target, below 0 against,
    and 0 where the epoch or the calibration is unusable.
    """
    from analytics.science.p300.recordings import cut_trials, require_events
    from devices.formats import read_person

    with plain_file_errors():
        training = [run for path in calibrate_on for run in read_person(path)]
        applied = [run for path in apply_to for run in read_person(path)]
        require_events(training, target)
        require_events(training, standard)
        require_events(applied, [*target, *standard])
        calibration = cut_trials(training, target, standard, channels).calibrate()
        trials = cut_trials(applied, target, standard, calibration.channels)
    scores = calibration.score(trials.epochs)

    warnings = [f"{run.name}: {note}" for run in training + applied for note in run.notes]
    if {path.resolve() for path in calibrate_on} & {path.resolve() for path in apply_to}:
        warnings.append("A recording both calibrates and is scored, so its scores are too good.")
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
            "discrimination_rate": calibration.discrimination_rate,
            "channels": calibration.channels,
        },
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


def _describe(result: dict[str, Any]) -> Iterator[str]:
    calibration = result["calibration"]
    yield "Calibration: {verdict}. {advice}".format(**calibration)
    if calibration["auc"] is not None:
        yield "Cross-validated AUC {auc:.2f}, balanced rate {balanced_rate:.0f}%.".format(
            **calibration
        )
    file = None
    for event in result["events"]:
        if event["file"] != file:
            file = event["file"]
            yield f"\n{file}\n  Onset (s)  Code           LLR"
        line = "{onset_s:>11.3f}  {code:<12} {llr:>+5.2f}".format(**event)
        yield f"{line}  {event['rejection'] or ''}".rstrip()
