"""The shared stack and browser leave nothing behind for the next test in the same process.

The tests in this module run in the order in which they are written.
"""

import asyncio

import psutil
import pytest
from asgiref.sync import async_to_sync

from sessions.messaging import heartbeat

pytestmark = pytest.mark.in_order

browsers = []


def workers():
    children = psutil.Process().children()
    return [p for p in children if p.status() != psutil.STATUS_ZOMBIE and "celery" in p.cmdline()]


def test_a_stack_has_workers(stack, browser):
    browser.new_page().goto(f"{stack}/sign-in/")
    browsers.append(browser)

    assert workers()
    assert heartbeat.is_recent()


def test_redis_has_no_worker_after_a_stack(redis):
    assert workers() == []
    assert redis.keys() == []


def test_async_to_sync_works_after_a_browser():
    async def answer():
        return 42

    assert async_to_sync(answer)() == 42


async def test_an_async_test_runs_after_a_browser():
    assert await asyncio.sleep(0, "awake") == "awake"


def test_the_next_test_gets_the_same_browser_with_nothing_open(browser):
    assert all(earlier is browser for earlier in browsers)
    assert browser.contexts == []
    assert browser.new_page().evaluate("6 * 7") == 42
