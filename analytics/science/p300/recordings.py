"""Epochs from recordings on disk."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analytics.science.p300.calibration import Calibration, calibrate
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.epochs import Epochs, cut_epochs, window_samples
from devices.formats.recording import FileEvent, FileRecording, FormatError

_WINDOWS_AT_ONCE = 128
_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class Trials:
    """The target and standard events of some runs, in order. Onsets count from each run's start."""

    epochs: Epochs
    channels: tuple[str, ...]
    is_target: NDArray[np.bool_]
    codes: tuple[str, ...]
    onsets_s: tuple[float, ...]
    run_names: tuple[str, ...]

    def calibrate(self, cohort: Cohort | None = None) -> Calibration:
        return calibrate(self.epochs, self.is_target, self.channels, cohort=cohort)


def cut_trials(
    runs: Sequence[FileRecording],
    target: Sequence[str],
    standard: Sequence[str],
    channels: Sequence[str] | None = None,
) -> Trials:
    """Cut an epoch for each event with one of the codes, on `channels` or on the first run's."""
    runs = [select_channels(run, channels or runs[0].channels) for run in runs]
    require_apart(runs, target, standard)
    events = [find_events(run, [*target, *standard]) for run in runs]
    found = [(run, event) for run, own in zip(runs, events, strict=True) for event in own]
    targets = {event.code for run in runs for event in find_events(run, target)}
    return Trials(
        epochs=Epochs.join([epochs_at(run, own) for run, own in zip(runs, events, strict=True)]),
        channels=runs[0].channels,
        is_target=np.array([event.code in targets for _, event in found], dtype=bool),
        codes=tuple(event.code for _, event in found),
        onsets_s=tuple(event.sample / run.rate_hz for run, event in found),
        run_names=tuple(run.name for run, _ in found),
    )


def find_events(recording: FileRecording, codes: Iterable[str]) -> list[FileEvent]:
    """The events with one of `codes`, however they are spaced: `S 1` finds `S  1`.

    The command line splits at commas, so a code that holds some is found by its parts in a row.
    """
    wanted = f",{','.join(map(_key, codes))},"
    return [event for event in recording.events if f",{_key(event.code)}," in wanted]


def require_apart(
    runs: Sequence[FileRecording], target: Sequence[str], standard: Sequence[str]
) -> None:
    targets, standards = (
        {event.code for run in runs for event in find_events(run, codes)}
        for codes in (target, standard)
    )
    if both := sorted(targets & standards):
        raise FormatError(f"An event cannot be both target and standard: {_listed(both)}.")


def require_events(runs: Sequence[FileRecording], codes: Sequence[str]) -> None:
    """Refuse, listing what there is, unless at least one of `codes` occurs in `runs`."""
    if any(find_events(run, codes) for run in runs):
        return
    counts = Counter(event.code for run in runs for event in run.events)
    present = _listed(f"'{code}' ({count})" for code, count in sorted(counts.items()))
    raise FormatError(
        f"No event {' or '.join(map(repr, codes))} in {_listed(run.name for run in runs)}. "
        + (f"The events there are {present}." if counts else "There are no events at all.")
    )


def epochs_at(recording: FileRecording, events: Sequence[FileEvent]) -> Epochs:
    """One epoch per event. Whatever lies past the recording's ends counts as lost."""
    before, after = window_samples(recording.rate_hz)
    onsets = np.array([event.sample for event in events], dtype=int)
    parts = []
    for batch in np.array_split(onsets, len(onsets) // _WINDOWS_AT_ONCE + 1):
        index = batch[:, None] + np.arange(-before, after)
        inside = (index >= 0) & (index < recording.samples_uv.shape[1])
        windows = np.where(inside, recording.samples_uv.take(index, axis=1, mode="clip"), np.nan)
        parts.append(cut_epochs(np.ascontiguousarray(windows.swapaxes(0, 1)), recording.rate_hz))
    return Epochs.join(parts)


def select_channels(recording: FileRecording, channels: Sequence[str] | None) -> FileRecording:
    """The recording with just `channels`, in that order and in any case. None keeps them all."""
    if not channels or tuple(channels) == recording.channels:
        return recording
    row_of = {_key(name).casefold(): row for row, name in enumerate(recording.channels)}
    if unknown := [name for name in channels if _key(name).casefold() not in row_of]:
        raise FormatError(
            f"No channel {_listed(unknown)} in {recording.name}. "
            f"Its channels are {_listed(recording.channels)}."
        )
    rows = list(dict.fromkeys(row_of[_key(name).casefold()] for name in channels))
    names = tuple(recording.channels[row] for row in rows)
    return replace(recording, channels=names, samples_uv=recording.samples_uv[rows])


def split_person(
    runs: Sequence[FileRecording],
) -> tuple[list[FileRecording], list[FileRecording]]:
    """(Calibration runs, test runs): the first run and the rest, or the halves of a single one."""
    if len(runs) > 1:
        return [runs[0]], list(runs[1:])
    (run,) = runs
    length = run.samples_uv.shape[1]
    # Half of the events rather than of the time, as a recording may idle at either end.
    middle = run.events[len(run.events) // 2].sample if run.events else length // 2
    cut = int(np.clip(middle - window_samples(run.rate_hz)[0], 1, length - 1))
    return [_crop(run, 0, cut)], [_crop(run, cut, length)]


def _crop(run: FileRecording, start: int, stop: int) -> FileRecording:
    return replace(
        run,
        samples_uv=run.samples_uv[:, start:stop],
        eog_uv=None if run.eog_uv is None else run.eog_uv[:, start:stop],
        events=tuple(
            FileEvent(event.sample - start, event.code)
            for event in run.events
            if start <= event.sample < stop
        ),
    )


def _key(name: str) -> str:
    return "".join(name.split())


def _listed(names: Iterable[str]) -> str:
    items = list(names)
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
