import gc
import os
from pathlib import Path

import pytest
from django.conf import settings as django_settings
from hypothesis import settings

from analytics.scores import calibrations
from tests.support import workers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

pytest_plugins = [
    "tests.support.people",
    "tests.support.services",
    "tests.support.commands",
    "tests.support.browser",
    "tests.support.listeners",
    "tests.support.tiers",
]


def pytest_collection_finish():
    """What was imported stays for good, so the garbage collector need not look at it again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish(session):
    """In CI, a skipped test is a missing tool or recording, and fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CBCI_TEST_NO_SKIPS") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """Each pytest process has a data folder of its own, so the database keeps its name."""
    database = django_settings.DATABASES["default"]
    database.setdefault("TEST", {})["NAME"] = database["NAME"]


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings that docs/accuracy.md describes."""
    if not (folder := os.environ.get("CBCI_TEST_RECORDINGS")):
        pytest.skip("CBCI_TEST_RECORDINGS is not set")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def _fresh_calibration_caches():
    """A test's rollback gives the next test the same keys for other calibrations."""
    calibrations.clear_cache()
    workers.forget_shards()
