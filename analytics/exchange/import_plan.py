"""What an import is told to do. It is stored as the job's settings."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, field_validator

from devices.formats import ReadOptions
from participants.models import Purpose

KIND = "import"
# An import stores raw EEG and makes a group estimate from it, so no basis can leave these out.
NEEDED_PURPOSES = (Purpose.LIVE, Purpose.KEEP_RAW)
# Nobody knows which tones an imported file had, so it never helps a newcomer.
IMPORT_PURPOSES = (*NEEDED_PURPOSES, Purpose.RESEARCH)

T = TypeVar("T")


class ReadSettings(BaseModel):
    """What the files don't say. It holds for all of them."""

    rate_hz: float | None = None
    unit: str | None = None
    channel_names: list[str] = []
    stream: str | None = None

    def options(self, events: Path | None) -> ReadOptions:
        names = tuple(self.channel_names) or None
        return ReadOptions(self.rate_hz, self.unit, names, events, self.stream)


class ImportPlan(BaseModel):
    """`people[i]` names whose the i-th run is, and is empty for a run to leave out.

    `speech` names the files of the talk that everyone listened to, if there is one.
    """

    version: Literal[1, 2] = 2
    uploads: list[str] = []
    speech: list[str] = []
    uploaded_by: str = ""
    reading: ReadSettings = ReadSettings()
    people: list[str] = []
    target: list[str] = []
    standard: list[str] = []
    without_events: bool = False
    channels: list[str] = []
    has_pictures: bool = False
    is_simulated: bool = False
    is_answered: bool = False
    basis: str = ""
    purposes: list[Purpose] = []

    @field_validator("speech", mode="before")
    @classmethod
    def _as_list(cls, speech: str | list[str]) -> list[str]:
        """Version 1 held one name, which was empty if there was no talk."""
        return [speech] * bool(speech) if isinstance(speech, str) else speech

    def by_person(self, runs: Sequence[T]) -> dict[str, list[T]]:
        grouped = defaultdict(list)
        for person, run in zip(self.people, runs, strict=True):
            if person:
                grouped[person].append(run)
        return dict(grouped)
