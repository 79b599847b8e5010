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
    fires = (np.diff(levels, prepend=before) != 0) & (levels != 0) & (levels != _idle(levels))
    is_zero = (levels == 0) & ~is_blank
    if 5 * is_zero.sum() < is_blank.sum():  # Here a blank means no event, so 0 is a code.
        fires |= is_zero & np.append(True, is_blank[:-1])
    return [FileEvent(int(row), format_code(levels[row])) for row in np.flatnonzero(fires)]


def _idle(levels: Floats) -> float:
    """Return the level to which the line returns after each pulse."""
    values, counts = np.unique(levels, return_counts=True)
    usual, share = float(values[counts.argmax()]), counts.max() / len(levels)
    # Unused upper lines often float high, and the codes are in the low byte.
    return usual if share > (0.5 if usual % 256 == 0 else 0.85) else 0.0


def _is_analogue(values: NDArray[Any]) -> bool:
    changes = np.diff(np.nan_to_num(values)) != 0
    return len(values) >= _FEWEST_JUDGED and bool(np.mean(changes) > _MOST_CHANGES)


def _peaks(voltage: Floats) -> list[FileEvent]:
    """Find the pulses that stand well out of the noise. Those of one height share a code."""
    voltage = np.nan_to_num(voltage - np.nanmedian(voltage))
    noise = 1.5 * max(np.median(np.abs(voltage)), 1e-9)
    is_high = np.abs(voltage) > _PULSE_SD * max(noise, np.median(np.abs(np.diff(voltage))))
    edges = np.flatnonzero(np.diff(is_high, prepend=False, append=False)).reshape(-1, 2)
    heights = np.array([np.median(voltage[start:stop]) for start, stop in edges])
    ordered = np.sort(heights)
    kinds = np.split(ordered, np.flatnonzero(np.diff(ordered) > _PULSE_SD / 2 * noise) + 1)
    codes = {h: format_code(float(f"{np.median(kind):.2g}")) for kind in kinds for h in kind}
    return [FileEvent(int(start), codes[h]) for (start, _), h in zip(edges, heights, strict=True)]
