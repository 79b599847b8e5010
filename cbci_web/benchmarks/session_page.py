"""How soon a large session's page is usable, and how fast a session is reanalysed."""

import json
import os
import shutil
import time
from statistics import median
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.stacks import private_stack

if TYPE_CHECKING:
    from playwright.sync_api import Page

    from participants.models import User
    from sessions.models import Session

PAGE_TARGET_S = 2.0
SPEED_TARGET = 100
_LOADS = 5
_GIVE_UP_AFTER_S = 600
_USABLE = (
    "#timeline[data-ready]",
    '#selection[aria-busy="false"] #scalp .main-svg',
)
# The page times itself, up to the frame after each part is drawn. Polling would add up to 0.5 s.
_STOPWATCH = """window.shownAtS = Promise.all(%s.map((selector) => new Promise((resolve) => {
    const look = () => document.querySelector(selector)
        ? setTimeout(() => resolve(performance.now() / 1000))
        : requestAnimationFrame(look);
    requestAnimationFrame(look);
})));"""
_REANALYSES: dict[str, dict[str, Any]] = {
    "live settings": {},
    "Cz and Pz, calibrated again": {"channels": ["Cz", "Pz"]},
    "averaging": {"rule": "averaging"},
    "voting": {"rule": "voting"},
}


@click.command()
@click.option("--people", type=click.IntRange(10, 200), default=100, show_default=True)
@click.option("--minutes", type=click.IntRange(1, 240), default=120, show_default=True)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(people: int, minutes: int, as_json: bool) -> None:
    """Time the page of a session of this size, and the reanalysis of 12 people.

    The sessions are simulated, in a temporary folder that takes about 2 GB by default.
    """
    chromium = _find_chromium()
    with private_stack():
        from cbci_web.benchmarks import large_session
        from participants.models import Cohort, Role, User

        cohort = Cohort.objects.create(name="Benchmark (simulated)", min_group_size=3)
        analyst = User.objects.create_user("analyst@example.org", Role.ANALYST, None)
        analyst.cohorts.add(cohort)
        figures = {
            "reanalysis": _time_reanalyses(large_session.recorded(cohort, 12, min(minutes, 20))),
            "page": _time_page(large_session.captioned(cohort, people, minutes), analyst, chromium),
        }
        click.echo(json.dumps(figures, indent=2) if as_json else _describe(**figures))


def _find_chromium() -> str:
    try:
        import playwright  # noqa: F401
    except ImportError:
        raise click.ClickException("This needs Playwright: pip install playwright") from None
    names = (os.environ.get("CBCI_TEST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    for name in names:
        if name and (path := shutil.which(name)):
            return path
    raise click.ClickException("Chromium is not on PATH, and CBCI_TEST_CHROMIUM does not name it.")


def _time_reanalyses(session: "Session") -> dict[str, Any]:
    """From queueing each job to its result, on a real worker."""
    from analytics import jobs
    from analytics.browse import reanalysis, tasks
    from analytics.browse.reanalysis_record import Settings

    people = list(session.attendances.values_list("participant__pseudonym", flat=True))
    speeds = {}
    for name, settings in _REANALYSES.items():
        job = reanalysis.draft(session, None, Settings(people=people, **settings))
        began_s = time.perf_counter()
        jobs.queue(job, tasks.reanalyse)
        while job.state != job.State.DONE:
            if job.state == job.State.FAILED or time.perf_counter() - began_s > _GIVE_UP_AFTER_S:
                raise click.ClickException(f"A reanalysis did not finish. {job.message}")
            time.sleep(0.05)
            job.refresh_from_db(fields=["state", "message"])
        speeds[name] = round((session.duration_s or 0) / (time.perf_counter() - began_s))
    return {
        "people": len(people),
        "session_s": session.duration_s,
        "times_real_time": speeds,
        "is_met": min(speeds.values()) >= SPEED_TARGET,
    }


def _time_page(session: "Session", analyst: "User", chromium: str) -> dict[str, Any]:
    """The target is for an empty cache. The first load also meets a server that is new to it."""
    from django.conf import settings
    from django.urls import reverse
    from playwright.sync_api import sync_playwright

    from analytics import research
    from cbci_web import demo_access

    size = {
        "people": session.attendances.count(),
        "session_s": session.duration_s,
        "probes": session.estimates.count(),
        "events": sum(len(research.events(own)) for own in research.recordings(session)),
    }
    url = settings.PUBLIC_URL + reverse("session-timeline", args=[session.pk])

    def load(page: "Page") -> list[float]:
        page.goto(f"{demo_access.link(analyst)}?next=/healthz")
        page.goto(url, wait_until="commit")
        return [round(shown_s, 2) for shown_s in page.evaluate("shownAtS")]

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        loads = []
        for _ in range(_LOADS):
            page = browser.new_page()
            page.add_init_script(_STOPWATCH % json.dumps(_USABLE))
            loads.append((*load(page), load(page)[0]))
            page.close()
    times_s = dict(
        zip(("timeline_s", "panels_s", "again_s"), zip(*loads, strict=True), strict=True)
    )
    return size | times_s | {"is_met": median(times_s["timeline_s"]) <= PAGE_TARGET_S}


def _describe(reanalysis: dict[str, Any], page: dict[str, Any]) -> str:
    def verdict(figures: dict[str, Any]) -> str:
        return "met" if figures["is_met"] else "MISSED"

    def spread(times_s: list[float]) -> str:
        return f"{median(times_s):.2f} s (median of {len(times_s)}, slowest {max(times_s):.2f} s)"

    speeds = reanalysis["times_real_time"]
    return "\n".join(
        [
            f"Page of {page['people']} simulated people, {page['session_s'] / 60:g} minutes, "
            f"{page['probes']} probes. Target {PAGE_TARGET_S:g} s: {verdict(page)}",
            f"  {'timeline drawn and usable':<30}{spread(page['timeline_s'])}",
            f"  {'all three panels drawn too':<30}{spread(page['panels_s'])}",
            f"  {'timeline on a second visit':<30}{spread(page['again_s'])}",
            f"Reanalysis of {reanalysis['people']} simulated people, "
            f"{reanalysis['session_s'] / 60:g} minutes. Target {SPEED_TARGET} × real time: "
            + verdict(reanalysis),
            *(f"  {name:<30}{speed} ×" for name, speed in speeds.items()),
        ]
    )
