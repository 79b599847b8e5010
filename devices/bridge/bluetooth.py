"""The Bluetooth headsets in range. BrainFlow cannot list them, and takes the first that it sees."""

import asyncio

from devices.bridge.source import SourceError

SCAN_S = 6.0

# How the names start that BrainFlow accepts for each board.
NAME_STARTS = {
    "muse_2": ("Muse",),
    "muse_2016": ("Muse",),
    "muse_s": ("Muse",),
    "muse_s_athena": ("Muse",),
    "ganglion_native": ("Ganglion", "Simblee"),
}
_BY_NAME = "Or give the headset's Bluetooth name, as in --board-option serial_number=Muse-1A2B."


def names_in_range(board: str) -> list[str]:
    """The name of each headset that could be this board, with the strongest signal first."""
    try:
        from bleak import BleakScanner
        from bleak.exc import BleakError
    except ImportError:
        raise SourceError(
            f"Listing headsets needs Bleak. Add it with: pip install bleak. {_BY_NAME}"
        ) from None
    try:
        found = asyncio.run(BleakScanner.discover(SCAN_S, return_adv=True))
    except (BleakError, OSError) as error:
        reason = error.args[0] if isinstance(error, BleakError) and error.args else error
        raise SourceError(
            f"Bluetooth cannot be used ({reason}). Turn it on, and let the terminal use it."
        ) from None
    nearest = sorted(found.values(), key=lambda pair: -pair[1].rssi)
    names = (advertised.local_name or device.name or "" for device, advertised in nearest)
    return [name for name in names if name.startswith(NAME_STARTS[board]) and name.isprintable()]
