import subprocess
import sys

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


def test_a_stop_signal_that_comes_during_a_finaliser_is_not_lost():
    command = [sys.executable, "-c", STOPPED_IN_A_FINALISER]

    ended = subprocess.run(command, capture_output=True, text=True, check=True)

    assert (ended.stdout, ended.stderr) == ("stopped\n", "")
