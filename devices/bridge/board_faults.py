"""Why BrainFlow could not open a board. Its own errors are only codes."""

import ctypes
import importlib.resources
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from devices.bridge import bluetooth

# BrainFlow's drivers for Linux need these libraries of the system, which some computers lack.
_DEBIAN_PACKAGES = {"libbluetooth.so.3": "libbluetooth3", "libdbus-1.so.3": "libdbus-1-3"}


def system() -> str:
    return sys.platform


def usable_port(port: str) -> str:
    """macOS lists each serial port twice, and opening the `tty.` one waits for a modem's signal."""
    return port.replace("/dev/tty.", "/dev/cu.", 1) if system() == "darwin" else port


def example_port() -> str:
    """What the port of an OpenBCI dongle looks like on this system."""
    return {"darwin": "/dev/cu.usbserial-DM00ABCD", "win32": "COM3"}.get(system(), "/dev/ttyUSB0")


def dongle_ports() -> list[str]:
    """The ports that may be an OpenBCI dongle. Windows has no such files, and gives none."""
    pattern = "cu.usbserial*" if system() == "darwin" else "ttyUSB*"
    return sorted(map(str, Path("/dev").glob(pattern)))


def explain(board: str, options: Mapping[str, str], error: str) -> str:
    """The cause and its fix where they can be found, and otherwise what to check."""
    is_bluetooth = board in bluetooth.NAME_STARTS
    if board == "unicorn" and system() == "darwin":
        return (
            "It has no Unicorn driver for macOS. Connect the Unicorn on the meeting's page, in "
            "Chrome or Edge, or use Windows or Linux."
        )
    if system() == "linux" and (board == "unicorn" or is_bluetooth):
        driver = "libsimpleble-c.so" if is_bluetooth else "libunicorn.so"
        if fault := _driver_fault(driver):
            return fault
    if is_bluetooth and "UNABLE_TO_OPEN_PORT" in error:
        return "It found no Bluetooth adapter. Turn Bluetooth on, and let the terminal use it."
    if board == "unicorn":
        return "Check that it is switched on, paired with this computer and not in use."
    port = options.get("serial_port", "")
    if not port and board in ("cyton", "cyton_daisy"):
        return f"Give the dongle's port, as in --serial-port {example_port()}."
    return _port_fault(port) or (
        "Check that it is switched on, that no other program is using it, and that its port or "
        "address is given and right."
    )


def _driver_fault(driver: str) -> str | None:
    try:
        ctypes.CDLL(str(importlib.resources.files("brainflow") / "lib" / driver))
    except OSError as error:
        missing = re.split(r"[: ]", str(error))[0]
        if package := _DEBIAN_PACKAGES.get(missing):
            return (
                f"This computer lacks {missing}. On Debian or Ubuntu, add it with: "
                f"sudo apt install {package}"
            )
        return f"Its driver does not load on this computer: {error}"
    return None


def _port_fault(port: str) -> str | None:
    if not port or system() == "win32":
        return None
    if not Path(port).exists():
        found = ", ".join(dongle_ports())
        advice = f"Try {found}." if found else f"Plug the dongle in, and look for {example_port()}."
        return f"There is no port {port}. {advice}"
    if not os.access(port, os.R_OK | os.W_OK):
        return f"You may not use {port}. Join its group, usually dialout, and log in again."
    return None
