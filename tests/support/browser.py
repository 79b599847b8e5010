"""Chromium, driven by Playwright."""

import asyncio
import os
import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.chromium_flags import QUIET
from tests.support.people import client_for


def press(page, name):
    """Click the button or the link that has this name."""
    button = page.get_by_role("button", name=name, exact=True)
    button.or_(page.get_by_role("link", name=name, exact=True)).click()


def agree_to_everything(page):
    """Answer the consent form that the page shows."""
    page.get_by_role("checkbox").first.wait_for()
    for purpose in page.get_by_role("checkbox").all():
        purpose.check()
    page.locator("main .button.primary").click()


class SharedChromium:
    """One Chromium for all the tests of a process.

    Playwright's blocking API leaves its event loop marked as running in this thread, and then
    neither pytest-asyncio nor `async_to_sync` can start theirs. So the loop has that mark only
    while a test uses the browser.
    """

    def __init__(self, path):
        self._path, self._browser = path, None
        self._playwright = sync_playwright().start()
        self._loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)

    @contextmanager
    def _loop_running(self):
        asyncio._set_running_loop(self._loop)
        try:
            yield
        finally:
            asyncio._set_running_loop(None)

    @contextmanager
    def borrowed(self):
        """Give the browser, and afterwards close every context that was opened in it."""
        with self._loop_running():
            if not (self._browser and self._browser.is_connected()):
                launch = self._playwright.chromium.launch
                self._browser = launch(executable_path=self._path, args=QUIET)
            try:
                yield self._browser
            finally:
                for context in self._browser.contexts:
                    context.close()

    @contextmanager
    def launched(self, arguments, **options):
        """Give another Chromium, for a test that needs it to start with other arguments."""
        with self._loop_running():
            launch = self._playwright.chromium.launch
            with closing(launch(executable_path=self._path, args=arguments, **options)) as browser:
                yield browser

    def close(self):
        with self._loop_running():
            if self._browser:
                self._browser.close()
            self._playwright.stop()


@pytest.fixture(scope="session")
def _shared_chromium():
    names = (os.environ.get("CBCI_TEST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    found = [path for name in names if name and (path := shutil.which(name))]
    if not found:
        pytest.skip("Chromium is not on PATH, and CBCI_TEST_CHROMIUM does not name it")
    expect.set_options(timeout=20_000)
    shared = SharedChromium(found[0])
    yield shared
    shared.close()


@pytest.fixture
def browser(_shared_chromium):
    """Chromium, with no page, cookie or cache left from another test."""
    with _shared_chromium.borrowed() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """`visit(url, who)` opens a page in a window of its own. A script error fails the test."""
    faults = []

    def note_blocked(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def visit(url, who=None, script=None, **options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 860}, **options})
        if who is not None:
            key = client_for(who).session.session_key
            cookie = {"name": "sessionid", "value": key, "domain": "127.0.0.1", "path": "/"}
            context.add_cookies([cookie])
        if script:
            context.add_init_script(script)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", note_blocked)
        page.goto(url)
        return page

    yield visit
    assert not faults
