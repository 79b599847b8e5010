"""However the network cuts the bytes, a socket gets the same messages in the same order."""

import asyncio
from itertools import pairwise

import uvicorn
from hypothesis import given
from hypothesis import strategies as st
from uvicorn.server import ServerState
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

from cbci_web.launcher.quick_sockets import QuickSockets
from sessions.sockets import Socket


class Line(asyncio.Transport):
    """It hands what the server writes straight to a client."""

    def __init__(self, client):
        super().__init__()
        self.client, self.is_closed = client, False

    def write(self, data):
        self.client.receive_data(data)

    def close(self):
        self.is_closed = True

    def is_closing(self):
        return self.is_closed

    def pause_reading(self):
        pass

    resume_reading = pause_reading


def describe(message):
    return message if isinstance(message, str) else f"{len(message)} bytes, {hash(message)}"


class Echo(Socket):
    """It takes its time over a message of an odd length."""

    channel_layer_alias = "none"

    def answer_at_once(self, message):
        return None if len(message) % 2 else "=" + describe(message)

    async def receive(self, text_data=None, bytes_data=None):
        await asyncio.sleep(0)
        await self.send("=" + describe(bytes_data if text_data is None else text_data))


async def talk(pieces):
    """Return the frames with which the server answers these pieces of a byte stream."""
    client = ClientProtocol(parse_uri("ws://localhost/"))
    config = uvicorn.Config(Echo.as_asgi(), log_config=None, ws_per_message_deflate=False)
    server = QuickSockets(config, ServerState(), {})
    server.connection_made(line := Line(client))
    client.send_request(client.connect())
    for piece in [*client.data_to_send(), *pieces]:
        if piece and not line.is_closed:
            server.data_received(piece)
        for _ in range(100):
            await asyncio.sleep(0)
    server.connection_lost(None)
    await asyncio.gather(*server.tasks)
    return client.events_received()[1:]


def framed(message, is_in_two):
    kind = Opcode.TEXT if isinstance(message, str) else Opcode.BINARY
    data = message.encode() if isinstance(message, str) else message
    frames = [Frame(kind, data)]
    if is_in_two:
        frames = [
            Frame(kind, data[:1], False),
            Frame(Opcode.PING, b""),
            Frame(Opcode.CONT, data[1:]),
        ]
    return b"".join(frame.serialize(mask=True) for frame in frames)


lengths = st.sampled_from([0, 1, 2, 124, 125, 126, 127, 5032, 65_535, 65_536])
messages = st.one_of(
    st.builds(lambda letter, n: letter * n, st.sampled_from("aé"), lengths),
    lengths.map(lambda n: (bytes(range(251)) * 262)[:n]),
)


@given(st.lists(st.tuples(messages, st.booleans()), min_size=1, max_size=6), st.data())
def test_every_message_is_answered_once_and_in_order(sent, data):
    frames = [framed(*one) for one in sent]
    stream, starts = b"".join(frames), [sum(map(len, frames[:k])) for k in range(len(frames))]
    near_a_head = st.builds(int.__add__, st.sampled_from(starts), st.integers(0, 15))
    cuts = data.draw(st.lists(near_a_head | st.integers(0, len(stream)), max_size=8))

    answers = asyncio.run(talk([stream[a:b] for a, b in pairwise([0, *sorted(cuts), None])]))

    texts = [bytes(frame.data).decode() for frame in answers if frame.opcode is Opcode.TEXT]
    assert texts == ["=" + describe(message) for message, _ in sent]
    assert len(answers) - len(texts) == sum(is_in_two for _, is_in_two in sent)


def test_a_frame_without_a_mask_closes_the_socket_unanswered():
    bare = Frame(Opcode.TEXT, b"hi").serialize(mask=False)

    answers = asyncio.run(talk([framed("ok", False), bare + framed("no", False)]))

    assert [frame.opcode for frame in answers] == [Opcode.TEXT, Opcode.CLOSE]
