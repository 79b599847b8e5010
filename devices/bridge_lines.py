"""The lines that a participant pastes into a terminal, to install the bridge and to pair it.

They use double quotes and no operator, which sh, zsh, PowerShell and cmd all read alike.
"""

from urllib.parse import urlsplit

from django.conf import settings
from django.urls import reverse

from devices import bridge_wheel


def install_line() -> str:
    """`uv tool` fetches Python if need be, and keeps out of the system's own packages."""
    name = bridge_wheel.SERVER if _installs_the_server() else bridge_wheel.NAME
    # An installer does not follow /bridge/package/: it needs the file's name in the address.
    url = settings.BRIDGE_PACKAGE_URL or settings.PUBLIC_URL + wheel_path()
    extras = ",".join(bridge_wheel.EXTRAS)
    return f'uv tool install "{name}[{extras}] @ {url}" --python ">=3.11"'


def pairing_line(code: str) -> str:
    return f"{program()} --server {settings.PUBLIC_URL} --code {code}"


def program() -> str:
    """The command that the install line gives."""
    return "cbci bridge" if _installs_the_server() else bridge_wheel.NAME


def wheel_path() -> str:
    return reverse("bridge-wheel", args=[bridge_wheel.file_name()])


def _installs_the_server() -> bool:
    """CBCI_BRIDGE_PACKAGE_URL may name a copy of the bridge's wheel, or the whole project."""
    url = settings.BRIDGE_PACKAGE_URL
    file_name = urlsplit(url).path.rpartition("/")[2]
    return bool(url) and not file_name.startswith(f"{bridge_wheel.PACKAGE}-")
