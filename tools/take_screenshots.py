"""Take the manual's screenshots from the demo. It needs Chromium, and about five minutes."""

import os
import re
import shutil
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
PATIENCE_MS = 300_000


def window(browser: Browser, url: str, width: int, height: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height}, locale="en-GB")
    page.set_default_timeout(PATIENCE_MS)
    page.goto(url)
    return page


def save(page: Page, name: str, settle_s: float = 1) -> None:
    page.wait_for_timeout(1000 * settle_s)
    page.screenshot(path=PICTURES / f"{name}.png")
    print(name, flush=True)


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def take_part(page: Page) -> None:
    page.get_by_role("checkbox").first.check()
    page.locator("main .button.primary").scroll_into_view_if_needed()
    save(page, "consent")
    page.locator("main .button.primary").click()
    expect(page.get_by_role("button", name="Continue")).to_be_enabled()
    save(page, "signal", settle_s=5)
    press(page, "Continue")
    page.locator("[data-panel=pictures]").scroll_into_view_if_needed()
    save(page, "calibration")
    press(page, "I accept the flashing: calibrate")
    expect(page.locator("[data-panel=listening]")).to_be_visible()
    expect(page.get_by_role("dialog")).to_be_hidden()
    save(page, "participant", settle_s=5)


def host(page: Page) -> None:
    expect(page.locator("[data-share]")).to_contain_text("%")
    save(page, "presenter")
    page.goto(page.url.removesuffix("present/"))
    expect(page.locator("[data-share]")).to_contain_text("%")
    save(page, "console")
    page.get_by_role("link", name="Sessions").first.click()
    page.get_by_role("link", name="New session").click()
    page.get_by_label("Title").fill("Team meeting")
    page.get_by_label("Which headsets?").select_option("muse")
    page.get_by_label("About how many people?").fill("20")
    page.set_viewport_size({"width": 900, "height": 1400})
    save(page, "new-session")


def analyse(page: Page) -> None:
    page.get_by_role("link", name="Sessions").first.click()
    ended = page.get_by_role("row").filter(has_text="Ended").filter(has_not_text="speaker")
    ended.get_by_role("link").first.click()
    page.locator(".js-plotly-plot").first.wait_for()
    save(page, "timeline", settle_s=4)


def main() -> None:
    expect.set_options(timeout=PATIENCE_MS)
    command = [sys.executable, "-m", "cbci_web", "demo", "--pictures", "--port=0", "--no-browser"]
    chromium = os.environ.get("CBCI_TEST_CHROMIUM") or shutil.which("chromium")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            printed = "".join(takewhile(lambda line: "Ctrl-C" not in line, demo.stdout or ()))
            links = dict(re.findall(r"(Host|Analyst|pictures:)\s+(http\S+)", printed))
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium)
                take_part(window(browser, links["pictures:"], 900, 820))
                host(window(browser, links["Host"], 1280, 800))
                analyse(window(browser, links["Analyst"], 1280, 900))
        finally:
            demo.terminate()


if __name__ == "__main__":
    main()
