"""The folder that holds one installation's database, EEG and secret key."""

import hashlib
import os
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from platformdirs import user_data_path

# The shortest limit on a unix socket's path is macOS's 104 bytes.
_MAX_SOCKET_PATH_BYTES = 100


def default_path() -> Path:
    return Path(os.environ.get("CBCI_DATA_DIR") or user_data_path("cbci", appauthor=False))


@dataclass(frozen=True)
class DataFolder:
    path: Path

    @classmethod
    def open(cls, path: Path) -> "DataFolder":
        """Create the folder, readable by its owner alone, unless it is there."""
        path = path.expanduser().resolve()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        return cls(path)

    @property
    def database(self) -> Path:
        return self.path / "cbci.sqlite3"

    @property
    def files(self) -> Path:
        return self.path / "files"

    @property
    def ledger(self) -> Path:
        return self.path / "ledger"

    @property
    def restore_marker(self) -> Path:
        """It is there while a restore has loaded a database, and has not yet closed it."""
        return self.path / "restoring"

    @property
    def valkey_url(self) -> str:
        return f"unix://{quote(str(self.valkey_socket))}"

    @property
    def valkey_socket(self) -> Path:
        socket = self.path / "valkey.sock"
        if len(bytes(socket)) <= _MAX_SOCKET_PATH_BYTES:
            return socket
        # Named after the secret key, so that no other user can put a socket there first.
        digest = hashlib.sha256(self.secret_key().encode() + bytes(self.path)).hexdigest()
        return Path(tempfile.gettempdir()) / f"cbci-{digest[:24]}.sock"

    def secret_key(self) -> str:
        """The installation's key, made on first use."""
        file = self.path / "secret-key"
        if not file.exists():
            file.touch(mode=0o600)
            file.write_text(secrets.token_urlsafe(50))
        return file.read_text().strip()
