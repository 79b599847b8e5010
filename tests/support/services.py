"""Real parts: Valkey alone, or the whole stack on the tests' own database."""

import time
from contextlib import ExitStack

import pytest
from django.conf import settings as django_settings
from django.test import override_settings

from cbci_web.launcher import stack as launcher
from cbci_web.launcher.supervisor import Supervisor
from sessions.messaging import heartbeat
from sessions.messaging.connections import redis_client

_STACK = pytest.StashKey()


def eventually(condition, timeout_s=30):
    """Wait until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout_s} s"
        time.sleep(0.05)
    return result


class SharedStack:
    """uvicorn, the Celery workers and the scheduler, kept for as long as tests in a row use them.

    They share Valkey and the database with the test process, so they must not run beside a test
    that did not ask for them.
    """

    def __init__(self):
        self._url, self._started = None, ExitStack()

    def start(self):
        """Start the parts unless they are running, and return the server's address."""
        if self._url:
            return self._url
        port = launcher.claim_port("127.0.0.1", 0)
        url = f"http://127.0.0.1:{port}"
        redis_client().flushall()  # Tasks that earlier tests queued must not reach the new workers.
        with pytest.MonkeyPatch.context() as patch, ExitStack() as started:
            patch.setenv("CBCI_PUBLIC_URL", url)
            patch.delenv("DJANGO_ALLOW_ASYNC_UNSAFE")
            supervisor = started.enter_context(Supervisor())
            launcher.start_services(supervisor, "127.0.0.1", port, django_settings.REDIS_URL)
            self._url, self._started = url, started.pop_all()
        return url

    def stop(self):
        self._url = None
        self._started.close()


@pytest.fixture(scope="session")
def valkey():
    with Supervisor() as supervisor:
        launcher.start_valkey(supervisor, django_settings.DATA_FOLDER)
        yield


@pytest.fixture
def redis(valkey, request):
    """An empty Valkey with no worker behind it: tasks queue up, and a test calls them itself."""
    if "stack" in request.fixturenames:
        pytest.fail("A test cannot use both `redis` and `stack`, because a stack has workers.")
    redis_client().flushall()
    return redis_client()


@pytest.fixture(scope="session")
def _shared_stack(request, valkey, django_db_setup):
    request.config.stash[_STACK] = shared = SharedStack()
    yield shared
    shared.stop()


@pytest.fixture
def stack(_shared_stack, transactional_db):
    """The address of uvicorn, with Celery workers and the scheduler behind it."""
    url = _shared_stack.start()
    eventually(heartbeat.is_recent)  # The test before may have emptied Valkey.
    with override_settings(PUBLIC_URL=url):
        yield url


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Stop the stack before any fixture is made for a test that does not use it."""
    if "stack" not in item.fixturenames and (shared := item.config.stash.get(_STACK, None)):
        shared.stop()
