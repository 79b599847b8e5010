"""Read a file, a folder or an archive with the reader that suits it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from devices.formats import brainvision, edf, eeglab, fif, gdf, text, xdf
from devices.formats.archives import unpack
from devices.formats.channels import UNITS, microvolts_per
from devices.formats.conversion import Contents, assemble
from devices.formats.folders import TEXT_SUFFIXES, find_people
from devices.formats.limits import check_file, check_rate
from devices.formats.recording import FileRecording, FormatError, ReadOptions
from devices.formats.sidecars import apply_sidecars
from participants.spreadsheets import SpreadsheetError

_READERS: dict[str, Callable[[Path, ReadOptions], Contents]] = {
    ".fif": fif.read,
    ".vhdr": brainvision.read,
    ".edf": edf.read,
    ".bdf": edf.read,
    ".gdf": gdf.read,
    ".set": eeglab.read,
    ".xdf": xdf.read,
    **dict.fromkeys(TEXT_SUFFIXES, text.read),
}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def read_recording(path: str | Path, options: ReadOptions | None = None) -> FileRecording:
    """The recording in a file, or the only one in a folder or zip archive."""
    with _runs(Path(path)) as runs:
        if len(runs) > 1:
            names = _some([run.name for run in runs])
            raise FormatError(
                f"{Path(path).name} holds {len(runs)} recordings ({names}). Name one."
            )
        return _read_file(runs[0], options or ReadOptions())


def read_person(path: str | Path, options: ReadOptions | None = None) -> list[FileRecording]:
    """One person's runs, from a file, or from a folder or zip archive in natural name order."""
    options = options or ReadOptions()
    with _runs(Path(path)) as runs:
        if options.events and len(runs) > 1:
            raise FormatError(
                f"One events file cannot serve {len(runs)} runs. Put RUN_events.csv beside each."
            )
        return [_read_file(run, options) for run in runs]


@contextmanager
def _runs(path: Path) -> Iterator[list[Path]]:
    if not path.exists():
        raise FormatError(f"There is no file or folder {path}.")
    if path.is_dir():
        yield _only_person(path, path.name)
    elif path.suffix.lower() == ".zip":
        with TemporaryDirectory(prefix="cbci-") as folder:
            unpack(path, Path(folder))
            yield _only_person(Path(folder), path.name)
    else:
        yield [path]


def _only_person(folder: Path, name: str) -> list[Path]:
    with blaming(name):
        people = find_people(folder)
        if len(people) > 1:
            raise FormatError(
                f"It holds {len(people)} people ({_some(list(people))}). Name one's folder."
            )
        return next(iter(people.values()))


def _read_file(path: Path, options: ReadOptions) -> FileRecording:
    suffix = path.suffix.lower()
    with blaming(path.name), np.errstate(all="ignore"):
        if suffix in _HEADERS:
            raise FormatError(f"It is part of a set. Open its {_HEADERS[suffix]} file.")
        if suffix not in _READERS:
            raise FormatError(f"Its type is not one of {', '.join(_READERS)} or .zip.")
        _check_options(options)
        contents = _READERS[suffix](check_file(path).absolute(), options)
        return assemble(path.name, *apply_sidecars(path, contents, options))


def _check_options(options: ReadOptions) -> None:
    if options.rate_hz is not None:
        check_rate(options.rate_hz)
    if options.unit and microvolts_per(options.unit) is None:
        raise FormatError(f"The unit {options.unit!r} is not one of {', '.join(UNITS)}.")
    if not all(options.channels or ()):
        raise FormatError("One of the channel names given is empty.")


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Make every failure a FormatError that names the file."""
    try:
        yield
    except FormatError as error:
        if not str(error).startswith(name):
            error.args = (f"{name}: {error}", *error.args[1:])
        raise
    except SpreadsheetError as error:
        raise FormatError(f"{name}: {error}") from error
    except OSError as error:
        raise FormatError(f"{name} cannot be read: {error.strerror or error}.") from error
    except Exception as error:  # On damaged files, the libraries raise every kind there is.
        raise FormatError(f"{name} is damaged or cut short ({str(error)[:200]}).") from error


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
