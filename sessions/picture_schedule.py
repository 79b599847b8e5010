"""The pictures that people count in place of tones.

Four pictures come equally often, and only the instruction makes one of them the target. Each check
draws its own target, and a calibration has each picture counted in turn. So every picture is also
seen without being counted, and what it evokes by itself cancels, as in an ignore block.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, islice

from sessions import schedule
from sessions.schedule import Tone

# static/js/pictures/shapes.js draws them.
NAMES = ("star", "square", "triangle", "cross")
CODES = TARGET, STANDARD = "picture_target", "picture_standard"
# What each of the product's own codes means.
IS_TARGET = {TARGET: True, STANDARD: False, schedule.TARGET: True, schedule.STANDARD: False}
SHOWN_S = 0.2
# One run of a calibration has this many targets, after a break in which its picture is named.
_RUN_TARGETS, _RUN_S = 10, 22.2
CALIBRATION_TARGETS, CALIBRATION_S = len(NAMES) * _RUN_TARGETS, len(NAMES) * _RUN_S


@dataclass(frozen=True, slots=True)
class Picture:
    """It takes the place and the time of `tone`. `counted` is the picture to count just then."""

    tone: Tone
    name: str
    counted: str

    @property
    def code(self) -> str:
        return TARGET if self.tone.is_target else STANDARD


def in_place_of(tones: Iterable[Tone], seed: int) -> tuple[Picture, ...]:
    """Return a picture for each tone of one check. The seed chooses which one is counted."""
    return tuple(_dealt(tones, NAMES[int(len(NAMES) * random.Random(seed).random())], seed))


def of_calibration(seed: int, from_s: float, to_s: float) -> list[Picture]:
    """Return the pictures that begin from `from_s` up to `to_s`. The runs go on for ever."""
    runs = range(max(0, int(from_s // _RUN_S) - 1), int(to_s // _RUN_S) + 1)
    return [one for run in runs for one in _run(seed, run) if from_s <= one.tone.offset_s < to_s]


@lru_cache(maxsize=512)
def _run(seed: int, run: int) -> tuple[Picture, ...]:
    size = _RUN_TARGETS * len(NAMES)
    tones = islice(schedule.tones(schedule.preset("screen").for_calibration(seed + run)), size)
    later = (
        replace(t, number=t.number + run * size, offset_s=t.offset_s + run * _RUN_S) for t in tones
    )
    return tuple(_dealt(later, NAMES[(seed + run) % len(NAMES)], seed + run))


def _dealt(tones: Iterable[Tone], counted: str, seed: int) -> Iterator[Picture]:
    """Each group shows every picture once, and no picture comes twice in a row."""
    draw, name = random.Random(-seed - 1).random, ""
    others = [other for other in NAMES if other != counted]
    for _, group in groupby(tones, key=lambda tone: tone.number // len(NAMES)):
        order = sorted(others, key=lambda _: draw())
        if order[0] == name:
            order.reverse()
        for tone in group:
            name = counted if tone.is_target else order.pop(0)
            yield Picture(tone, name, counted)
