"""Which page is the source of a session's loudness just now. There is one at most."""

from enum import StrEnum
from typing import cast
from uuid import UUID

from sessions.messaging import keys
from sessions.messaging.connections import redis_client

# A page reports every second, so one that has been silent this long is gone.
GONE_AFTER_S = 5

# The key holds "PAGE HEARING". ARGV: the page, its hearing, the lifetime, whether it takes over.
_HOLD = """
local held = redis.call('GET', KEYS[1])
local holder = held and string.match(held, '^%S+')
if holder and holder ~= ARGV[1] and ARGV[4] == '0' then return holder end
redis.call('SET', KEYS[1], ARGV[1] .. ' ' .. ARGV[2], 'EX', ARGV[3])
return ARGV[1]
"""
_RELEASE = """
local held = redis.call('GET', KEYS[1])
if held and string.match(held, '^%S+') == ARGV[1] then redis.call('DEL', KEYS[1]) end
"""


class Hearing(StrEnum):
    """What the source is doing. `ABSENT` means that there is none."""

    LISTENING = "listening"
    MUTED = "muted"
    ABSENT = "absent"


def hearing(session_id: UUID) -> Hearing:
    """Return whether a page is listening, muted or absent just now. It costs one Redis read."""
    return current(session_id)[1]


def current(session_id: UUID) -> tuple[str, Hearing]:
    """Return the name of the page that is the source, or an empty one, and what it is doing."""
    held = redis_client().get(keys.speech_source(session_id))
    if not isinstance(held, bytes):
        return "", Hearing.ABSENT
    page, doing = held.decode().split()
    return page, Hearing(doing)


def hold(session_id: UUID, page: str, doing: Hearing, *, takes_over: bool = False) -> str:
    """Become or stay the source, unless another page is. Return the name of the source."""
    arguments = page, doing.value, str(GONE_AFTER_S), str(int(takes_over))
    holder = redis_client().eval(_HOLD, 1, keys.speech_source(session_id), *arguments)
    return cast(bytes, holder).decode()


def release(session_id: UUID, page: str) -> None:
    """Stop being the source, if this page still is."""
    redis_client().eval(_RELEASE, 1, keys.speech_source(session_id), page)
