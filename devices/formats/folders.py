"""Find the people in a folder, and each person's runs."""

import re
from pathlib import Path

from devices.formats.cells import parse_number
from devices.formats.channels import Kind, kind_of
from devices.formats.limits import inside
from devices.formats.recording import FormatError
from devices.formats.table import is_from_sd_card
from participants.spreadsheets import SpreadsheetError, read_sheet

BINARY_SUFFIXES = (".fif", ".vhdr", ".edf", ".bdf", ".gdf", ".set", ".xdf")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SIDE_FOLDERS = ("__MACOSX", "code", "derivatives", "sourcedata", "stimuli")
_SIDE_TEXT = re.compile(
    r"(^|[-_. ])(events?|markers?|channels|electrodes|scans|sessions|participants|beh)$"
)
_SIDE_FIF = re.compile(r"[-_](epo|ave|eve|ica|cov|annot|trans|fwd|inv|proj)$|_split-(?!0*1_)")
_MAX_DEPTH = 8


def find_people(folder: str | Path) -> dict[str, list[Path]]:
    """Each person's runs, in natural order, for a BIDS data set or a folder of people's folders.

    Recordings that lie directly in `folder` are the runs of one person, who takes its name.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise FormatError(f"There is no folder {folder.name}.")
    try:
        people = _people(folder.resolve(), _MAX_DEPTH)
    except OSError as error:
        raise FormatError(f"{folder.name} cannot be listed: {error.strerror}.") from error
    if not people:
        suffixes = ", ".join(BINARY_SUFFIXES + TEXT_SUFFIXES)
        raise FormatError(f"There is no recording ({suffixes}) in it.")
    return people


def _people(folder: Path, depth: int) -> dict[str, list[Path]]:
    entries = sorted(folder.iterdir(), key=_natural)
    entries = [entry for entry in entries if not entry.name.startswith((".", "~$"))]
    folders = [entry for entry in entries if entry.is_dir() and entry.name not in _SIDE_FOLDERS]
    if subjects := [entry for entry in folders if entry.name.startswith("sub-")]:
        folders = subjects
    elif runs := [entry for entry in entries if _is_run(entry)]:
        return {folder.name: runs}
    if folder.name.startswith(("sub-", "ses-")) and not subjects:
        folders = [entry for entry in folders if entry.name.startswith(("eeg", "ses-"))] or folders

    found = {
        child.name: people
        for child in (folders if depth else [])
        if (people := _people(inside(folder, child.name), depth - 1))
    }
    if found and all(name == "eeg" or name.startswith("ses-") for name in found):
        return {folder.name: [run for p in found.values() for runs in p.values() for run in runs]}
    if len(found) == 1:
        return next(iter(found.values()))
    return {
        child if len(people) == 1 else f"{child}/{name}": runs
        for child, people in found.items()
        for name, runs in people.items()
    }


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower())


def _is_run(path: Path) -> bool:
    suffix, stem = path.suffix.lower(), path.stem.lower()
    if suffix not in BINARY_SUFFIXES + TEXT_SUFFIXES:
        return False
    if not inside(path.parent, path.name).is_file():
        return False
    if suffix == ".fif":
        first_part = path.with_stem(re.sub(r"(?<=.)-\d+$", "", path.stem))
        return not _SIDE_FIF.search(stem) and (first_part == path or not first_part.exists())
    if suffix in TEXT_SUFFIXES:
        is_bids_table = suffix == ".tsv" and stem.startswith("sub-")
        return not is_bids_table and not _SIDE_TEXT.search(stem) and _holds_samples(path)
    return True


def _holds_samples(path: Path) -> bool:
    """Whether the text starts like a long table of numbers, unlike notes or a list of targets."""
    if is_from_sd_card(path):
        return True  # Its reader says how to convert it.
    with path.open("rb") as file:
        start = file.read(2**16)
    try:
        rows = [cells for _, cells in read_sheet(start).rows()]
    except SpreadsheetError:
        return True  # Let its reader say what is wrong, rather than lose a run in silence.
    if rows and _names_other_sensors(rows[0], rows[-1]):
        return False
    cells = [cell for row in rows[-50:] for cell in row if cell]
    return len(rows) > 20 and sum(parse_number(c) is not None for c in cells) > 0.6 * len(cells)


def _names_other_sensors(header: list[str], last: list[str]) -> bool:
    """Whether the first row names every column, and none is EEG, as in a file of motion."""
    is_header = len(header) >= max(2, len(last)) and not any(":" in name for name in header)
    return is_header and all(kind_of(name) is not Kind.EEG for name in header if name)
