"""Which channels of an LSL stream are EEG, what they are called, and their units."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from devices.bridge.source import SourceError
from devices.formats.channels import Kind, code_channels, eye_name, kind_of
from devices.protocol import MICROVOLTS_PER

UNICORN_EEG = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")

_UNITS = {"microvolt": "uV", "uv": "uV", "µv": "uV", "μv": "uV", "-6": "uV"}
_UNITS |= {"millivolt": "mV", "mv": "mV", "-3": "mV", "volt": "V", "v": "V", "0": "V"}


@dataclass(frozen=True)
class Channel:
    label: str = ""
    kind: str = ""
    unit: str = ""

    @property
    def is_eeg(self) -> bool:
        """Some programs give every channel the type EEG, or none, so the label counts too."""
        return self.kind.lower() in ("", "eeg", "exg") and kind_of(self.label) is Kind.EEG

    @property
    def is_eye(self) -> bool:
        return kind_of(self.label, self.kind) is Kind.EOG

    @property
    def is_kept(self) -> bool:
        return self.is_eeg or self.is_eye

    @property
    def name(self) -> str:
        return eye_name(self.label) if self.is_eye else self.label

    @property
    def to_uv(self) -> float:
        """Microvolts are assumed unless the description names another voltage."""
        return MICROVOLTS_PER[_UNITS.get(self.unit.strip().lower().removesuffix("s"), "uV")]


def describe_channels(info: Any) -> list[Channel]:
    channels, node = [], info.desc().child("channels").child("channel")
    while not node.empty():
        channels.append(Channel(*(node.child_value(key) for key in ("label", "type", "unit"))))
        node = node.next_sibling("channel")
    count = info.channel_count()
    if channels and len(channels) != count:
        raise SourceError(
            f"The LSL stream {info.name()!r} names {len(channels)} channels and sends {count}."
        )
    if is_unicorn(info) and not any(channel.label for channel in channels):
        others = [Channel(kind="misc")] * (count - len(UNICORN_EEG))
        return [*map(Channel, UNICORN_EEG), *others]
    return channels or [Channel()] * count


def code_column(info: Any) -> int:
    """Return the channel of a marker stream that holds its codes."""
    with suppress(SourceError):
        return code_channels([channel.label for channel in describe_channels(info)])[0]
    return 0


def is_unicorn(info: Any) -> bool:
    """Unicorn LSL labels nothing. It sends all 17 channels as `Data`, or the EEG by itself.

    Its source id is the headset's serial number. Other programs leave out the 17th channel.
    """
    kind, count = info.type().lower(), info.channel_count()
    is_named = info.source_id().startswith("UN-") or "unicorn" in info.name().lower()
    is_combined = kind == "data" and count == 17
    has_eeg_first = is_named and kind in ("data", "eeg") and count in (8, 16, 17)
    return bool(info.nominal_srate() == 250 and (is_combined or has_eeg_first))
