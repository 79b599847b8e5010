"""Tell EEG from a file's or a stream's other channels, and know their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Kind(Enum):
    EEG = auto()
    EOG = auto()
    STIMULUS = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Channel:
    """One channel as stored. `unit` is empty where the file names none."""

    name: str
    kind: Kind
    values: NDArray[Any]
    unit: str = ""


UNITS = ("uV", "mV", "V", "nV")
_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}
# The micro sign reaches files in many manglings, such as the Unicorn Recorder's `?V`.
_VOLTAGE = re.compile(r"(|m|milli|n|nano|u|micro|\?|[^\x00-\x7f]{1,2}) ?v(?:olts?)?")

_EOG = re.compile(r"eog|eye|^(loc|roc)\b")
_STIMULUS = re.compile(
    r"(markers?|stim|stimulus|sti|trig|triggers?|trg|events?|status|label|class|code|target"
    r"|non ?target|standard|deviant|din)( ?(channel|column|code|id|marker|value|type))?"
    r"( ?\d*| [a-h])"
)
_OTHER = re.compile(
    r"\b(aux|acc|gyr|ecg|ekg|emg|ppg|gsr|eda|erg|resp|plet|temp\b|tempe|spo2|bat|misc|magn|optic|quat"
    r"|valid|count|cnt|time|sample|index|packet|package|analog|digital|imped|photo|other|not used"
    r"|unnamed|interpolat|battery|quality|cq|epoch|trial|subject|session|delta|theta|alpha"
    r"|beta|gamma|elements|note|comment|remark|hsi|headband|marker|trig|stim|status)"
    r"|\b(eq|pow|power|mot|motion|orn|yaw|pitch|roll|key|keys|keypress|button|click|mouse|sync|date"
    r"|duration|event|attention|meditation|rssi|contact|signal strength|heart|pulse)\b"
    r"|^([agmq]?[xyz]|q[0-3w]|dt|id)( dir)?$"
)
# A place of the 10-20 system or its extensions, alone or against a reference.
_ELECTRODE = re.compile(r"(eeg )?(fp|af|ft|fc|tp|cp|po|[fctpoiam])(z|\d\d?h?)( .*)?")
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|e|exg channel)? ?\d*")
_FEWEST_JUDGED = 50
_RISING = "a counter or a clock"
_TIME_WORDS = re.compile(r"time|stamp|clock|index|duration|latency")
# Where two words meet in a name such as `HardwareMarker`.
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")


def microvolts_per(unit: str) -> float | None:
    """None if `unit` is not a voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().lower())
    return _MICROVOLTS.get(match[1], 1.0) if match else None


def kind_of(name: str, declared: str = "") -> Kind:
    """Tools call any channel EEG by default, so only another declared type overrules the name."""
    for label in (declared, name):
        words = _words(label)
        if _EOG.search(words):
            return Kind.EOG
        if _STIMULUS.fullmatch(words):
            return Kind.STIMULUS
        if _OTHER.search(words) or _OTHER.search(_words(_JOINT.sub(" ", label))):
            return Kind.OTHER
    return Kind.EEG


def is_electrode(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(_words(name)))


def impostors(names: Sequence[str], columns: Sequence[NDArray[Any]]) -> dict[int, str]:
    """Of the channels that pass for EEG by name, find those that hold something else, and what.

    An electrode's name is always believed. Files and live streams share this rule.
    """
    found = {
        position: what
        for position, (name, values) in enumerate(zip(names, columns, strict=True))
        if not is_electrode(name)
        and (what := _holds(values, bool(_NUMBERED.fullmatch(_words(name)))))
    }
    are_numbered = all(_NUMBERED.fullmatch(_words(name)) for name in names)
    # A device's test signal, such as a ramp, is on all of its channels.
    is_test = len(found) == len(names) and (are_numbered or set(found.values()) == {_RISING})
    return {} if is_test else found


def _holds(column: NDArray[Any], may_be_dead: bool) -> str:
    """Return "" for EEG. A numbered channel that never moves is taken for a dead electrode."""
    values = np.asarray(column[:200_000], dtype=np.float64)
    if len(values) < _FEWEST_JUDGED:
        return ""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.any():
        return "" if may_be_dead else "one value"
    if np.mean(steps > 0) > 0.95 or (np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.3):
        return _RISING
    moves = steps != 0
    if not np.any(moves[:-3] & moves[1:-2] & moves[2:-1] & moves[3:]):
        return "a state or a slow reading"  # EEG changes at almost every sample.
    if not may_be_dead and np.mean(np.isfinite(column)) < 0.3:
        return "a slow reading"
    is_whole = not np.any(steps % 1)
    return "a few whole numbers" if is_whole and np.nanmax(values) - np.nanmin(values) < 5 else ""


def code_channels(labels: Sequence[str]) -> list[int]:
    """Return the channels of a marker stream that may hold its code, by their labels alone."""
    positions = range(len(labels))
    return [i for i in positions if not _TIME_WORDS.search(labels[i].lower())] or list(positions)


def _words(label: str) -> str:
    return re.sub(r"[\W_]+", " ", label).strip().lower()


def is_eye(name: str) -> bool:
    """A recording keeps only its channels' names, so the name alone says which watch the eyes."""
    return kind_of(name) is Kind.EOG


def eye_name(label: str) -> str:
    """The name for a channel that is known to watch the eyes, whatever its label."""
    return label if is_eye(label) else f"EOG {label}".strip()


def eeg_rows(names: Sequence[str]) -> list[int]:
    return [row for row, name in enumerate(names) if not is_eye(name)]


def numbered(count: int) -> list[str]:
    return [f"EEG {number}" for number in range(1, count + 1)]
