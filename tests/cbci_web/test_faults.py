"""Parts of a real `cbci serve` fail during a live session, and nothing is lost."""

import shutil
import threading
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import redis

from cbci_web.data_folder import DataFolder
from cbci_web.launcher.stack import claim_port
from tests.support.live import background_loop
from tests.support.network import Network
from tests.support.rehearsal import Rehearsal
from tests.support.services import eventually

pytestmark = pytest.mark.timeout(600)


class Server:
    def __init__(self, folder, cleanup, running, **environment):
        self.running, self.environment = running, environment
        self.folder, self.data, self.cleanup = folder, DataFolder.open(folder / "data"), cleanup
        self.port = claim_port("127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.port}"
        (folder / "disk").mkdir()
        self.data.files.symlink_to(folder / "disk")
        self.start()

    def start(self):
        arguments = ["serve", "--port", self.port, "--data-dir", self.data.path]
        self.launcher = self.cleanup.enter_context(
            self.running(arguments, self.folder, **self.environment)
        )
        self.launcher.printed("(Stop with Ctrl-C)")

    @contextmanager
    def without(self, name, most=None):
        """kill -9 a part. The launcher is held meanwhile, so that the gap is long enough to see."""
        launcher = psutil.Process(self.launcher.process.pid)
        parts = [child for child in launcher.children() if name in " ".join(child.cmdline())]
        assert parts
        launcher.suspend()
        try:
            for process in [each for part in parts[:most] for each in (*part.children(), part)]:
                process.kill()
            yield
        finally:
            launcher.resume()

    def store_in(self, path):
        link = self.folder / "link"
        link.symlink_to(path)
        link.replace(self.data.files)


@pytest.fixture
def server(tmp_path, running):
    with ExitStack() as cleanup:
        yield Server(tmp_path, cleanup, running, CBCI_LIVE_WORKERS="1")


@pytest.fixture
def network(server):
    return Network(server.url)


@pytest.fixture
def meeting(server, network):
    with background_loop() as start:
        environment = {"CBCI_DATA_DIR": str(server.data.path)}
        meeting = Rehearsal(start, environment, server.url, [start(network.open()).result()] * 4)
        meeting.gauge_moves_on()
        yield meeting


@contextmanager
def every_task_twice(server):
    client, repeated, done = (
        redis.Redis(unix_socket_path=str(server.data.valkey_socket)),
        set(),
        False,
    )

    def repeat():
        with client.monitor() as commands:
            while not done:
                name, *rest = commands.next_command()["command"].split(" ", 2)
                if name == "LPUSH" and rest[1] not in repeated:
                    repeated.add(rest[1])
                    client.lpush(*rest)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield repeated
    finally:
        done = True
        thread.join()


def test_a_worker_the_web_process_redis_and_then_the_whole_server_are_killed(server, meeting):
    for part, showing in [
        ("--queues=live", "stale"),
        ("launcher.web", "reconnecting"),
        ("valkey-server", "stale"),
    ]:
        with server.without(part):
            meeting.gauge_says(showing)
        meeting.gauge_moves_on()
    assert server.launcher.output.count("is being started again") == 3

    parts = server.launcher.descendants()
    server.launcher.process.kill()
    meeting.gauge_says("reconnecting")
    eventually(lambda: not any(p.is_running() and p.status() != "zombie" for p in parts))
    server.start()

    meeting.finish()


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_one_of_two_workers_and_one_of_two_shard_servers_are_killed(tmp_path, running):
    sockets = [tmp_path / f"{number}.sock" for number in range(2)]

    def start_redis(path):
        arguments = ["--port", 0, "--unixsocket", path, "--save", ""]
        started = cleanup.enter_context(running(arguments, tmp_path, ["redis-server"]))
        started.printed("(?i)(ready to accept connections)")
        return started

    environment = {
        "CBCI_LIVE_WORKERS": "2",
        "CBCI_SHARD_SIZE": "2",
        "CBCI_SHARD_REDIS_URLS": " ".join(f"unix://{path}" for path in sockets),
    }
    with ExitStack() as cleanup, background_loop() as start:
        doomed, _ = map(start_redis, sockets)
        server = Server(tmp_path, cleanup, running, **environment)
        environment["CBCI_DATA_DIR"] = str(server.data.path)
        meeting = Rehearsal(start, environment, server.url, [server.url] * 6)
        meeting.gauge_moves_on(probes=3)

        with server.without("--queues=live", most=1):
            meeting.gauge_moves_on(probes=3)
        doomed.process.kill()
        doomed.process.wait()
        start_redis(sockets[0])

        meeting.finish()


def test_repeated_tasks_failing_storage_and_half_a_minute_without_bridges(server, network, meeting):
    with every_task_twice(server) as repeated:
        meeting.gauge_moves_on(probes=4)
    assert any("tasks.tick" in task for task in repeated)
    assert "Traceback" not in server.launcher.output

    server.store_in(server.data.database)  # A file, where a folder is needed.
    server.launcher.printed("(NotADirectoryError)")
    meeting.gauge_moves_on(probes=3)
    server.store_in(server.folder / "disk")

    network.is_cut = True
    meeting.gauge_says("stale")
    cut_at_s = meeting.snapshot["elapsed_s"]
    eventually(lambda: meeting.snapshot["elapsed_s"] > cut_at_s + 30, timeout_s=90)
    assert meeting.snapshot["showing"] == "stale"
    network.is_cut = False

    meeting.finish()
