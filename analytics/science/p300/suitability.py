"""Whether calibration epochs can be believed at all, and which of their channels."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from analytics.science.p300.background import complete_channels
from analytics.science.p300.detector import Kind, typical_size_uv
from analytics.science.p300.epochs import Epochs, Rejection
from devices.formats.channels import eeg_rows

FEWEST_EPOCHS = 5
# Fitting takes time in the cube of the channels, and a short calibration cannot weigh more.
MOST_CHANNELS = 24
_PLAUSIBLE_UV = (0.2, 150.0)
_MOST_BROKEN = 0.2
_P300_REGIONS = ("CZ", "PZ", "FZ", "OZ", "CPZ", "PO", "P", "CP", "O", "C")


class UnusableError(Exception):
    """Epochs that no detector should be fitted to. The text says why, in plain words."""


def screen(epochs: Epochs, kinds: NDArray[np.int_] | None, channels: tuple[str, ...]) -> list[int]:
    """The positions of the channels to fit on, or UnusableError. Eye channels play no part.

    `kinds` is None for epochs that are to show only the noise.
    """
    rows = eeg_rows(channels)
    found = _screen(epochs.on(rows), kinds, tuple(channels[row] for row in rows))
    return [rows[position] for position in found]


def _screen(epochs: Epochs, kinds: NDArray[np.int_] | None, channels: tuple[str, ...]) -> list[int]:
    reasons = Counter(reason for reason in epochs.rejections if reason)
    counted = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
    rejected = f"{reasons.total()} of {len(epochs)} epochs were rejected: {counted}."
    if reasons.total() - reasons[Rejection.GAP] > _MOST_BROKEN * len(epochs):
        raise UnusableError(
            f"The signal is broken. {rejected} Check that the sensors touch the skin and that "
            "the unit is microvolts, then try again."
        )
    try:
        if kinds is not None:
            require_enough(kinds[epochs.kept])
        elif epochs.kept.sum() < FEWEST_EPOCHS:
            raise UnusableError("There is too little clean EEG.")
    except UnusableError as error:
        raise UnusableError(f"{rejected} {error}" if reasons else str(error)) from None

    samples_uv = epochs.samples[epochs.kept].astype(np.float64)
    size_uv = typical_size_uv(samples_uv)
    steady = complete_channels(samples_uv).mean(axis=0) >= 0.5
    if not steady.any():
        raise UnusableError("No channel held a signal for long. Adjust the headset and try again.")
    plausible = steady & (size_uv >= _PLAUSIBLE_UV[0]) & (size_uv <= _PLAUSIBLE_UV[1])
    if not plausible.any():
        typical_uv = np.median(size_uv[steady])
        cause = (
            "The unit is probably volts or millivolts, not microvolts."
            if typical_uv < _PLAUSIBLE_UV[0]
            else "Check the sensors, and that the unit is microvolts."
        )
        raise UnusableError(
            f"The signal measures about {typical_uv:.2g} µV, where EEG has 2 to 50. {cause}"
        )
    usable = sorted(map(int, np.flatnonzero(plausible)), key=lambda row: _rank(channels[row]))
    return sorted(usable[:MOST_CHANNELS])


def require_enough(kinds: NDArray[np.int_]) -> None:
    targets, standards = (kinds == Kind.ATTENDED).sum(), (kinds == Kind.STANDARD).sum()
    if min(targets, standards) < FEWEST_EPOCHS:
        raise UnusableError(
            f"Too few clean epochs: {targets} for targets and {standards} for standards, where "
            f"each needs at least {FEWEST_EPOCHS}. Calibrate for longer."
        )


def _rank(channel: str) -> int:
    found = (rank for rank, start in enumerate(_P300_REGIONS) if channel.upper().startswith(start))
    return next(found, len(_P300_REGIONS))
