"""Read the loudness of speech from audio files, or from tables of `time_s,loudness`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.formats.folders import TEXT_SUFFIXES
from devices.formats.limits import check_file
from devices.formats.losses import Floats
from devices.formats.readers import blaming
from devices.formats.recording import FormatError
from devices.formats.table import Table, read_table

RATE_HZ = 64
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff")
LONGEST_S = 12 * 3600
_SLOWEST_HZ = 20
_LONGEST_NAME = 32
_SOURCE_COLUMN = re.compile(r"loudness[_ ](\w.*)", re.IGNORECASE)
_BLOCK_VALUES = 2**20
# A time this close to the grid is on it, however few decimals it was written with.
_ON_GRID_S = 0.0006


@dataclass(frozen=True, eq=False)
class Loudness:
    """Value k is the RMS amplitude in the 1/64 s centred on time k / 64, or NaN if there is none.

    `notes` say what the reader assumed or mended.
    """

    values: NDArray[np.float32]
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.values) / RATE_HZ


@dataclass(frozen=True, eq=False)
class Talk:
    """The values of each source of sound, by its name. Each of the `notes` names its file."""

    sources: dict[str, NDArray[np.float32]]
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return max(map(len, self.sources.values())) / RATE_HZ


def read_loudness(path: str | Path) -> Loudness:
    """The loudness in a table, if the name ends as text does, and otherwise in an audio file."""
    (loudness,) = _read(Path(path), is_split=False).values()
    return loudness


def read_sources(paths: Sequence[Path], most: int) -> Talk:
    """Read up to `most` sources of sound, and give each a short name of its own.

    A file is one source, unless it is a table with several columns that are named `loudness_NAME`.
    """
    too_many = f"A talk has at most {most} sources of sound."
    if len(paths) > most:
        raise FormatError(too_many)
    sources: dict[str, NDArray[np.float32]] = {}
    notes: list[str] = []
    for number, path in enumerate(paths):
        if path.resolve() in {earlier.resolve() for earlier in paths[:number]}:
            raise FormatError(f"{path.name} is given twice. Give each source of sound once.")
        for label, loudness in _read(path, is_split=True).items():
            plain = re.sub(r"[^\w.-]+", "_", label)[:_LONGEST_NAME]
            numbered = (f"{plain}-{n}" if n > 1 else plain for n in count(1))
            sources[next(name for name in numbered if name not in sources)] = loudness.values
            notes += [f"{path.name}: {note}" for note in loudness.notes]
        if len(sources) > most:
            raise FormatError(f"{path.name}: {too_many}")
    return Talk(sources, tuple(dict.fromkeys(notes)))


def _read(path: Path, is_split: bool) -> dict[str, Loudness]:
    with blaming(path.name), np.errstate(all="ignore"):
        if path.suffix.lower() in TEXT_SUFFIXES:
            table = read_table(path)
            times, whole = _columns(table)
            columns = (_source_columns(table) if is_split else {}) or {path.stem: whole}
            found = {name: _from_table(table, times, column) for name, column in columns.items()}
        else:
            found = {path.stem: _from_audio(check_file(path))}
        if not any((loudness.values > 0).any() for loudness in found.values()):
            raise FormatError("It is silent from start to end.")
        return found


def _from_audio(path: Path) -> Loudness:
    import soundfile

    with path.open("rb") as file:
        try:
            audio = soundfile.SoundFile(file)
        except soundfile.LibsndfileError as error:
            raise FormatError(
                "It is not audio that can be read. Save it as WAV, FLAC, Ogg or MP3, or give a "
                ".csv file with the columns time_s and loudness."
            ) from error
        with audio:
            squares, counts = np.zeros((2, LONGEST_S * RATE_HZ + 1))
            done = 0
            # The length in a header can be missing or wrong, so read until nothing comes.
            while len(block := audio.read(_BLOCK_VALUES // audio.channels, always_2d=True)):
                _check_length((done + len(block)) / audio.samplerate)
                frames = np.arange(done, done + len(block))
                numbers = (2 * RATE_HZ * frames + audio.samplerate) // (2 * audio.samplerate)
                span, own = slice(numbers[0], numbers[-1] + 1), numbers - numbers[0]
                squares[span] += np.bincount(own, block.mean(axis=1) ** 2)
                counts[span] += np.bincount(own)
                done += len(block)
            length = round(done / audio.samplerate * RATE_HZ)
    return Loudness(np.sqrt(squares[:length] / counts[:length]).astype(np.float32))


def _from_table(table: Table, time_column: int, loudness_column: int) -> Loudness:
    notes = list(table.notes)
    times_s, values = table.numbers(time_column), table.numbers(loudness_column)
    timed = np.isfinite(times_s)
    times_s, values, lines = times_s[timed], values[timed], table.lines[timed]
    if len(times_s) < 2:
        raise FormatError("Fewer than two of its rows have a time.")
    if len(back := np.flatnonzero(np.diff(times_s) <= 0)):
        raise FormatError(f"Line {lines[back[0] + 1]}: the time is no later than the one before.")
    if (period_s := float(np.median(np.diff(times_s)))) > 1.01 / _SLOWEST_HZ:
        raise FormatError(
            f"Its rows are {period_s:.3g} s apart. Times must be in seconds, with at least "
            f"{_SLOWEST_HZ} rows a second."
        )
    if times_s[0] > LONGEST_S:
        notes.append("Its times are not from 0, so its first row was taken as the start.")
        times_s = times_s - times_s[0]
    _check_length(times_s[-1])
    values = _amplitudes(np.where(np.isfinite(values), values, np.nan), notes)
    return Loudness(_on_grid(times_s, values, period_s).astype(np.float32), tuple(notes))


def _columns(table: Table) -> tuple[int, int]:
    names = [name.strip().lower() for name in table.names]
    times = [column for column, name in enumerate(names) if name.startswith("time")]
    values = [column for column, name in enumerate(names) if name.startswith("loudness")]
    if times and values:
        return times[0], values[0]
    if len(table.columns) == 2 and times != [1] and values != [0]:
        return 0, 1
    found = ", ".join(table.names[:8]) or f"{len(table.columns)} without names"
    raise FormatError(f"It needs the columns time_s and loudness, but has {found}.")


def _source_columns(table: Table) -> dict[str, int]:
    """Return the column of each source, or none unless the table has several."""
    columns: dict[str, int] = {}
    for column, name in enumerate(map(str.strip, table.names)):
        if named := _SOURCE_COLUMN.fullmatch(name):
            if named[1] in columns:
                raise FormatError(f"Two of its columns are called {name[:40]}.")
            columns[named[1]] = column
    return columns if len(columns) > 1 else {}


def _amplitudes(values: Floats, notes: list[str]) -> Floats:
    known = values[np.isfinite(values)]
    if not (known < 0).any():
        return values
    if np.mean(known < 0) > 0.9:
        raise FormatError("Its loudness is negative, as decibels are. Give it as an amplitude.")
    if np.mean(known < 0) > 0.25:
        notes.append("Much of its loudness is negative, so its quietest part was taken as 0.")
        values = values - np.percentile(known, 1)
    # Filters leave a little below 0.
    return values.clip(0)


def _on_grid(times_s: Floats, values: Floats, period_s: float) -> Floats:
    length = max(round((times_s[-1] + period_s) * RATE_HZ), 0)
    numbers = np.round(times_s * RATE_HZ).clip(-1).astype(int)
    if period_s < 0.6 / RATE_HZ:
        kept = (numbers >= 0) & np.isfinite(values)
        squares = np.bincount(numbers[kept], values[kept] ** 2, length)
        return np.asarray(np.sqrt(squares / np.bincount(numbers[kept], None, length))[:length])
    if np.abs(times_s - numbers / RATE_HZ).max() < _ON_GRID_S:
        times_s = numbers / RATE_HZ
    grid_s = np.arange(length) / RATE_HZ
    after = np.searchsorted(times_s, grid_s).clip(1, len(times_s) - 1)
    nearest_s = np.minimum(np.abs(times_s[after] - grid_s), np.abs(times_s[after - 1] - grid_s))
    return np.where(nearest_s < 0.9 * period_s, np.interp(grid_s, times_s, values), np.nan)


def _check_length(duration_s: float) -> None:
    if duration_s > LONGEST_S:
        raise FormatError(f"It is longer than the limit of {LONGEST_S // 3600} hours.")
