"""The bridge as a distribution of its own, `cbci-bridge`, packed from the installed server.

Every kind of installation holds the bridge's modules, so each can serve the wheel with no build
tool. In the wheel they form the package `cbci_bridge`. The two distributions therefore share no
file, and either can be installed, upgraded or removed beside the other.
"""

import base64
import hashlib
import io
import re
import zipfile
from functools import cache
from importlib import metadata
from pathlib import Path

NAME = "cbci-bridge"
PACKAGE = "cbci_bridge"
SERVER = "cbci-web"
EXTRAS = ("brainflow", "lsl")
# Their versions, and the contents of the extras, are those in the server's pyproject.toml.
LIBRARIES = ("click", "numpy", "platformdirs", "pydantic", "websockets")

_TAG = "py3-none-any"
_DEVICES = Path(__file__).parent
_SHARED_WITH_THE_SERVER = ("protocol.py", "formats/channels.py")
_NEEDS_THE_FILE_READERS = "playback.py"
_OWN_IMPORT = re.compile(r"^( *from )devices(\.bridge|\.formats)?\b", re.MULTILINE)


@cache
def file_name() -> str:
    """Installers read the name, the version and the platform from this."""
    return f"{PACKAGE}-{metadata.version(SERVER)}-{_TAG}.whl"


@cache
def contents() -> bytes:
    """The wheel. Its entries carry no date, so every web process serves the same bytes."""
    server = metadata.distribution(SERVER)
    folder = f"{PACKAGE}-{server.version}.dist-info"
    files = _modules() | {f"{folder}/{name}": text for name, text in _description(server).items()}
    rows = [_record_row(path, text.encode()) for path, text in files.items()]
    files[f"{folder}/RECORD"] = _lines(*rows, f"{folder}/RECORD,,")
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for path, text in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return wheel.getvalue()


def _modules() -> dict[str, str]:
    paths = [*_DEVICES.glob("bridge/*.py"), *(_DEVICES / name for name in _SHARED_WITH_THE_SERVER)]
    return {
        f"{PACKAGE}/{path.name}": _OWN_IMPORT.sub(rf"\1{PACKAGE}", path.read_text("utf-8"))
        for path in sorted(paths)
        if path.name != _NEEDS_THE_FILE_READERS
    }


def _description(server: metadata.Distribution) -> dict[str, str]:
    return {
        "METADATA": _lines(
            "Metadata-Version: 2.4",
            f"Name: {NAME}",
            f"Version: {server.version}",
            "Summary: Streams an EEG headset to a CBCI Web server",
            f"License-Expression: {server.metadata['License-Expression']}",
            "License-File: LICENSE",
            f"Requires-Python: {server.metadata['Requires-Python']}",
            *(f"Provides-Extra: {extra}" for extra in EXTRAS),
            *(f"Requires-Dist: {line}" for line in server.requires or () if _is_needed(line)),
        ),
        "WHEEL": _lines(
            "Wheel-Version: 1.0", f"Generator: {SERVER}", "Root-Is-Purelib: true", f"Tag: {_TAG}"
        ),
        "entry_points.txt": _lines("[console_scripts]", f"{NAME} = {PACKAGE}.command:command"),
        "licenses/LICENSE": server.read_text("licenses/LICENSE") or "",
    }


def _is_needed(requirement: str) -> bool:
    if extra := re.search(r"extra == .([\w-]+)", requirement):
        return extra[1] in EXTRAS
    return re.split(r"[^\w.-]", requirement)[0] in LIBRARIES


def _record_row(path: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{path},sha256={digest},{len(data)}"


def _lines(*lines: str) -> str:
    return "".join(f"{line}\n" for line in lines)
