"""A scalp map from people whose headsets differ. It draws only what electrodes have measured."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from analytics.science.array_types import Floats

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
    """`surface` is (y, x) on `GRID`, and None when the electrodes are too few.

    `outline` holds the (x, y) of the outermost electrodes, anticlockwise. The surface reaches two
    cells past it and is NaN beyond, so a drawing that is cut at the outline has a clean edge.
    """

    electrodes: list[Electrode]
    unplaced: list[str]
    surface: Floats | None = None
    outline: Floats | None = None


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
    points = np.array([(electrode.x, electrode.y) for electrode in electrodes])
    if len(points) < FEWEST_FOR_SURFACE or np.linalg.matrix_rank(points - points[0], 1e-6) < 2:
        return ScalpMap(electrodes, sorted(unplaced))
    drawn = _surface(points, [electrode.value for electrode in electrodes])
    return ScalpMap(electrodes, sorted(unplaced), *drawn)


def _surface(points: Floats, values: list[float]) -> tuple[Floats, Floats]:
    """Return the surface, which is linear so that it invents no peak, and its outline."""
    from scipy import interpolate, ndimage, spatial  # Slow to import, and only this needs them.

    inside = interpolate.griddata(points, values, tuple(np.meshgrid(GRID, GRID)))
    cells, nearest = ndimage.distance_transform_edt(np.isnan(inside), return_indices=True)
    surface = np.where(cells <= 2, inside[tuple(nearest)], np.nan)
    return surface, points[spatial.ConvexHull(points).vertices]
