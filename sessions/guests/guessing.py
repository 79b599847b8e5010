"""Looking up a code for a stranger, who may be guessing."""

import ipaddress

from django.utils.crypto import salted_hmac

from sessions.guests import codes
from sessions.messaging import rates
from sessions.messaging.connections import redis_client
from sessions.models import Venue

# A whole hall may share one address, so this leaves room for its typing mistakes.
MOST_WRONG = 30
WINDOW_S = 600


class TooManyGuessesError(Exception):
    """This address must wait, for `WINDOW_S` at most."""


def look_up(code: str, address: str) -> Venue | None:
    """Return what a tidy code leads to, and count a wrong one against the IP address.

    Past the limit a right code is refused too, or the refusal would tell right from wrong.
    """
    venue, key = codes.find(code), _key(address)
    if venue:
        must_wait = int(redis_client().get(key) or 0) >= MOST_WRONG
    else:
        must_wait = bool(rates.wait_s(key, MOST_WRONG, WINDOW_S))
    if must_wait:
        raise TooManyGuessesError
    return venue


def _key(address: str) -> str:
    """Redis gets a keyed hash, and not the address."""
    hashed = salted_hmac(__name__, _network(address), algorithm="sha256").hexdigest()
    return f"cbci:wrong-codes:{hashed}"


def _network(address: str) -> str:
    """One IPv6 subscriber has 2**64 addresses, so those count as one."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
