"""Events from stimulus channels, which hold a code for as long as a pulse lasts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.formats.cells import format_code
from devices.formats.channels import Channel
from devices.formats.losses import Floats
from devices.formats.recording import FileEvent

# A line that changes at more of its samples than this holds a voltage, and not codes.
_MOST_CHANGES = 0.3
_FEWEST_JUDGED = 100
_PULSE_SD = 10


def read_lines(
    lines: Sequence[Channel], has_events: bool
) -> tuple[list[list[FileEvent]], list[str]]:
    """Return each line's events, by row, and notes. `has_events` says that the file has others."""
    analogue = {position for position, line in enumerate(lines) if _is_analogue(line.values)}
    found = [[] if i in analogue else pulses(line.values) for i, line in enumerate(lines)]
    has_events, notes = has_events or any(found), []
    for position, line in enumerate(lines):
        if position in analogue:
            found[position] = [] if has_events else _peaks(line.values.astype(np.float64))
            outcome = "its pulses were named by their height" if found[position] else "was left out"
            notes.append(f"{line.name} holds a noisy voltage and not codes, and {outcome}.")
    # Lines that are only on or off all give the same code, so their names must tell them apart.
    codes = [{event.code for event in events} for events in found]
    rivals = Counter(events[0].code for events in {tuple(own) for own in found if own})
    for position, line in enumerate(lines):
        if len(codes[position]) == 1 and rivals[min(codes[position])] > 1:
            found[position] = [FileEvent(event.sample, line.name) for event in found[position]]
    return found, notes


def pulses(values: NDArray[Any]) -> list[FileEvent]:
    """An event wherever a line changes to a value other than zero and its idle level."""
    is_blank = ~np.isfinite(values)
    levels = np.where(is_blank, 0, values).astype(np.float64)
    # A line that idles above zero has not fired just because the recording began.
    before = 0 if np.mean(levels == 0) >= 0.5 else levels[0]
    changes, idle = np.diff(levels, prepend=before) != 0, _idle(levels)
    fires = changes & (levels != 0) & (levels != idle)
    is_zero = (levels == 0) & ~is_blank
    zeros = is_zero & (changes if idle else np.append(True, is_blank[:-1]))
    # Where the line rests at a blank or at another level, 0 is a code.
    rests_elsewhere = idle or is_blank.sum() > max(is_zero.sum(), 20 * zeros.sum())
    if 5 * is_zero.sum() < is_blank.sum() or (rests_elsewhere and zeros.sum() > 2):
        fires |= zeros
    return [FileEvent(int(row), format_code(levels[row])) for row in np.flatnonzero(fires)]


def _idle(levels: Floats) -> float:
    """Return the level to which the line returns after each pulse."""
    values, counts = np.unique(levels, return_counts=True)
    usual, share = float(values[counts.argmax()]), counts.max() / len(levels)
    visits = levels[np.diff(levels, prepend=np.nan) != 0]
    returns = np.sum(visits == usual)
    parts_codes = len(values) > 2 and returns > max(0.45 * len(visits), np.sum(visits == 0) + 1)
    # Unused upper lines often float high, and the codes are in the low byte.
    return usual if share > (0.5 if parts_codes or usual % 256 == 0 else 0.85) else 0.0


def whole_levels(values: Floats) -> Floats:
    """Round a line's scaled codes, unless that would turn its noise into pulses."""
    rounded = np.round(values)
    is_noise = _is_analogue(values) and np.mean(np.abs(values - rounded) > 0.4) > 0.001
    return values if is_noise else rounded


def _is_analogue(values: NDArray[Any]) -> bool:
    if len(levels := np.nan_to_num(values).astype(np.float64)) < _FEWEST_JUDGED:
        return False
    # A quiet voltage only flickers by one step to either side, but at times that no codes would.
    offsets = levels - np.median(levels)
    gaps = np.diff(np.flatnonzero(np.diff(np.abs(offsets) == 1, prepend=False)))
    both_sides = min(np.sum(offsets == 1), np.sum(offsets == -1)) > 10
    flickers = both_sides and np.mean(gaps[:-1] + gaps[1:] <= 4) > 0.02
    return bool(flickers or np.mean(np.diff(levels) != 0) > _MOST_CHANGES)


def _peaks(voltage: Floats) -> list[FileEvent]:
    """Find the pulses that stand well out of the noise. Those of one height share a code."""
    voltage = np.nan_to_num(voltage - np.nanmedian(voltage))
    resolution = np.diff(np.unique(voltage)).min(initial=1)
    noise = 1.5 * max(np.median(np.abs(voltage)), resolution / 2)
    is_high = np.abs(voltage) > _PULSE_SD * max(noise, np.median(np.abs(np.diff(voltage))))
    edges = np.flatnonzero(np.diff(is_high, prepend=False, append=False)).reshape(-1, 2)
    heights = np.array([np.median(voltage[start:stop]) for start, stop in edges])
    ordered = np.sort(heights)
    kinds = np.split(ordered, np.flatnonzero(np.diff(ordered) > _PULSE_SD / 2 * noise) + 1)
    codes = {h: format_code(float(f"{np.median(kind):.2g}")) for kind in kinds for h in kind}
    return [FileEvent(int(start), codes[h]) for (start, _), h in zip(edges, heights, strict=True)]
