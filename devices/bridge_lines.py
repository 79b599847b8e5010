"""The lines that a participant pastes into a terminal, to install the bridge and to pair it.

They use double quotes and no operator, which sh, zsh, PowerShell and cmd all read alike.
"""

from django.conf import settings
from django.urls import reverse

from devices import bridge_wheel


def install_line() -> str:
    """`uv tool` fetches Python if need be, and keeps out of the system's own packages."""
    # An installer does not follow /bridge/package/: it needs the file's name in the address.
    url = settings.BRIDGE_PACKAGE_URL or settings.PUBLIC_URL + wheel_path()
    extras = ",".join(bridge_wheel.EXTRAS)
    return f'uv tool install "{bridge_wheel.NAME}[{extras}] @ {url}" --python ">=3.11"'


def pairing_line(code: str) -> str:
    return f"{bridge_wheel.NAME} --server {settings.PUBLIC_URL} --code {code}"


def wheel_path() -> str:
    return reverse("bridge-wheel", args=[bridge_wheel.file_name()])
