"""One person's first meeting in Chromium, from an empty `cbci serve` to the report.

Nothing here touches the database: all of it happens on the pages. The guests wear emulated Muses,
whose EEG is noise with a made-up response to each rare tone that they count.
"""

import csv
import re
import zipfile
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from icalendar import Calendar
from playwright.sync_api import expect

from tests.support.browser import agree_to_everything, press
from tests.support.muse import muse_script

pytestmark = [pytest.mark.joining, pytest.mark.in_order, pytest.mark.timeout(600)]

SLOW = 150_000
ZONE = "Asia/Kathmandu"  # 5:45 ahead of the server, so that no wrong zone gives the right minute.
PHONE = {"viewport": {"width": 390, "height": 760}}
FAST_TONES = {"Onset to onset (s)": "0.33", "Jitter (± s)": "0.05", "One rare tone in every": "3"}


def download(page, name):
    with page.expect_download() as saved:
        press(page, name)
    return saved.value.path()


def set_up_and_schedule(host, starts_at):
    """Fill in the three forms that lead from the link that `cbci serve` prints to a meeting."""
    host.get_by_label("Name").fill("Ada")
    host.get_by_label("Email").fill("ada@example.org")
    for field in host.get_by_label("Password").all():
        field.fill("quiet harbour lantern")
    press(host, "Create the account")

    host.get_by_label("Name").fill("Panel")
    host.get_by_label("Minimum group size").fill("3")
    host.get_by_label("Guests may join").check()
    press(host, "Create the cohort")

    host.get_by_label("Title").fill("Kick-off")
    host.get_by_label("At a set time").check()
    host.get_by_label("Date and time").fill(f"{starts_at:%Y-%m-%dT%H:%M}")
    host.get_by_label("Repeat every week").check()
    host.get_by_label("Continuous tones").check()
    host.get_by_text("Advanced").click()
    host.get_by_label("Custom").check()
    for label, value in FAST_TONES.items():
        host.get_by_label(label).fill(value)
    press(host, "Schedule")


def come_as_guest(page, address, code, name):
    """Type the code, consent and take a place. Return the guest's personal link."""
    page.goto(address)
    page.get_by_label("Meeting code").fill(code)
    press(page, "Continue")
    page.get_by_label("Your name").fill(name)
    agree_to_everything(page)
    link = page.locator(".copyable code").inner_text()
    press(page, "Go to the meeting")
    return link


def calibrate(guests):
    for button in ("Join", "Connect a Muse", "Continue", "I heard them: start part 1"):
        for guest in guests:
            press(guest, button)
    for guest in guests:
        press(guest, "Start part 2")
    for guest in guests:
        guest.get_by_label("How many rare tones").fill("30")
        press(guest, "Send my count")


def test_one_account_schedules_guests_join_and_the_host_presents_and_takes_the_report(
    running, tmp_path, visit
):
    def window(url, **options):
        page = visit(url, timezone_id=ZONE, locale="en-GB", **options)
        page.context.set_default_timeout(SLOW)
        page.on("dialog", lambda dialog: dialog.accept())
        return page

    with running(["serve", "--port=0", "--data-dir=data"], tmp_path) as server:
        host = window(server.printed(r"(http://\S+/first-run/\S+)"))
        starts_at = datetime.now(ZoneInfo(ZONE)).replace(second=0, microsecond=0) + timedelta(2)
        set_up_and_schedule(host, starts_at)
        address, code = host.locator(".join-code").locator("strong, b").all_inner_texts()
        (event,) = Calendar.from_ical(download(host, "Calendar file").read_bytes()).walk("VEVENT")
        assert (event.start, event["rrule"]["freq"]) == (starts_at, ["WEEKLY"])
        assert code in event["description"]

        guests = [window("about:blank", script=muse_script(), **PHONE) for _ in range(3)]
        typed = code, code.lower(), code.replace("-", " ")
        links = [
            come_as_guest(guest, address, own_code, name)
            for guest, own_code, name in zip(guests, typed, ("Zoë Müller", "", ""), strict=True)
        ]
        expect(guests[0].get_by_role("heading", name="Starts on")).to_contain_text(
            f"{starts_at:%H:%M}"
        )
        press(host, "Open the lobby now")
        # The page before has the same button, so wait until the console has come to life.
        expect(host.locator("[data-headline]")).to_have_text("Not started yet")
        host.wait_for_load_state()
        press(host, "Close the door")
        expect(host.get_by_text("The door is closed")).to_be_visible()
        latecomer = window(f"{address}/{code}/")
        expect(latecomer.get_by_role("heading")).to_contain_text("closed this meeting")

        calibrate(guests)
        expect(host.locator("[data-count=ready]")).to_have_text("3", timeout=SLOW)
        before = datetime.now(ZoneInfo(ZONE))
        press(host, "Start")
        with host.expect_popup() as opened:
            press(host, "Presenter view")
        stage, after = opened.value, datetime.now(ZoneInfo(ZONE))
        expect(stage.locator("[data-headline]")).to_have_text(
            "Most are paying attention", timeout=SLOW
        )
        expect(stage.get_by_role("navigation")).to_have_count(0)

        press(host, "New question")
        host.get_by_label("Question").fill("Is the plan clear?")
        press(host, "Ask the group")
        for guest, answer in zip(guests, ("Yes", "Yes", "No"), strict=True):
            press(guest, answer)
        press(host, "Close and show the result")
        for page in (stage, *guests):
            expect(page.get_by_text("2 of 3").filter(visible=True).first).to_be_visible()
        press(host, "End")

        report = download(host, "Download report").read_text()
        figures = download(host, "Download figures (CSV)").read_text(encoding="utf-8-sig")
        for words in ("Kick-off", "Is the plan clear?", "2 of 3", "up to 3 contributing"):
            assert words in report
        # It gives the time at which the meeting ran, which is neither its plan nor its making.
        ran_at = re.search(r"\d+ \w+ \d{4}, \d\d:\d\d", report)[0]
        ran_at = datetime.strptime(ran_at, "%d %b %Y, %H:%M").replace(tzinfo=ZoneInfo(ZONE))
        assert before.replace(second=0, microsecond=0) <= ran_at <= after
        assert any(row["people"] == "3" for row in csv.DictReader(figures.splitlines()))
        assert "Müller" not in report + figures

        at_home = window(links[0])
        expect(at_home.get_by_role("heading", level=1)).to_have_text("Hello, Zoë Müller")
        press(at_home, "Download my data")
        with at_home.expect_download() as saved:
            at_home.get_by_role("link", name="Save the zip file").click()
        with zipfile.ZipFile(saved.value.path()) as archive:
            assert any(name.endswith("eeg.csv") for name in archive.namelist())
        at_home.goto(links[0])
        press(at_home, "Withdraw my consent")
        expect(at_home.get_by_text("You have withdrawn").first).to_be_visible(timeout=SLOW)
        press(at_home, "Erase my data…")
        at_home.get_by_label("I understand").check()
        press(at_home, "Erase for good")
        at_home.goto(links[0])
        expect(at_home.get_by_role("heading")).to_have_text("This link no longer works")

        # The same code now leads to next week, whose door is open again.
        latecomer.goto(f"{address}/{code}/")
        expect(latecomer.get_by_text("The meeting starts on")).to_contain_text(
            f"{starts_at + timedelta(weeks=1):%-d %b}"
        )
        assert server.interrupt() == 0
