"""`cbci bridge`: stream one headset, file or simulated person to a server."""

from devices.bridge.command import command

__all__ = ["command"]
