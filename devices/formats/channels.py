"""Tell EEG from a file's or a stream's other channels, and know their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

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
    r"(markers?|stim|stimulus|sti|trig|triggers?|trg|events?|status|label|class|code|target)"
    r"( ?(channel|code|id|marker|value|type))? ?\d*"
)
_OTHER = re.compile(
    r"\b(aux|acc|gyr|ecg|ekg|emg|ppg|gsr|eda|erg|resp|plet|temp\b|tempe|spo2|bat|misc|magn|optic|quat"
    r"|valid|count|cnt|time|sample|index|packet|package|analog|digital|imped|photo|other|not used"
    r"|unnamed|interpolat|battery|quality|cq|epoch|trial|subject|session|delta|theta|alpha"
    r"|beta|gamma|elements|note|comment|remark|hsi|headband|marker|trig|stim|status)"
    r"|^(x|y|z|dt|id)( dir)?$"
)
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
