"""Uploaded files wait in the default storage, as the web server and a worker may share no disk."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile

from analytics.exchange.sources import RunFile, runs_in
from analytics.models import Job
from devices.formats import FormatError, find_people
from devices.formats.limits import MIB, inside

LARGEST_BYTES = 1024 * MIB
MOST_FILES = 100
_EVENTS_TABLE = re.compile(r".*(events?|markers?)\.(csv|tsv|txt)", re.IGNORECASE)


def keep(job: Job, files: Sequence[UploadedFile]) -> None:
    """By number, since a storage may change a name that a header refers to."""
    for number, file in enumerate(files):
        default_storage.save(f"{job.folder}/{number}", file)


@contextmanager
def runs_of(job: Job, names: Sequence[str]) -> Iterator[list[RunFile]]:
    """The runs in a job's uploads, on this machine's disk for the length of the block."""
    with TemporaryDirectory(prefix="cbci-") as scratch:
        files = [inside(Path(scratch).resolve(), name) for name in names]
        for number, file in enumerate(files):
            with default_storage.open(f"{job.folder}/{number}") as kept, file.open("wb") as copy:
                shutil.copyfileobj(kept, copy)
        with runs_in(_sources(files)) as runs:
            tables = [file for file in files if _EVENTS_TABLE.fullmatch(file.name)]
            if len(runs) == len(tables) == 1 and runs[0].path != tables[0]:
                runs = [replace(runs[0], events=tables[0])]
            yield runs


def _sources(files: list[Path]) -> list[Path]:
    """Recordings and archives, without the files that only go with them."""
    archives = sorted(file for file in files if file.suffix.lower() == ".zip")
    try:
        (recordings,) = find_people(files[0].parent).values()
    except FormatError:
        return archives or files  # A reader can say better what is wrong with each.
    return recordings + archives
