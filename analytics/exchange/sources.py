"""From files, folders and archives to a list of runs, each with a guess at whose it is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.exchange import own_export
from analytics.exchange.import_plan import ReadSettings
from devices.formats import FileRecording, FormatError, find_people, read_recording, unpack
from devices.formats.limits import MAX_UNPACKED_BYTES, MIB
from devices.formats.loudness import Talk
from devices.protocol import MIN_RATE_HZ

MOST_RUNS = 500


@dataclass(frozen=True)
class RunFile:
    """`events` is a table of events that does not bear the run's name."""

    name: str
    person: str
    path: Path
    events: Path | None = None

    @cached_property
    def layout(self) -> own_export.Layout | None:
        return own_export.layout_of(self.path)

    def read(self, reading: ReadSettings) -> FileRecording:
        recording = read_recording(self.path, reading.options(self.events))
        if recording.rate_hz < MIN_RATE_HZ:
            raise FormatError(
                f"{recording.name}: A sampling rate of {recording.rate_hz:g} Hz is too slow for a "
                f"P300. An import needs {MIN_RATE_HZ} Hz or more."
            )
        return recording


@dataclass(frozen=True)
class Sources:
    """All that an import reads. `speech` is the talk that everyone listened to, if there is one."""

    runs: list[RunFile]
    speech: Talk | None = None


@contextmanager
def runs_in(sources: Sequence[Path]) -> Iterator[list[RunFile]]:
    """A file is one person. A folder or archive is one person's runs, or holds people's folders."""
    with TemporaryDirectory(prefix="cbci-") as scratch:
        runs: list[RunFile] = []
        for number, source in enumerate(sources):
            for person, paths in _people(source, Path(scratch).resolve() / str(number)).items():
                taken = {run.person for run in runs}
                numbered = (f"{person} ({n})" if n > 1 else person for n in count(1))
                name = next(name for name in numbered if name not in taken)
                runs += [RunFile(label, name, path) for label, path in paths.items()]
            if len(runs) > MOST_RUNS:
                raise FormatError(f"An import takes at most {MOST_RUNS} recordings.")
        yield runs


def _people(source: Path, scratch: Path) -> dict[str, dict[str, Path]]:
    if source.is_dir():
        folder = source.resolve()
        title = folder.name
    elif source.suffix.lower() == ".zip":
        folder, title = scratch / source.stem.lstrip("."), source.name
        folder.mkdir(parents=True)
        unpack(source, folder)
        unpacked = (path for path in scratch.parent.rglob("*") if path.is_file())
        if sum(path.stat().st_size for path in unpacked) > MAX_UNPACKED_BYTES:
            raise FormatError(f"The archives unpack to over {MAX_UNPACKED_BYTES // MIB:,} MiB.")
    else:
        return {source.stem: {source.name: source}}
    try:
        people = find_people(folder)
    except FormatError as error:
        raise FormatError(f"{title}: {error}") from error
    return {
        person: {f"{title}/{path.relative_to(folder)}": path for path in paths}
        for person, paths in people.items()
    }
