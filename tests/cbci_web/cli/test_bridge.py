import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from cbci_web.cli import main
from devices import protocol
from devices.bridge import terminal
from devices.bridge.clock import steady_time


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    path = tmp_path / "cbci" / "bridge.json"
    monkeypatch.setenv("CBCI_BRIDGE_CONFIG", str(path))
    monkeypatch.delenv("CBCI_BRIDGE_TOKEN", raising=False)
    return path


@pytest.fixture
def streamed(monkeypatch):
    """What the command would have streamed: (server, token, headset model)."""
    calls = []
    monkeypatch.setattr(
        terminal,
        "stream",
        lambda url, token, source: calls.append((url, token, source.headset.model)),
    )
    return calls


@pytest.fixture
def pairing():
    codes = {"GOOD"}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            code = protocol.PairingRequest.model_validate_json(body).code
            if self.path != protocol.PAIRING_PATH:
                return self.send_error(404)
            reply = {"token": "secret"} if code in codes else {"message": "That code has expired."}
            self.send_response(200 if code in codes else 403)
            codes.discard(code)
            self.end_headers()
            return self.wfile.write(json.dumps(reply).encode())

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", codes=codes)
        server.shutdown()


def bridge(*arguments, typed=None):
    return CliRunner().invoke(main, ["bridge", *arguments], input=typed, catch_exceptions=False)


def test_a_newcomer_is_guided_once_and_then_plain_bridge_is_enough(pairing, streamed, config):
    first = bridge("--server", pairing.url + "/", "--code", "GOOD", typed="12\n11\n")
    second = bridge()

    assert "1. Muse 2" in first.output
    assert "Which headset" not in second.output
    assert streamed == [(pairing.url, "secret", "Simulated headset")] * 2
    assert json.loads(config.read_text())["version"] == 1
    assert config.stat().st_mode & 0o777 == 0o600
    assert "secret" not in first.output + second.output


def test_a_new_source_replaces_the_remembered_one(pairing, streamed):
    bridge("--server", pairing.url, "--code", "GOOD", "--simulate")
    bridge("--choose", typed="9\nsynthetic\n\n")
    bridge()
    assert [model for *_, model in streamed] == ["Simulated headset", "Synthetic", "Synthetic"]


@pytest.mark.parametrize("source", [("--file", "absent.fif"), ("--brainflow", "cyton")])
def test_a_bad_source_does_not_waste_the_code(pairing, config, source):
    result = bridge("--server", pairing.url, "--code", "GOOD", *source)
    assert result.exit_code == 1
    assert "code has not been used" in result.output
    assert pairing.codes == {"GOOD"}
    assert not config.exists()


def test_a_failed_pairing_says_why_and_keeps_the_old_one(pairing, streamed):
    bridge("--server", pairing.url, "--code", "GOOD", "--simulate")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for url, message in [
            (pairing.url, "That code has expired."),
            (pairing.url + "/wrong", "answered 404"),
            (f"http://127.0.0.1:{unused.getsockname()[1]}", "cannot be reached"),
        ]:
            assert message in bridge("--server", url, "--code", "GOOD", "--simulate").output
    bridge()
    assert len(streamed) == 2


def test_the_remembered_token_never_goes_to_another_server(pairing, streamed):
    bridge("--server", pairing.url, "--code", "GOOD", "--simulate")
    assert "Not paired with" in bridge("--server", pairing.url + "/other").output
    assert len(streamed) == 1


def test_a_token_from_the_environment_is_not_remembered(streamed, config, monkeypatch):
    monkeypatch.setenv("CBCI_BRIDGE_TOKEN", "given")
    bridge("--server", "http://localhost:1", "--simulate")
    assert streamed == [("http://localhost:1", "given", "Simulated headset")]
    assert not config.exists()


@pytest.mark.parametrize(
    ("url", "warned"),
    [("http://cbci.invalid", True), ("https://cbci.invalid", False), ("http://[::1]:1", False)],
)
def test_plain_http_to_another_machine_gets_a_warning(streamed, url, warned):
    assert (
        "not encrypted" in bridge("--server", url, "--token", "t", "--simulate").stderr
    ) == warned


def test_a_damaged_file_is_named_and_pairing_again_mends_it(pairing, streamed, config):
    config.parent.mkdir()
    config.write_text('{"version": 2}')
    assert "damaged or from a newer version" in bridge().output
    bridge("--server", pairing.url, "--code", "GOOD", "--simulate")
    config.write_text(config.read_text(), encoding="utf-16")
    bridge()
    assert len(streamed) == 2


def test_a_pairing_that_cannot_be_saved_still_streams(pairing, streamed, config):
    config.parent.touch()
    result = bridge("--server", pairing.url, "--code", "GOOD", "--simulate")
    assert "cannot be saved" in result.stderr
    assert "is enough" not in result.output
    assert len(streamed) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "not paired yet"),
        (["--server", "cbci.invalid", "--code", "A"], "not a server address"),
        (["--server", "http://localhost:x", "--code", "A"], "not a server address"),
        (["--server", "http://localhost:1", "--token", "a b"], "holds spaces"),
        (["--simulate", "--brainflow", "synthetic"], "Give one of"),
        (["--markers", "Cues"], "goes with --lsl"),
        (["--serial-port", "COM3"], "need --brainflow"),
        (["--brainflow", "synthetic", "--board-option", "file"], "KEY=VALUE"),
    ],
)
def test_bad_arguments_get_one_plain_message(arguments, message):
    result = bridge(*arguments)
    assert result.exit_code != 0
    assert message in result.output


def test_the_real_command_loads_no_django_and_flushes_on_ctrl_c():
    frames, flushed, flowing = [], [], threading.Event()

    def handle(connection):
        connection.recv()
        connection.send(protocol.Welcome(next_frame=0).model_dump_json())
        with suppress(ConnectionClosed):
            for data in connection:
                if isinstance(data, bytes):
                    frames.append(data)
                    flowing.set()
                elif isinstance(message := protocol.parse_bridge_message(data), protocol.Ping):
                    pong = protocol.Pong(sent_s=message.sent_s, server_s=steady_time())
                    connection.send(pong.model_dump_json())
                else:
                    flushed.append(len(frames))
                    connection.send(protocol.Ack(next_frame=len(frames)).model_dump_json())

    with serve(handle, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        with subprocess.Popen(
            [
                sys.executable,
                "-m",
                "cbci_web",
                "bridge",
                "--server",
                url,
                "--token=t",
                "--simulate",
            ],
            env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            # A shell that runs the tests in the background has them ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            threading.Thread(
                target=lambda: (flowing.wait(60), process.send_signal(signal.SIGINT))
            ).start()
            output, _ = process.communicate()

    assert process.returncode == 0
    assert flushed[-1] == len(frames) > 0
    assert "EEG is being sent" in output
    assert "Stopped. The server took" in output
    assert "websockets" in output
    for unwanted in "django", "celery", "Traceback", "may be lost":
        assert unwanted not in output
