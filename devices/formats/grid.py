"""Put a file's rows on a regular grid, by their time stamps and sample counter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.formats.cells import PER_SECOND, SECONDS_PER
from devices.formats.counters import Count, read_counter
from devices.formats.limits import check_rate
from devices.formats.losses import Floats, Integers, find_losses, rough_period_s, spans
from devices.formats.recording import MissingOptionError

MAX_GAP_S = 60.0  # Anything longer is a pause or a step of the clock, and is not filled.
_STEP_BACK_S = 0.5
_CLOSEST_EVENTS_S = 0.02
# From this error on, the declared rate is tested against the one that the stamps show.
_DOUBTFUL_RATE = 0.015
_USUAL_RATES_HZ = (10, 100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048)


@dataclass(frozen=True)
class Timeline:
    """Row i is sample `slots[i]`, taken at `times_s[i]`. New segments start at rows `breaks`."""

    rate_hz: float
    slots: Integers
    breaks: Integers
    times_s: Floats | None = None
    notes: tuple[str, ...] = ()

    def locate(self, moments_s: Iterable[float]) -> list[int | None]:
        """The sample at each moment on the file's clock, or None outside the recording."""
        assert self.times_s is not None
        segments = [(self.times_s[a:b], self.slots[a:b]) for a, b in spans(self.breaks, len(self))]
        margin_s = 0.5 / self.rate_hz
        found: list[int | None] = []
        latest = 0
        for moment in moments_s:
            matches = [
                _sample_at(moment, times, slots)
                for times, slots in segments
                if times[0] - margin_s <= moment <= times[-1] + margin_s
            ]
            # After a step back the clock shows some times twice; the events' order settles it.
            if matches:
                latest = next((sample for sample in matches if sample >= latest), matches[0])
            found.append(latest if matches else None)
        return found

    def locate_in_any_unit(
        self, moments: Sequence[float], source: str, from_s: float = 0.0
    ) -> tuple[list[int | None], list[str]]:
        """Locate moments that count from `from_s`, in whichever unit fits. Return a note too."""
        best, notes = self.locate(from_s + moment for moment in moments), []
        gaps = np.diff(np.unique(moments))
        for unit in PER_SECOND:
            size_s = SECONDS_PER[unit]
            # Another clock's seconds may fit by chance too, but they would be much too close.
            is_plausible = len(gaps) == 0 or np.median(gaps) * size_s >= _CLOSEST_EVENTS_S
            if is_plausible and 2 * best.count(None) > len(moments):
                other = self.locate(from_s + moment * size_s for moment in moments)
                if 2 * other.count(None) < len(moments) and (len(gaps) or moments[0] > 1e11):
                    best, notes = other, [f"The times of {source} were read as {unit}."]
        return best, notes

    def with_times(self, rate_hz: float) -> "Timeline":
        """Give rows that have no stamps their time since the first sample."""
        return replace(self, times_s=self.slots / rate_hz) if self.times_s is None else self

    @property
    def start_s(self) -> float:
        return 0.0 if self.times_s is None else float(self.times_s[0])

    def __len__(self) -> int:
        return len(self.slots)


def build_timeline(
    rows: int,
    rate_hz: float | None,
    stamps_s: Floats | None = None,
    counter: Floats | None = None,
) -> Timeline:
    """`rate_hz` is the declared rate; without one the stamps must give it."""
    notes = []
    count = None if counter is None else read_counter(counter)
    if counter is not None and count is None:
        notes.append("The sample counter is irregular, and was ignored.")
    if stamps_s is not None:
        stamps_s = usable_stamps(stamps_s)
        if stamps_s is None:
            notes.append("The time stamps are too coarse to use, so they can show no gaps.")
    if stamps_s is not None:
        measured_hz = 1 / rough_period_s(stamps_s)
        if rate_hz is None or 0.75 < measured_hz / rate_hz < 1.25:
            return _at_best_rate(stamps_s, count, rate_hz, notes)
        notes.append(
            f"The time stamps suggest {measured_hz:.4g} Hz, not {rate_hz:g} Hz, and were ignored."
        )
    if rate_hz is None:
        raise MissingOptionError(
            "It has no sampling rate, nor time stamps fine enough to give one.", "rate_hz"
        )
    steps = count.steps if count else np.ones(rows - 1, dtype=np.int64)
    is_break = (steps == 0) | (steps > MAX_GAP_S * check_rate(rate_hz))
    slots = _slots(np.where(is_break, 1, steps))
    return Timeline(rate_hz, slots, np.flatnonzero(is_break) + 1, None, tuple(notes))


def usable_stamps(stamps_s: Floats) -> Floats | None:
    """The stamps without holes and lone wild values, or None if rounding has ruined them."""
    from scipy.ndimage import median_filter

    known = np.flatnonzero(np.abs(stamps_s) < 1e12)
    if len(known) < 2:
        return None
    filled = np.interp(np.arange(len(stamps_s)), known, stamps_s[known])
    typical: Floats = median_filter(filled, 5, mode="nearest")
    filled = np.where(np.abs(filled - typical) > _STEP_BACK_S, typical, filled)
    steps = np.diff(filled)
    ticks = steps[steps > 0]
    is_rounded = len(ticks) < len(steps) / 2
    if is_rounded and (len(ticks) < 8 or np.median(ticks) > 2):
        return None
    return filled if rough_period_s(filled) > 0 else None


