"""What our BIDS export notes about each run, so that an import can score it as it was scored."""

import csv
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field, FiniteFloat

from devices.blocks import Block
from devices.formats import FormatError

KEY = "CBCIWeb"
_OF_TONES = (Block.IGNORE, Block.ATTEND, Block.MEETING)
_LONGEST_SESSION_S = 30 * 86400


_Time = Annotated[FiniteFloat, Field(gt=-_LONGEST_SESSION_S, lt=_LONGEST_SESSION_S)]


class ExportedCheck(BaseModel):
    """An attention check, with its times from the session's start."""

    cue_s: _Time
    end_s: _Time
    first_probe: int = Field(ge=0, lt=2**31)
    probes: int = Field(ge=1, le=100)


class About(BaseModel):
    """It is in the run's sidecar. `start_s` is its first sample, from the session's start.

    Version 1 had neither `has_pictures` nor `checks`.
    """

    version: Literal[1, 2] = 2
    start_s: _Time
    refines_models: bool
    has_pictures: bool = False
    checks: list[ExportedCheck] = Field(default=[], max_length=10_000)


class _Sidecar(BaseModel):
    about: About | None = Field(default=None, validation_alias=KEY)


class Layout(NamedTuple):
    """`tones` gives the block and the probe of the tone at each sample."""

    about: About
    tones: dict[int, tuple[Block, int | None]]


def layout_of(run: Path) -> Layout | None:
    """Return None for a run that comes from anywhere else."""
    sidecar = run.with_suffix(".json")
    if not (run.stem.endswith("_eeg") and sidecar.is_file()):
        return None
    if KEY.encode() not in (content := sidecar.read_bytes()):
        return None
    events = run.with_name(f"{run.stem.removesuffix('_eeg')}_events.tsv")
    try:
        about = _Sidecar.model_validate_json(content.decode("utf-8-sig")).about
        lines = events.read_text("utf-8-sig").splitlines() if events.is_file() else []
        tones = {
            int(row["sample"]): (Block(row["block"]), _number(row["probe"]))
            for row in csv.DictReader(lines, delimiter="\t")
            if row["block"] in _OF_TONES
        }
    except (KeyError, TypeError, ValueError) as error:
        raise FormatError(
            f"{run.name}: Its sidecar or events were changed after the export. Export it again, "
            f"or delete {KEY} from {sidecar.name} to import it as any other file."
        ) from error
    return Layout(about, tones) if about else None


def _number(cell: str) -> int | None:
    return None if cell == "n/a" else int(cell)
