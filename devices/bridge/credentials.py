"""Trades a one-time code for a token, and remembers it."""

import json
import os
import tempfile
import urllib.error
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import AfterValidator, BaseModel, Field, ValidationError

from devices.bridge.address import clean_url, is_loopback
from devices.bridge.choice import Choice
from devices.bridge.source import clean_name
from devices.protocol import PAIRING_PATH, Pairing, PairingRequest

TIMEOUT_S = 15
MAX_REPLY_BYTES = 1 << 16
TOKEN_PATTERN = r"^[!-~]+$"


class PairingError(Exception):
    """Its text names the cause and, where there is one, the fix."""


class Remembered(BaseModel, frozen=True):
    version: Literal[1] = 1
    server: Annotated[str, AfterValidator(clean_url)]
    token: str = Field(pattern=TOKEN_PATTERN, repr=False)
    source: Choice


def pair(server_url: str, code: str) -> str:
    """Return the device's token. The code cannot be used again."""
    if not (code := clean_name(code)):
        raise PairingError("The pairing code is empty. Copy it from the meeting's page.")
    body = PairingRequest(code=code).model_dump_json().encode()
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(server_url + PAIRING_PATH, body, headers)
    proxies = urllib.request.ProxyHandler({} if is_loopback(server_url) else None)
    try:
        with urllib.request.build_opener(proxies).open(request, timeout=TIMEOUT_S) as reply:
            return Pairing.model_validate_json(reply.read(MAX_REPLY_BYTES)).token
    except urllib.error.HTTPError as error:
        with error:
            raise PairingError(_refusal(server_url, error)) from None
    except (OSError, HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise PairingError(f"{server_url} cannot be reached ({reason}).") from None
    except ValidationError:
        raise PairingError(f"{server_url} does not answer like a CBCI server.") from None


def _refusal(server_url: str, error: urllib.error.HTTPError) -> str:
    try:
        return str(json.loads(error.read(MAX_REPLY_BYTES))["message"])
    except (OSError, ValueError, KeyError, TypeError):
        return f"{server_url} answered {error.code} {error.reason}. Check the address."


def config_path() -> Path:
    default = platformdirs.user_config_path("cbci", appauthor=False) / "bridge.json"
    return Path(os.environ.get("CBCI_BRIDGE_CONFIG") or default)


def recall() -> Remembered | None:
    path = config_path()
    try:
        # From bytes, json detects the encoding that an editor saved the file in.
        return Remembered.model_validate(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise PairingError(f"{path} cannot be read ({error.strerror}).") from None
    except ValueError:
        raise PairingError(
            f"{path} is damaged or from a newer version. "
            "Pair again with the command on the meeting's page."
        ) from None


def remember(remembered: Remembered) -> None:
    """Replace the file in one step. `mkstemp` makes it readable by its owner alone."""
    path = config_path()
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                file.write(remembered.model_dump_json(indent=2))
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise PairingError(f"The pairing cannot be saved in {path} ({error.strerror}).") from None
