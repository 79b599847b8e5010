"""Two web processes and two workers on PostgreSQL, Redis and S3, with no folder in common."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from urllib.request import Request, urlopen
from zipfile import ZipFile

import boto3
import pytest

from cbci_web.launcher.stack import claim_port
from tests.support.commands import CBCI, clean_environment
from tests.support.live import background_loop
from tests.support.rehearsal import Rehearsal, inside
from tests.support.services import eventually

pytestmark = pytest.mark.timeout(600)


def free_port():
    return claim_port("127.0.0.1", 0)


def answers(url):
    try:
        with urlopen(url):
            return True
    except OSError:
        return False


@pytest.fixture
def postgres():
    """The address of a new server with the databases `first` and `second`."""
    found = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)), os.defpath]
    if not (
        initdb := shutil.which("initdb", path=os.pathsep.join(found)) or shutil.which("initdb")
    ):
        pytest.skip("PostgreSQL is not installed")
    user, port = "postgres" if os.geteuid() == 0 else None, str(free_port())  # It refuses root.
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(initdb).resolve().with_name(program), *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "--no-sync", "--auth=trust", "--username=cbci", "--encoding=UTF8", "data")
        options = f"-p {port} -h 127.0.0.1 -k {folder} -c fsync=off"
        run("pg_ctl", "start", "--pgdata=data", "--log=log", f"--options={options}")
        try:
            for name in ("first", "second"):
                run("createdb", "--host=127.0.0.1", f"--port={port}", "--username=cbci", name)
            yield f"postgres://cbci@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate")


@pytest.fixture
def redis_server(tmp_path, running):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    port = free_port()
    with running(
        ["--bind", "127.0.0.1", "--port", port, "--save", ""], tmp_path, ["redis-server"]
    ) as server:
        server.printed("(Ready to accept connections)")
        yield f"redis://127.0.0.1:{port}"


@pytest.fixture
def s3(tmp_path, running):
    """The environment for a local S3 server with the buckets `first` and `second`."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with running(["-H", "127.0.0.1", "-p", port], tmp_path, [sys.executable, "-m", "moto.server"]):
        eventually(lambda: answers(f"{url}/moto-api/"), timeout_s=120)
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        client = boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys)
        for name in ("first", "second"):
            client.create_bucket(Bucket=name)
        yield {
            **{name.upper(): value for name, value in keys.items()},
            "AWS_ENDPOINT_URL": url,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }


def test_a_session_runs_across_separate_parts_and_survives_a_backup(
    tmp_path, postgres, redis_server, s3, running
):
    ports = [free_port(), free_port()]
    urls = [f"http://127.0.0.1:{port}" for port in ports]

    def machine(store="first"):
        return {
            **s3,
            "CBCI_DATA_DIR": tempfile.mkdtemp(prefix="machine-", dir=tmp_path),
            "CBCI_METRICS_TOKEN": "for-prometheus",
            "CBCI_PUBLIC_URL": urls[0],
            "CBCI_S3_BUCKET": store,
            "CBCI_SECRET_KEY": "shared by every part",
            "DATABASE_URL": f"{postgres}/{store}",
            "REDIS_URL": redis_server,
            "CBCI_SHARD_REDIS_URLS": f"{redis_server}/1 {redis_server}/2",
            "CBCI_SHARD_SIZE": "2",
        }

    def cbci(*arguments, store="first"):
        environment = clean_environment(**machine(store))
        return subprocess.check_output([*CBCI, *arguments], env=environment, text=True)

    assert "first account" in cbci("migrate")
    with ExitStack() as cleanup, background_loop() as start:
        commands = [["web", "--port", port] for port in ports]
        commands += [["worker", "--processes", "2"], ["worker", "--processes", "2"], ["scheduler"]]
        parts = [cleanup.enter_context(running(c, tmp_path, **machine())) for c in commands]
        eventually(lambda: all(answers(f"{url}/healthz") for url in urls), timeout_s=180)

        meeting = Rehearsal(start, machine(), urls[1], [*urls, *urls, urls[0]], calibrating=1)
        meeting.gauge_moves_on(probes=3)
        scrape = Request(f"{urls[0]}/metrics", headers={"Authorization": "Bearer for-prometheus"})
        with urlopen(scrape) as metrics:
            assert 'cbci_up{part="storage"} 1.0' in metrics.read().decode()
        meeting.finish()
        logs = "".join(part.output for part in parts)

    lines = [json.loads(line) for line in logs.splitlines()]
    assert {"metrics", "healthz"} <= {line.get("route") for line in lines}
    assert not [line for line in lines if line["level"] != "INFO"]
    assert not any(token in logs for token in [meeting.made["viewer"], *meeting.made["bridges"]])
    assert {file.name for file in tmp_path.glob("machine-*/**/*")} <= {"secret-key", "lock"}

    cbci("backup", tmp_path / "backup.zip")
    assert "stay closed" in cbci("restore", tmp_path / "backup.zip", store="second")
    stored = inside(machine(), "contents")
    stored["rows"]["participants.AuditEntry"] += 1
    stored["rows"]["participants.Restore"] += 1
    assert inside(machine("second"), "contents") == stored

    erased_id, _ = inside(machine(), "decide")["erased"]
    keys = {name.lower(): s3[name] for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")}
    client = boto3.client("s3", "us-east-1", endpoint_url=s3["AWS_ENDPOINT_URL"], **keys)

    def names_in(bucket, folder):
        listed = client.list_objects_v2(Bucket=bucket, Prefix=folder)
        return [item["Key"] for item in listed.get("Contents", [])]

    (tmp_path / "ledger").mkdir()
    for name in names_in("first", "ledger/"):
        client.download_file("first", name, tmp_path / name)
    assert names_in("second", f"eeg/{erased_id}")
    again = cbci("restore", tmp_path / "backup.zip", "--ledger", tmp_path, store="second")
    assert "The server is open" in again
    assert not names_in("second", f"eeg/{erased_id}")
    assert not [name for name in ZipFile(tmp_path / "backup.zip").namelist() if "ledger" in name]


def test_a_part_refuses_to_start_with_settings_of_its_own():
    done = subprocess.run(
        [*CBCI, "worker"], env=clean_environment(), capture_output=True, text=True
    )

    assert done.returncode == 1
    assert "Set DATABASE_URL, REDIS_URL, CBCI_SECRET_KEY" in done.stderr
