"""A cohort from other people's recordings on disk."""

from collections.abc import Sequence
from pathlib import Path

from analytics.science.p300.cohort import Cohort
from analytics.science.p300.recordings import cut_trials, require_events, select_channels
from analytics.science.p300.summary import Summary, rows_of
from devices.formats import FormatError, ReadOptions, read_person
from participants.spreadsheets import SpreadsheetError, read_sheet

TARGETS_FILE = "targets.csv"


def read_cohort(
    people: Sequence[Path],
    target: Sequence[str],
    standard: Sequence[str],
    channels: Sequence[str],
    reading: ReadOptions | None = None,
) -> tuple[Cohort, list[str]]:
    """Return the cohort on `channels`, and notes on whoever was left out or had their own target.

    Each person is a recording or a folder of runs. Raise FormatError if nobody can be used.
    """
    members, notes = [], []
    for path in {path.resolve(): path for path in people}.values():
        own_target, own_standard = _own_codes(path, target, standard)
        if own_target != target:
            notes.append(f"{path}: the target is '{own_target[0]}', as {TARGETS_FILE} says.")
        found = _summarise(path, own_target, own_standard, channels, reading)
        if isinstance(found, Summary):
            members.append([found])
        else:
            notes.append(f"{path} is left out of the cohort. {found}")
    if (cohort := Cohort.of(members, channels)) is None:
        raise FormatError(" ".join(["Nobody in the cohort can be used.", *notes]))
    if cohort.people < len(members):
        lacking, needed = len(members) - cohort.people, ", ".join(cohort.channels)
        notes.append(f"The cohort leaves out {lacking} who lack a usable one of {needed}.")
    return cohort, notes


def read_targets(path: Path) -> dict[str, str]:
    """Read a table whose first two columns are a recording's name and that person's target."""
    try:
        rows = [cells for _, cells in read_sheet(path.read_bytes()).rows()]
    except (OSError, SpreadsheetError) as error:
        raise FormatError(f"Cannot read {path}: {error}") from error
    return {row[0]: row[1] for row in rows if len(row) > 1 and row[1]}


def _own_codes(
    person: Path, target: Sequence[str], standard: Sequence[str]
) -> tuple[Sequence[str], Sequence[str]]:
    """A table beside the person may pick their target from the codes. The rest are standards."""
    table = person.parent / TARGETS_FILE
    listed = read_targets(table).get(person.name, "") if table.is_file() else ""
    codes = [*target, *standard]
    own = [code for code in codes if "".join(code.split()) == "".join(listed.split())]
    if not own or own == list(target):
        return target, standard
    return own, [code for code in codes if code not in own]


def _summarise(
    person: Path,
    target: Sequence[str],
    standard: Sequence[str],
    channels: Sequence[str],
    reading: ReadOptions | None,
) -> Summary | str:
    """Return the person's summary, or why there is none. A file that cannot be read is an error."""
    runs = read_person(person, reading)
    shared = [runs[0].channels[r] for r in rows_of(channels, runs[0].channels) if r is not None]
    if not shared:
        return f"It has none of the channels {', '.join(channels)}."
    try:
        require_events(runs, target)
        require_events(runs, standard)
        runs = [select_channels(run, shared) for run in runs]
    except FormatError as error:
        return str(error)
    calibration = cut_trials(runs, target, standard).calibrate()
    return calibration.summary or calibration.advice
