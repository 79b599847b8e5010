"""Posts to an address that an administrator gave, but never into the server's own network."""

import ipaddress
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from django.conf import settings

TIMEOUT_S = 10
_PRIVATE = (
    "That address is in a private network. Whoever runs the server can allow that with "
    "CBCI_WEBHOOKS_MAY_BE_PRIVATE=1."
)


class PostError(Exception):
    """The message names the cause. It never holds the address, which may be a secret."""


def addresses_of(url: str) -> list[str]:
    """Return the IP addresses that a URL leads to now, or raise PostError if it is refused."""
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise PostError("Give an address that begins with https://, and holds no password.")
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_STREAM)
    except ValueError:
        raise PostError("That is not a valid address.") from None
    except OSError:
        raise PostError("No server with that name was found.") from None
    addresses = [ipaddress.ip_address(place[0]) for *_, place in found]
    is_public = [address.is_global and not address.is_multicast for address in addresses]
    if not (all(is_public) or settings.WEBHOOKS_MAY_BE_PRIVATE):
        raise PostError(_PRIVATE)
    if any(is_public) and parts.scheme != "https":
        raise PostError("A public address must begin with https://.")
    return [str(address) for address in addresses]


def post(url: str, body: bytes, headers: Mapping[str, str]) -> None:
    """Connect to the very address that was checked, and follow no redirect."""
    import urllib3

    addresses, parts = addresses_of(url), urlsplit(url)
    named = {"server_hostname": parts.hostname} if parts.scheme == "https" else {}
    with urllib3.PoolManager(timeout=TIMEOUT_S, retries=False) as pools:
        for address in addresses:
            try:
                answer = pools.connection_from_host(
                    address, parts.port, parts.scheme, named
                ).urlopen(
                    "POST",
                    urllib3.util.parse_url(url).request_uri,
                    body,
                    {**headers, "Host": parts.netloc},
                    redirect=False,
                    preload_content=False,
                )
            except urllib3.exceptions.SSLError:
                raise PostError("The receiver’s certificate is not valid.") from None
            except urllib3.exceptions.ConnectTimeoutError:
                continue  # Nothing was sent, and the name may have another address.
            except (urllib3.exceptions.HTTPError, ValueError):
                raise PostError("The receiver gave no answer.") from None
            answer.close()
            if answer.status // 100 != 2:
                raise PostError(f"The receiver answered with status {answer.status}.")
            return
    raise PostError("The receiver could not be reached.")
