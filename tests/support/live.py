"""Sessions, and a bridge small enough to say exactly what a test wants it to."""

import asyncio
import json
import threading
import time
from contextlib import contextmanager, suppress
from uuid import uuid4

import numpy as np
from websockets.sync.client import connect

from analytics.models import Estimate
from devices import protocol, registry
from participants.addressee import addressed
from participants.models import Participant
from sessions import lifecycle
from sessions.ingest import raw
from sessions.models import Recording, Session, Status
from sessions.participation import membership
from tests.support.people import client_for, make_participant

RATE_HZ = 100
SHARED_SD = 0.02
CHANNELS = ("Cz", "Pz")


def make_session(cohort, started_s_ago=None, **fields):
    session = Session.objects.create(cohort=cohort, **{"title": "Weekly meeting", **fields})
    if started_s_ago is not None:
        lifecycle.start(session, time.time() - started_s_ago)
    return session


def seat_ready(session, count):
    """People whom the lobby counts as ready, with no EEG behind them."""
    for _ in range(count):
        session.attendances.create(
            participant=make_participant(session.cohort), status=Status.READY
        )


def add_estimate(session, at_s, share, /, people=6, reach=0.1, **fields):
    figures = {
        "share": share,
        "low": max(0, share - reach),
        "high": min(1, share + reach),
        "p_majority": 0.95 if share > 0.5 else 0.05,
        "is_informative": True,
        "shared_sd": SHARED_SD,
        "fused_s": time.time(),
        "onset_s": session.started_s + at_s,
    }
    return Estimate.objects.create(
        session=session,
        probe=session.estimates.count(),
        people=people,
        **{**figures, **fields},
    )


def socket_as(url, path, who, **options):
    cookie = f"sessionid={client_for(who).session.session_key}"
    address = url.replace("http", "ws", 1) + path
    if isinstance(who, Participant):
        address = addressed(address, who)
    return connect(address, additional_headers={"Cookie": cookie}, proxy=None, **options)


def next_matching(socket, condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition(message := json.loads(socket.recv(deadline - time.monotonic()))):
        pass
    return message


class Wire:
    """One seated participant's headset. Its EEG is ten minutes of noise that end now."""

    def __init__(self, url, session, participant=None, seed=0):
        self.url = url.replace("http", "ws", 1) + protocol.SOCKET_PATH
        self.participant = participant or make_participant(session.cohort)
        self.device, self.token = registry.register(self.participant)
        self.start_s = round(time.time()) - 600.0
        self.attendance = membership.seat(session, self.participant, self.start_s)
        noise = np.random.default_rng(seed).normal(0, 10, (600 * RATE_HZ, len(CHANNELS)))
        self.eeg = noise.astype(np.float32)
        self.new_stream()

    def new_stream(self):
        self.stream, self.number = uuid4(), 0

    @contextmanager
    def connected_as(self, token):
        headers = {"Authorization": f"Bearer {token}"}
        with connect(self.url, additional_headers=headers, proxy=None) as self.socket:
            yield

    @contextmanager
    def connected(self, **header):
        """Gives the server's answer to the header."""
        with self.connected_as(self.token):
            hello = {"type": "hello", "stream": str(self.stream), "channels": CHANNELS}
            self.socket.send(json.dumps({**hello, "rate_hz": RATE_HZ, **header}))
            yield json.loads(self.socket.recv(30))

    def frame(self, second, counter_from=0, shift_s=0.0):
        first = second * RATE_HZ
        stamps_s = np.arange(first, first + RATE_HZ) / RATE_HZ
        start_s, samples = self.start_s + second + shift_s, self.eeg[first : first + RATE_HZ]
        counter = first - counter_from
        return protocol.SampleFrame(self.number, counter, start_s, 1 / RATE_HZ, stamps_s, samples)

    def send(self, frame):
        self.socket.send(frame.encode())
        self.number += 1

    def send_seconds(self, seconds, **options):
        for second in seconds:
            self.send(self.frame(second, **options))

    def send_event(self, second, code="target", **fields):
        event = protocol.Event(onset_s=self.start_s + second, code=code, **fields)
        self.send(protocol.EventFrame(self.number, (event,)))

    def flush(self):
        """Return once the server has acknowledged every frame."""
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            self.socket.send(protocol.Flush().model_dump_json())
            with suppress(TimeoutError):
                while True:
                    answer = json.loads(self.socket.recv(0.1))
                    assert answer["type"] == "ack", answer
                    if answer["next_frame"] >= self.number:
                        return
        raise AssertionError("The server never acknowledged everything.")

    def refusal(self):
        return next_matching(self.socket, lambda message: message["type"] == "refusal")

    @property
    def recording(self):
        return Recording.objects.get(attendance=self.attendance)

    def stored_frames(self):
        return raw.stored_frames(self.recording)

    def stored(self):
        return np.concatenate([frame.samples for frame in self.stored_frames()])


@contextmanager
def background_loop():
    """Gives `start(coroutine)`, which runs it in another thread and returns its future."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    async def cancel_all():
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    try:
        yield lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop)
    finally:
        asyncio.run_coroutine_threadsafe(cancel_all(), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
