"""One recording, as its analyst sees it."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from analytics.browse.charts import listed
from analytics.science import arrays
from analytics.science.array_types import Floats
from analytics.science.p300 import erp, scalp
from analytics.science.p300.epochs import TIMES_S, Rejection
from analytics.science.shard.epoch import Epoch
from analytics.scores import epoch_files
from devices.blocks import Block
from devices.formats.channels import eeg_rows
from sessions.ingest import raw
from sessions.models import Recording

BLOCKS = {
    Block.MEETING: "Meeting",
    Block.ATTEND: "Calibration, counting",
    Block.IGNORE: "Calibration, ignoring",
}
RAW_WINDOW_S = 10
_MOST_RAW_HZ = 256
_MOST_QUALITY_SLOTS = 120
_SHORTEST_SLOT_S = 10


@dataclass(frozen=True)
class Response:
    """`channel` is None for the normalised trace, which is all there is without raw EEG."""

    channel: str | None
    target: erp.Average | None
    standard: erp.Average | None
    p300: erp.P300 | None

    @property
    def unit(self) -> str:
        return "µV" if self.channel else "noise SDs"

    def chart(self) -> dict[str, Any]:
        curves = [
            {"name": name, "epochs": a.epochs, "mean": listed(a.mean), "reach": listed(a.reach)}
            for name, a in (("Target", self.target), ("Standard", self.standard))
            if a
        ]
        return {"unit": self.unit, "times_s": listed(TIMES_S), "curves": curves}


class RecordingDetail:
    """A recording's epochs in the meeting and its calibration. Times count from `started_s`."""

    def __init__(self, recording: Recording, started_s: float) -> None:
        self._channels: list[str] = recording.channels
        self.eeg_channels: list[str] = [self._channels[row] for row in eeg_rows(self._channels)]
        self._started_s = started_s
        stored = epoch_files.of_recording(recording, with_waves=True)
        self._epochs = [epoch for epoch in stored if epoch.is_scored and epoch.block in BLOCKS]
        self.has_samples = bool(self.eeg_channels) and any(e.samples for e in self._epochs)

    def blocks(self) -> dict[Block, str]:
        """The blocks that have a waveform to show."""
        kept = {epoch.block for epoch in self._epochs if epoch.samples or epoch.trace}
        return {block: label for block, label in BLOCKS.items() if block in kept}

    def response(self, block: str, channel: str) -> Response:
        """A channel that the headset lacks gives the one nearest to Pz."""
        epochs = [e for e in self._epochs if e.block == block and not e.rejection]
        if self.has_samples:
            row = self._channels.index(channel if channel in self.eeg_channels else self._best())
            waves = [(e, arrays.unpack(e.samples)[row]) for e in epochs if e.samples]
        else:
            waves = [(e, arrays.unpack(e.trace)) for e in epochs if e.trace]
        stacked = np.array([wave for _, wave in waves], dtype=float).reshape(-1, len(TIMES_S))
        stacked = erp.without_artifacts(stacked) if self.has_samples else stacked
        is_target = np.array([epoch.is_target for epoch, _ in waves], dtype=bool)
        targets, standards = stacked[is_target], stacked[~is_target]
        return Response(
            self._channels[row] if self.has_samples else None,
            erp.average(targets),
            erp.average(standards),
            erp.measure_p300(targets, standards),
        )

    def outcomes(self) -> list[tuple[str, int, int]]:
        """What became of the epochs: rows of outcome, count in calibration and count in meeting."""
        counts = Counter((e.rejection, e.block == Block.MEETING) for e in self._epochs)
        reasons = sorted({name for name, _ in counts if name})
        labels = {"": "Kept"} | {name: f"Rejected: {Rejection[name]}" for name in reasons}
        return [(label, counts[name, False], counts[name, True]) for name, label in labels.items()]

    def evidence(self) -> dict[str, Any]:
        targets = [e for e in self._epochs if e.block == Block.MEETING and e.is_target]
        log_odds = np.array([epoch.evidence for epoch in targets], dtype=float)
        if np.isnan(log_odds).all():
            return {"at_s": [], "chance": []}
        return {
            "at_s": listed(self._times_s(targets), 2),
            "chance": listed(scipy.special.expit(log_odds)),
        }

    def quality(self) -> dict[str, Any] | None:
        """For each slot of time, the share of epochs rejected and each channel's typical size."""
        if not self._epochs:
            return None
        times_s = self._times_s(self._epochs)
        slot_s = max(_SHORTEST_SLOT_S, math.ceil(np.ptp(times_s) / _MOST_QUALITY_SLOTS))
        slots = ((times_s - times_s[0]) // slot_s).astype(int)
        counts = np.bincount(slots).astype(float)
        counts[counts == 0] = np.nan
        rejected = np.bincount(slots, [bool(epoch.rejection) for epoch in self._epochs]) / counts
        return {
            "at_s": listed(times_s[0] + (np.arange(len(counts)) + 0.5) * slot_s, 2),
            "rejected": listed(rejected),
            "channels": self._channels,
            "size_uv": listed(self._sizes_uv(slots), 1) if self.has_samples else None,
        }

    def _sizes_uv(self, slots: np.ndarray) -> Floats:
        """(channels, slots): the median RMS of the filtered epochs, NaN where there was none."""
        lost = np.full(len(self._channels), np.nan)
        sizes = np.array(
            [arrays.unpack(e.samples).std(axis=1) if e.samples else lost for e in self._epochs]
        )
        medians = [_medians(sizes[slots == slot]) for slot in range(slots[-1] + 1)]
        return np.array(medians, dtype=np.float64).T

    def _times_s(self, epochs: list[Epoch]) -> Floats:
        return np.array([epoch.onset_s - self._started_s for epoch in epochs])

    def _best(self) -> str:
        def from_pz(channel: str) -> float:
            name = scalp.site(channel)
            return math.dist(scalp.position(name), scalp.position("Pz")) if name else math.inf

        return min(self.eeg_channels, key=from_pz)


def raw_window(recording: Recording, started_s: float, from_s: float) -> dict[str, Any]:
    """Unfiltered EEG less each channel's median, with null where samples were lost.

    Faster rates are averaged down to what a screen can show.
    """
    rate_hz, span = recording.rate_hz, (started_s + from_s, started_s + from_s + RAW_WINDOW_S)
    step = math.ceil(rate_hz / _MOST_RAW_HZ)
    samples_uv = np.full(
        (int(RAW_WINDOW_S * rate_hz / step) * step, len(recording.channels)), np.nan
    )
    if grid := raw.stored_stretch(recording, span).whole():
        first = round((span[0] - grid.frames[0].start_s) * rate_hz)
        at = first + np.arange(len(samples_uv))
        inside = (at >= 0) & (at < grid.samples_uv.shape[1])
        samples_uv[inside] = grid.samples_uv.T[at[inside]]
    means_uv = samples_uv.reshape(-1, step, samples_uv.shape[1]).mean(axis=1)
    centred_uv = means_uv - _medians(means_uv)
    stored = epoch_files.of_recording(recording, epoch_files.during(*span))
    events = [e for e in stored if span[0] <= e.onset_s <= span[1] and e.block in BLOCKS]
    return {
        "from_s": from_s,
        "period_s": step / rate_hz,
        "channels": recording.channels,
        "samples_uv": listed(centred_uv.T, 1),
        "events": [{"at_s": e.onset_s - started_s, "is_target": e.is_target} for e in events],
    }


def _medians(values: Floats) -> Floats:
    """Of each column's finite values, and NaN where it has none."""
    known = (column[np.isfinite(column)] for column in values.T)
    return np.array([np.median(column) if len(column) else np.nan for column in known])