def _at_best_rate(
    stamps_s: Floats, count: Count | None, rate_hz: float | None, notes: list[str]
) -> Timeline:
    """Rows that come too slowly have either lost samples, or a rate that was declared wrongly."""
    period_s, measured_s = 1 / (rate_hz or _first_guess_hz(stamps_s)), rough_period_s(stamps_s)
    declared = _from_stamps(stamps_s, count, rate_hz, period_s, notes)
    if rate_hz is None or abs(measured_s / period_s - 1) < _DOUBTFUL_RATE:
        return declared
    measured = _from_stamps(stamps_s, count, rate_hz, measured_s, notes)

    def misfit_s(timeline: Timeline) -> float:
        assert timeline.times_s is not None
        return float(np.ptp(np.quantile(stamps_s - timeline.times_s, [0.02, 0.98])))

    def cuts(timeline: Timeline) -> int:
        return int(np.count_nonzero(np.diff(timeline.slots) > 1))

    # Real losses come at uneven times, so a steady line through the stamps fits them badly.
    fits_better = misfit_s(measured) < 0.8 * misfit_s(declared)
    is_simpler = 10 * cuts(measured) < cuts(declared) and (
        misfit_s(measured) < 1.5 * misfit_s(declared) or _is_chunked(stamps_s, period_s)
    )
    if not (fits_better or is_simpler):
        return declared
    note = (
        f"The time stamps show {1 / measured_s:.4g} Hz, not the declared {rate_hz:g} Hz. Events "
        "were placed by the stamps. If the stamps are right, give their rate as the sampling rate."
    )
    return replace(measured, notes=(*notes, note))


def _is_chunked(stamps_s: Floats, period_s: float) -> bool:
    """LSL dates a chunk's rows back at the declared rate, so its error shows between chunks."""
    steps = np.diff(stamps_s) / period_s
    jumps = np.flatnonzero(np.abs(steps - 1) > 0.01)
    sizes = np.diff(jumps)
    is_even = len(sizes) > 8 and np.mean(sizes == np.median(sizes)) > 0.9 and np.median(sizes) > 1
    return bool(is_even and np.median(np.abs(steps[jumps] - steps[jumps].round())) > 0.005)


def _from_stamps(
    stamps_s: Floats, count: Count | None, rate_hz: float | None, period_s: float, notes: list[str]
) -> Timeline:
    check_rate(1 / period_s)
    elapsed_s = np.diff(stamps_s)
    is_break = (elapsed_s < -_STEP_BACK_S) | (elapsed_s > MAX_GAP_S)
    breaks = np.flatnonzero(is_break) + 1
    stamps_s = np.concatenate([np.sort(piece) for piece in np.split(stamps_s, breaks)])

    steps = np.ones(len(elapsed_s), dtype=np.int64)
    is_counted = np.zeros(len(steps), dtype=bool)
    if count:
        is_counted = _is_credible(count.steps, stamps_s, period_s) & ~is_break
        steps[is_counted] = count.steps[is_counted]
    losses = find_losses(stamps_s, _slots(steps), breaks, period_s)
    for row, lost in zip(losses.rows, losses.samples, strict=True):
        if count and is_counted[max(0, row - 3) : row + 2].all():
            # The counter saw no such loss: either whole cycles went, or the clock moved.
            cycles = round(lost / count.cycle) * count.cycle if count.cycle else 0
            if cycles and abs(lost - cycles) < 0.1 * count.cycle:
                steps[row - 1] += cycles
            elif lost * period_s > _STEP_BACK_S:
                is_break[row - 1] = True
        else:
            steps[row - 1] += round(lost)

    slots, breaks = _slots(steps), np.flatnonzero(is_break) + 1
    times_s = _regular_times(stamps_s, slots, np.union1d(breaks, losses.rows), losses.period_s)
    return Timeline(rate_hz or _nominal_hz(losses.period_s), slots, breaks, times_s, tuple(notes))


def _first_guess_hz(stamps_s: Floats) -> float:
    """Frequent losses lower the rate over seconds, and a radio's rhythm skews it between rows."""
    overall_hz = _nominal_hz(rough_period_s(stamps_s))
    steps = np.diff(stamps_s)
    regular = steps[(steps > 0) & (steps < 1.6 * np.median(steps))]
    if overall_hz in _USUAL_RATES_HZ or len(regular) < 0.9 * len(steps):
        return overall_hz
    between_rows_hz = _nominal_hz(float(regular.mean()))
    return between_rows_hz if between_rows_hz in _USUAL_RATES_HZ else overall_hz


def _is_credible(steps: Integers, stamps_s: Floats, period_s: float) -> np.ndarray:
    """A long jump of the counter while no time passed is a restart, not a loss."""
    padded = np.pad(stamps_s, 8, mode="edge")
    passed = (padded[17:] - padded[:-17]) / period_s
    credible: np.ndarray = (steps > 0) & (steps < np.maximum(32, 2 * passed))
    return credible


def _regular_times(stamps_s: Floats, slots: Integers, cuts: Integers, period_s: float) -> Floats:
    # Rows stamped in a burst are all late but the last; other stamps err both ways.
    quantile = 0.02 if np.mean(np.diff(stamps_s) < period_s / 2) > 0.7 else 0.5
    times_s = slots.astype(np.float64) * period_s
    for start, stop in spans(cuts, len(slots)):
        times_s[start:stop] += np.quantile(stamps_s[start:stop] - times_s[start:stop], quantile)
    return times_s


def _sample_at(moment_s: float, times_s: Floats, slots: Integers) -> int:
    row = int(np.searchsorted(times_s, moment_s))
    near = slice(max(0, row - 1), row + 1)
    return round(float(np.interp(moment_s, times_s[near], slots[near])))


def _nominal_hz(period_s: float) -> float:
    nearest = min(_USUAL_RATES_HZ, key=lambda rate_hz: abs(rate_hz * period_s - 1))
    return float(nearest if abs(nearest * period_s - 1) < 0.005 else f"{1 / period_s:.4g}")


def _slots(steps: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(steps)])
