"""How sockets write to the shards' streams.

A round trip for each message would cost more than everything else that is done with it. So all of
a process's records go in batches, with one entry for each shard.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from redis import RedisError

from sessions.ingest import records
from sessions.ingest.records import Record
from sessions.ingest.stream import FIELD, KEPT_S, Stream
from sessions.messaging.connections import async_redis_client
from sessions.messaging.sockets import is_running

TOKEN_BYTES = 16
GATHER_S = 0.025
# Short enough to close a withdrawn stream within 2 s, even if it sends nothing.
LOOK_EVERY_S = 1.0
# Only a worker or a storage that is down lets so many wait. It is ten minutes of one web process.
MOST_ENTRIES = 24_000
# Lua cannot pass on more than a few thousand arguments.
_MOST_GATES = 2000

# A batch is added only while each of its writers holds its gate. Otherwise the answer names the
# holders. A server that has restarted has no gates, so no record can follow one that was lost.
_ADD = f"""
local holders = redis.call('MGET', unpack(KEYS, 2))
for i, holder in ipairs(holders) do
  if holder ~= ARGV[1]:sub((i - 1) * {TOKEN_BYTES} + 1, i * {TOKEN_BYTES}) then return holders end
end
if redis.call('XLEN', KEYS[1]) >= tonumber(ARGV[3]) then return 'full' end
redis.call('XADD', KEYS[1], '*', '{FIELD}', ARGV[2])
redis.call('EXPIRE', KEYS[1], {KEPT_S})
"""


class GateLostError(Exception):
    """`is_replaced` if another connection holds the gate. Otherwise nobody does."""

    def __init__(self, is_replaced: bool) -> None:
        self.is_replaced = is_replaced


class StreamFullError(RedisError):
    pass


class Writer:
    """One socket's right to add to a stream, for as long as its `gate` holds its `token`.

    `on_news` is called when `mark`, the value of `mark_key`, has changed, and when `error` is set.
    After an error nothing more is written, and what never reached the stream ends up `unwritten`.
    """

    def __init__(
        self,
        stream: Stream,
        gate: str,
        token: bytes,
        on_news: Callable[[], None],
        mark_key: str | None = None,
    ) -> None:
        self.stream, self.gate, self.token, self.mark_key = stream, gate, token, mark_key
        self._on_news = on_news
        self.mark = b""
        self.error: Exception | None = None
        self.unsent: list[Record] = []
        self.unwritten: list[Record] = []

    async def open(self, mark: bytes = b"", lasts_s: int | None = None) -> None:
        """Take the gate from any other connection."""
        opening = async_redis_client(self.stream.url).pipeline()
        opening.set(self.gate, self.token, ex=lasts_s)
        if self.mark_key:
            opening.set(self.mark_key, mark)
        await opening.execute()
        self.mark = mark
        _batches.watch(self)

    def close(self) -> None:
        """What has been added is still sent."""
        _batches.watched.discard(self)

    def add(self, record: Record) -> None:
        if not self.error:
            if not self.unsent:
                _batches.queue(self)
            self.unsent.append(record)

    async def drain(self) -> None:
        """Wait for what has been added. Raise the error, if there is one."""
        await _batches.drain()
        if self.error:
            raise self.error

    async def check(self) -> None:
        """Do the same, and look at the gate and the mark now."""
        await self.drain()
        await _look_at(self.stream.url, [self])
        if self.error:
            raise self.error

    def note_holder(self, holder: bytes | None) -> None:
        if holder != self.token:
            self.fail(GateLostError(is_replaced=bool(holder)))

    def note_mark(self, mark: bytes | None) -> None:
        if mark and mark != self.mark:
            self.mark = mark
            self._on_news()

    def fail(self, error: Exception) -> None:
        if not self.error:
            self.error = error
            self.close()
            self._on_news()


_Parts = Sequence[tuple[Writer, list[Record]]]


class _Batches:
    """One batch is under way at a time, which keeps every writer's records in order."""

    def __init__(self) -> None:
        self.watched: set[Writer] = set()
        self._queued: list[Writer] = []
        self._sending: asyncio.Task[None] | None = None
        self._watching: asyncio.Task[None] | None = None

    def queue(self, writer: Writer) -> None:
        if not self._queued or not is_running(self._sending):
            self._sending = asyncio.create_task(self._send(after=self._sending))
        self._queued.append(writer)

    def watch(self, writer: Writer) -> None:
        self.watched.add(writer)
        if not is_running(self._watching):
            self._watching = asyncio.create_task(self._keep_looking())

    async def drain(self) -> None:
        if self._sending and is_running(self._sending):
            await asyncio.shield(self._sending)

    async def _send(self, after: asyncio.Task[None] | None) -> None:
        await asyncio.sleep(GATHER_S)
        if after and is_running(after):
            await after
        by_server: dict[str, list[_Parts]] = defaultdict(list)
        by_stream = defaultdict(list)
        for writer in self._queued:
            by_stream[writer.stream].append((writer, writer.unsent))
            writer.unwritten += writer.unsent
            writer.unsent = []
        self._queued = []
        for stream, parts in by_stream.items():
            by_server[stream.url] += [
                parts[at : at + _MOST_GATES] for at in range(0, len(parts), _MOST_GATES)
            ]
        await asyncio.gather(*(_add(url, batches) for url, batches in by_server.items()))

    async def _keep_looking(self) -> None:
        while self.watched:
            await asyncio.sleep(LOOK_EVERY_S)
            by_stream = defaultdict(list)
            for writer in self.watched:
                by_stream[writer.stream].append(writer)
            await asyncio.gather(*(_look_at(stream.url, own) for stream, own in by_stream.items()))


_batches = _Batches()


async def _add(url: str, batches: Iterable[_Parts]) -> None:
    """Add each batch to its stream, without the writers who turn out to have lost their gates."""
    while batches := [kept for own in batches if (kept := [p for p in own if not p[0].error])]:
        adding = async_redis_client(url).pipeline(transaction=False)
        for parts in batches:
            names = parts[0][0].stream.key, *(writer.gate for writer, _ in parts)
            tokens = b"".join(writer.token for writer, _ in parts)
            packed = records.pack([record for _, own in parts for record in own], time.time())
            adding.eval(_ADD, len(names), *names, tokens, packed, MOST_ENTRIES)
        try:
            answers: list[Any] = await adding.execute(raise_on_error=False)
        except (RedisError, OSError) as error:
            answers = [RedisError(error)] * len(batches)
        refused = [pair for pair in zip(batches, answers, strict=True) if pair[1] is not None]
        for parts, answer in zip(batches, answers, strict=True):
            for writer, _ in parts if answer is None else ():
                writer.unwritten = []
        for parts, answer in refused:
            for at, (writer, _) in enumerate(parts):
                if isinstance(answer, list):
                    writer.note_holder(answer[at])
                else:
                    writer.fail(answer if isinstance(answer, Exception) else StreamFullError())
        batches = [parts for parts, _ in refused]


async def _look_at(url: str, writers: Sequence[Writer]) -> None:
    marked = [writer for writer in writers if writer.mark_key]
    names = [writer.gate for writer in writers] + [writer.mark_key or "" for writer in marked]
    try:
        found: Any = await async_redis_client(url).mget(names)
    except (RedisError, OSError) as error:
        for writer in writers:
            writer.fail(RedisError(error))
        return
    for writer, holder in zip(writers, found, strict=False):
        writer.note_holder(holder)
    for writer, mark in zip(marked, found[len(writers) :], strict=True):
        writer.note_mark(mark)
