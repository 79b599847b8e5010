"""What a host can expect from each way of measuring, for their headsets and their number.

It rests on the figures in docs/accuracy.md. docs/choosing.md quotes it, and a test compares them.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from participants.models import Headsets


class Outlook(NamedTuple):
    """What to expect. `is_poor` if the gauge will mostly show no figure."""

    text: str
    is_poor: bool = False


@dataclass(frozen=True)
class Advice:
    """For groups of `from_people` or more. The keys of `outlooks` are those of `METHODS`."""

    from_people: int
    outlooks: dict[str, Outlook]


# A group is medium from the first of these sizes, and large from the second. Both were measured.
SIZES = (12, 50)
# Some people have no usable signal, so a group needs this many times the minimum to be safe.
_MARGIN = 1.5

_WIDE_SHARE = Outlook("Expect a share at most checks, with a wide range.")
_MAJORITY = Outlook(
    "Expect a share at nearly every check, good enough to tell whether most people pay attention."
)
_CLOSE_SHARE = Outlook("Expect a share at each check that is usually right to within 10 points.")
_ROUGH_SHARE = Outlook("Expect a rough share at some checks, and no figure at the others.")
_WIDE_ON_SCREEN = Outlook("Expect a wide range, and no figure at many checks.")
_MAJORITY_ON_SCREEN = Outlook(
    "Expect a share at most checks, good enough to tell whether most people pay attention. "
    "Up to half of the people may show no response, so invite more."
)
_NO_SHARE = Outlook("Expect no figure from tones, because a Muse barely sees the response.", True)
_RARE_SHARE = Outlook(
    "Expect few figures from tones or none, because a Muse barely sees the response.", True
)
_SOME_SHARE = Outlook("Expect a figure from tones only if enough people have sensors on top.")
_GAPS = Outlook("Expect a wide range, and often no figure.")
_LARGE_CHANGES = Outlook("Expect a share that shows large changes, and times with no figure.")
_QUICK_CHANGES = Outlook("Expect a share every 5 s that shows a change within seconds.")
_LEVEL = Outlook("Expect a level that shows large changes in how closely the group follows.")
_SLOW_LEVEL = Outlook("Expect a slow level that shows only very large changes.")
_UNSURE_LEVEL = Outlook("Expect at best a slow, rough level, and perhaps none.")
_UNTRIED_LEVEL = Outlook("Expect a rough level at best, since no real Muse has been tried.")

# Each row is for a small, a medium and a large group.
OUTLOOKS = {
    Headsets.TOP: {
        "screen_checks": (_WIDE_SHARE, _MAJORITY, _CLOSE_SHARE),
        "speech": (_SLOW_LEVEL, _LEVEL, _LEVEL),
        "checks": (_WIDE_SHARE, _MAJORITY, _CLOSE_SHARE),
        "continuous": (_GAPS, _LARGE_CHANGES, _QUICK_CHANGES),
    },
    Headsets.MUSE: {
        "screen_checks": (_WIDE_ON_SCREEN, _MAJORITY_ON_SCREEN, _CLOSE_SHARE),
        "speech": (_UNSURE_LEVEL, _UNTRIED_LEVEL, _UNTRIED_LEVEL),
        "checks": (_NO_SHARE, _RARE_SHARE, _ROUGH_SHARE),
        "continuous": (_NO_SHARE, _NO_SHARE, _RARE_SHARE),
    },
    Headsets.MIXED: {
        "screen_checks": (_WIDE_ON_SCREEN, _MAJORITY_ON_SCREEN, _CLOSE_SHARE),
        "speech": (_UNSURE_LEVEL, _LEVEL, _LEVEL),
        "checks": (_SOME_SHARE, _SOME_SHARE, _SOME_SHARE),
        "continuous": (_SOME_SHARE, _SOME_SHARE, _SOME_SHARE),
    },
}
# Every good result for the P300 comes from pictures, and they ask the least of people.
BEST = "screen_checks"


def advise(headsets: Headsets, people: int | None, min_group_size: int) -> Advice:
    """Advise a host who expects this many people. None or 0 means that they have not said."""
    size = bisect_right(SIZES, people or SIZES[0])
    outlooks = {method: row[size] for method, row in OUTLOOKS[headsets].items()}
    for method in ("screen_checks", "checks"):
        speech, checks = outlooks["speech"], outlooks[method]
        outlooks[f"speech_{method}"] = Outlook(f"{speech.text} {checks.text}", checks.is_poor)
    outlooks = {key: _for_number(one, people, min_group_size) for key, one in outlooks.items()}
    return Advice(people or 0, outlooks)


def for_every_number(headsets: Headsets, min_group_size: int) -> list[Advice]:
    """Return the advice at each number of people where it changes, in rising order."""
    numbers = sorted({0, 1, min_group_size, _safe_size(min_group_size), *SIZES})
    return [advise(headsets, people, min_group_size) for people in numbers]


def _safe_size(min_group_size: int) -> int:
    return math.ceil(_MARGIN * min_group_size)


def _for_number(outlook: Outlook, people: int | None, min_group_size: int) -> Outlook:
    needs = f"this cohort needs at least {min_group_size} people with a good signal"
    if not people:
        note = f"That is for {SIZES[0]} people, until you say how many you expect."
    elif people < min_group_size:
        return Outlook(f"You will get no figure, because {needs}.", True)
    elif people < _safe_size(min_group_size) and not outlook.is_poor:
        note = f"Invite more people if you can, because {needs}."
    else:
        return outlook
    return outlook._replace(text=f"{outlook.text} {note}")
