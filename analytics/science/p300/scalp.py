"""A scalp map from people whose headsets differ. It draws only what electrodes have measured."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

FEWEST_FOR_SURFACE = 8
GRID = np.linspace(-1.0, 1.0, 101)
# The 10-10 system's rows, in tenths of the way from the vertex to the nasion and the inion.
_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(r"(?:EEG[ _.-]?)?([A-Z]+?)(Z|10|[1-9])(?:[ -].*|\.*)")


@dataclass(frozen=True)
class Electrode:
    """`x` runs to the right ear and `y` to the nose, on a head of radius 1."""

    name: str
    x: float
    y: float
    value: float
    people: int


@dataclass(frozen=True, eq=False)
class ScalpMap:
    """`surface` is (y, x) on `GRID`, NaN outside the electrodes, and None when they are too few."""

    electrodes: list[Electrode]
    unplaced: list[str]
    surface: NDArray[np.float64] | None


def site(channel: str) -> str | None:
    """The 10-10 name in a label such as "EEG CZ-Ref", or None."""
    found = _SITE.fullmatch(channel.strip().upper())
    if not found or found[1] not in _ROWS:
        return None
    name = found[1] + found[2]
    return _OLD_NAMES.get(name, name).replace("Z", "z").replace("FP", "Fp")


def position(name: str) -> tuple[float, float]:
    """Where a `site` lies, seen from above. Each row curves from the midline to the Fpz–T7 ring."""
    letters = name.rstrip("z0123456789")
    row, number = _ROWS[letters.upper()], int(name[len(letters) :].replace("z", "0"))
    outward = min(number, 1) if abs(row) == 4 else math.ceil(number / 2) / 4
    side, angle = -1 if number % 2 else 1, row * math.pi / 10
    x, y = 0.8 * math.cos(angle), 0.8 * math.sin(angle)
    if outward > 1:
        return side * outward * x, outward * y
    return side * outward * x, 0.2 * row + outward**2 * (y - 0.2 * row)


def scalp_map(people: Iterable[Mapping[str, float]]) -> ScalpMap:
    """Average each site over the people who wore it. Each maps channel labels to values."""
    values: dict[str, list[float]] = defaultdict(list)
    unplaced = set()
    for person in people:
        unplaced |= {channel for channel in person if site(channel) is None}
        for name, value in {site(c): v for c, v in person.items() if math.isfinite(v)}.items():
            if name:
                values[name].append(value)
    electrodes = [
        Electrode(name, *position(name), fmean(own), len(own))
        for name, own in sorted(values.items())
    ]
    return ScalpMap(electrodes, sorted(unplaced), _surface(electrodes))


def _surface(electrodes: list[Electrode]) -> NDArray[np.float64] | None:
    """Linear between neighbours, so it invents no peak and reaches past no electrode."""
    from scipy.interpolate import griddata  # Slow to import, and only this needs it.

    points = np.array([(electrode.x, electrode.y) for electrode in electrodes])
    if len(points) < FEWEST_FOR_SURFACE or np.linalg.matrix_rank(points - points[0], 1e-6) < 2:
        return None
    values = [electrode.value for electrode in electrodes]
    return np.asarray(griddata(points, values, tuple(np.meshgrid(GRID, GRID))))
