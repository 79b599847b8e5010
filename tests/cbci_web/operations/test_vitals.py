import json
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.support.commands import clean_environment
from tests.support.live import make_session, seat_ready
from tests.support.people import client_for


def test_healthy_when_database_redis_and_a_worker_answer(stack):
    with urlopen(f"{stack}/healthz") as response:
        assert json.load(response) == {"database": True, "redis": True, "worker": True}


def test_unhealthy_without_a_worker(client, db, redis):
    response = client.get("/healthz")

    assert response.status_code == 503
    assert response.json() == {"database": True, "redis": True, "worker": False}


@pytest.mark.parametrize(("token", "given"), [("", ""), ("right", ""), ("right", "wrong")])
def test_metrics_are_absent_without_their_token(client, db, settings, token, given):
    settings.METRICS_TOKEN = token

    assert client.get("/metrics", headers={"Authorization": f"Bearer {given}"}).status_code == 404


def test_metrics_count_people_and_waiting_tasks(client, cohort, settings, redis):
    settings.METRICS_TOKEN = "right"
    seat_ready(make_session(cohort, started_s_ago=5), 2)
    redis.lpush("slow", "a task")

    lines = client.get("/metrics", headers={"Authorization": "Bearer right"}).text.splitlines()

    assert {
        'cbci_up{part="worker"} 0.0',
        'cbci_people{status="ready"} 2.0',
        'cbci_tasks_waiting{queue="slow"} 1.0',
        "cbci_sessions_running 1.0",
    } <= set(lines)


def test_the_status_page_names_the_part_that_is_down(administrator, redis):
    page = client_for(administrator).get("/status/")

    assert "A part of the server is not responding" in page.text
    assert page.context["up"] == {"database": True, "redis": True, "worker": False, "storage": True}


@pytest.mark.parametrize(
    ("url", "is_clean"),
    [
        ("https://cbci.example.org", True),
        ("http://127.0.0.1:8000", True),
        ("http://cbci.example.org", False),
    ],
)
def test_djangos_deployment_checks_pass_unless_tls_is_missing(installation, url, is_clean):
    manage = Path(__file__).parents[3] / "manage.py"
    command = [sys.executable, manage, "check", "--deploy", "--fail-level=WARNING"]
    environment = clean_environment(CBCI_DATA_DIR=str(installation), CBCI_PUBLIC_URL=url)

    assert (subprocess.run(command, env=environment, check=False).returncode == 0) == is_clean
