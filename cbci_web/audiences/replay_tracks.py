"""Lays separate recordings out as the seats of one group, matching the k-th target across them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest
from statistics import median

import numpy as np
from numpy.typing import NDArray

from analytics.science.p300.recordings import (
    find_events,
    require_apart,
    require_events,
    select_channels,
    split_person,
)
from devices.bridge.playback import Piece, PieceMarker
from devices.formats import FileRecording, FormatError

# Every piece runs this far past its first and last event, so that it holds their whole windows.
_MARGIN_S = 1.0


@dataclass(frozen=True)
class Cue:
    run: int
    sample: int
    code: str
    is_target: bool


@dataclass(frozen=True)
class ReplayedPerson:
    """Runs are padded at both ends with lost samples, and cues point into the padded runs."""

    name: str
    runs: list[FileRecording]
    calibration: list[Cue]
    meeting: list[Cue]

    @property
    def targets(self) -> int:
        return sum(cue.is_target for cue in self.meeting)


@dataclass(frozen=True)
class Track:
    """What one seat streams. The meeting starts at time 0, and the calibration lies before it."""

    person: ReplayedPerson
    calibration: list[Piece]
    meeting: list[Piece]
    target_times_s: list[float]


def prepare(
    name: str,
    runs: Sequence[FileRecording],
    target: Sequence[str],
    standard: Sequence[str],
    channels: Sequence[str] | None,
) -> ReplayedPerson:
    require_apart(runs, target, standard)
    if len({run.rate_hz for run in runs}) > 1:
        raise FormatError(f"The runs of {name} differ in sampling rate.")
    first, rest = split_person([select_channels(run, channels or runs[0].channels) for run in runs])
    for part in (first, rest):
        require_events(part, target)
    require_events(first, standard)
    pad = round(_MARGIN_S * runs[0].rate_hz)
    cues = []
    for number, run in enumerate([*first, *rest]):
        targets = set(find_events(run, target))
        events = find_events(run, [*target, *standard])
        cues += [Cue(number, event.sample + pad, event.code, event in targets) for event in events]
    widths = ((0, 0), (pad, pad))
    return ReplayedPerson(
        name,
        [
            replace(run, samples_uv=np.pad(run.samples_uv, widths, constant_values=np.nan))
            for run in [*first, *rest]
        ],
        [cue for cue in cues if cue.run < len(first)],
        [cue for cue in cues if cue.run >= len(first)],
    )


def assemble(people: Sequence[ReplayedPerson], seats: int) -> list[Track]:
    """Seats that share a person start at different targets, so no probe holds an epoch twice."""
    seated = [people[seat % len(people)] for seat in range(seats)]
    tracks = []
    for seat, person in enumerate(seated):
        copies = len(range(seat % len(people), seats, len(people)))
        if copies > person.targets:
            raise FormatError(
                f"{person.name} has {person.targets} targets to play, too few for {copies} seats."
            )
        tracks.append(_track(person, seat // len(people) * person.targets // copies))
    return tracks


def common_times_s(tracks: Sequence[Track]) -> NDArray[np.float64]:
    """When each probe is due for the group: the seats' median gaps between targets, added up."""
    gaps = zip_longest(*(np.diff([0, *track.target_times_s]) for track in tracks))
    return np.cumsum([median(gap for gap in row if gap is not None) for row in gaps])


def _track(person: ReplayedPerson, first_target: int) -> Track:
    after_targets = [0, *(i + 1 for i, cue in enumerate(person.meeting) if cue.is_target)]
    turn = after_targets[first_target]
    meeting, probe = _Timeline(person), 0
    for part in (person.meeting[turn:], person.meeting[:turn]):
        markers = []
        for cue in part:
            markers.append((cue, PieceMarker(cue.sample, cue.code, "meeting", probe)))
            probe += cue.is_target
        meeting.add(markers)

    calibration = _Timeline(person)
    calibration.add(
        [(cue, PieceMarker(cue.sample, cue.code, "attend")) for cue in person.calibration]
    )
    last = calibration.pieces.pop()
    fit = PieceMarker(last.stop - 1, "calibrate", "calibrate")
    pieces = [*calibration.pieces, replace(last, markers=(*last.markers, fit))]
    return Track(
        person, shifted(pieces, -calibration.end_s), meeting.pieces, meeting.target_times_s
    )


def shifted(pieces: Sequence[Piece], by_s: float) -> list[Piece]:
    return [replace(piece, start_s=piece.start_s + by_s) for piece in pieces]


class _Timeline:
    def __init__(self, person: ReplayedPerson) -> None:
        self._runs = person.runs
        self.pieces: list[Piece] = []
        self.target_times_s: list[float] = []
        self.end_s = 0.0

    def add(self, markers: Sequence[tuple[Cue, PieceMarker]]) -> None:
        """Append one piece for each run that the markers lie in."""
        for number, group in groupby(markers, key=lambda pair: pair[0].run):
            run = self._runs[number]
            cues, marks = zip(*group, strict=True)
            margin = round(_MARGIN_S * run.rate_hz)
            stop = min(cues[-1].sample + margin, run.samples_uv.shape[1])
            piece = Piece(run, cues[0].sample - margin, stop, self.end_s, marks)
            self.pieces.append(piece)
            self.target_times_s += [piece.time_s(cue.sample) for cue in cues if cue.is_target]
            self.end_s = piece.end_s
