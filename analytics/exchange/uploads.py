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

from analytics.exchange.import_plan import ImportPlan
from analytics.exchange.sources import Sources, runs_in
from analytics.models import Job
from analytics.science.speech.steps import MOST_SOURCES
from devices.formats import FormatError, find_people
from devices.formats.limits import MIB, inside
from devices.formats.loudness import Talk, read_sources

LARGEST_BYTES = 1024 * MIB
MOST_FILES = 100
_EVENTS_TABLE = re.compile(r".*(events?|markers?)\.(csv|tsv|txt)", re.IGNORECASE)


def keep(job: Job, files: Sequence[UploadedFile], speech: Sequence[UploadedFile]) -> None:
    """By number, since a storage may change a name that a header refers to."""
    for number, file in enumerate(files):
        default_storage.save(f"{job.folder}/{number}", file)
    for number, file in enumerate(speech):
        default_storage.save(f"{job.folder}/{_speech_key(number)}", file)


@contextmanager
def sources_of(job: Job, plan: ImportPlan) -> Iterator[Sources]:
    """What is in a job's uploads. The runs are on this machine's disk while the block lasts."""
    speech = _speech(job, plan.speech) if plan.speech else None
    with TemporaryDirectory(prefix="cbci-") as scratch:
        files = [_fetch(job, str(n), scratch, name) for n, name in enumerate(plan.uploads)]
        with runs_in(_recordings(files)) as runs:
            tables = [file for file in files if _EVENTS_TABLE.fullmatch(file.name)]
            if len(runs) == len(tables) == 1 and runs[0].path != tables[0]:
                runs = [replace(runs[0], events=tables[0])]
            yield Sources(runs, speech)


def _speech(job: Job, names: Sequence[str]) -> Talk:
    with TemporaryDirectory(prefix="cbci-") as scratch:
        files = [_fetch(job, _speech_key(n), scratch, name) for n, name in enumerate(names)]
        return read_sources(files, MOST_SOURCES)


def _speech_key(number: int) -> str:
    return f"speech-{number}" if number else "speech"


def _fetch(job: Job, kept_as: str, folder: str, name: str) -> Path:
    """Copy an upload into a folder, under the name that it was uploaded with."""
    file = inside(Path(folder).resolve(), name)
    with default_storage.open(f"{job.folder}/{kept_as}") as kept, file.open("wb") as copy:
        shutil.copyfileobj(kept, copy)
    return file


def _recordings(files: list[Path]) -> list[Path]:
    """Recordings and archives, without the files that only go with them."""
    archives = sorted(file for file in files if file.suffix.lower() == ".zip")
    try:
        (recordings,) = find_people(files[0].parent).values()
    except FormatError:
        return archives or files  # A reader can say better what is wrong with each.
    return recordings + archives
