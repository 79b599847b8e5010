import os
import subprocess
import sys
from pathlib import Path

import pytest

from devices.bridge.lsl import LslSource
from devices.bridge.source import SourceError

LOOPBACK_ONLY = """
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[ports]
IPv6 = disable
[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.05
"""


@pytest.fixture
def private_network():
    """liblsl multicasts and listens on every address, so it gets only a private loopback."""
    isolate = ["unshare", "-n" if sys.platform == "linux" and os.geteuid() == 0 else "-rn"]
    isolate += ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if sys.platform != "linux" or subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("this system gives no private network namespace")
    return isolate


def test_real_outlets_in_a_network_of_their_own(tmp_path, private_network):
    (config := tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
    cases = Path(__file__).with_name("lsl_cases.py")
    alone = ["-q", "-p", "no:cacheprovider", "-p", "no:django", f"--confcutdir={cases.parent}"]
    result = subprocess.run(
        [*private_network, sys.executable, "-m", "pytest", *alone, str(cases)],
        env={**os.environ, "LSLAPICFG": str(config)},
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert result.returncode == 0, result.stdout


def test_without_pylsl_the_message_says_how_to_add_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(SourceError, match="pip install pylsl"):
        LslSource("Muse")
