import subprocess
import sys

import pytest

STOPPED_IN_A_FINALISER = """
import signal, time
from cbci_web.launcher import stop_signals

class Unlucky:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

stop_signals.interrupt()
try:
    Unlucky()
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""
STOPPED_WHILE_READING_A_SOCKET = """
import asyncio, signal, socket, uvloop
from cbci_web.launcher import stop_signals

class Unlucky(asyncio.Protocol):
    def data_received(self, data):
        signal.raise_signal(signal.SIGTERM)

async def read():
    ours, theirs = socket.socketpair()
    await asyncio.get_running_loop().create_connection(Unlucky, sock=ours)
    theirs.send(b"x")
    await asyncio.sleep(30)

stop_signals.interrupt()
try:
    uvloop.run(read())
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.parametrize(
    "program", [STOPPED_IN_A_FINALISER, STOPPED_WHILE_READING_A_SOCKET], ids=["finaliser", "socket"]
)
def test_a_stop_signal_is_not_lost_where_exceptions_are(program):
    command = [sys.executable, "-c", program]

    ended = subprocess.run(command, capture_output=True, text=True, check=True)

    assert (ended.stdout, ended.stderr) == ("stopped\n", "")
