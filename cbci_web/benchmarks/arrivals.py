"""The start of a meeting: everyone opens their link, agrees, connects and begins to calibrate."""

import asyncio
import re
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit
from uuid import UUID

import uvloop
from django.db import transaction
from django.urls import reverse

from cbci_web.benchmarks import load
from cbci_web.benchmarks.attendees import OUTPUT_LATENCY_S, Head, Headset, Page
from cbci_web.benchmarks.meetings import PATIENCE_S, spread
from cbci_web.benchmarks.usage import Usage
from participants import addressee, consent, links
from participants.models import Participant, Purpose
from sessions.models import Session

# People open their links evenly over this part of the time, and the last need the rest.
_OPENING_PART = 5 / 6
# The server closes a connection that has been idle for a few seconds.
_REUSED_WITHIN_S = 1.0
_USED_HEADERS = re.compile(r"\n(content-length|location|set-cookie): ([^\r]*)", re.IGNORECASE)
_NEEDED = re.compile(rb"""(?:src=|href=)"(/static/[^"]+)"|from "(\.[^"]+)";""")


def measure(url: str, people: int, seconds: int) -> dict[str, Any]:
    with transaction.atomic():
        session = load.new_session()
        form = consent.current_form(session.cohort)
        members = [session.cohort.participants.create(name=f"Simulated {n}") for n in range(people)]
        paths = {member: urlsplit(links.issue(member)).path for member in members}
    report = uvloop.run(_Lobby(url, session, form.pk).fill(paths, seconds))
    return {"simulated": True, "people": people, **report, "samples_stored": load.samples_stored()}


class _Browser:
    """One connection with its cookies and its cache. It adds each answer's time to `times_s`."""

    def __init__(self, url: str, times_s: dict[str, list[float]]) -> None:
        self._url, self._address, self._times_s = url, urlsplit(url), times_s
        self._cookies: dict[str, str] = {}
        self._cached: set[str] = set()
        self._used_at = 0.0
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    @property
    def headers(self) -> dict[str, str]:
        cookies = "; ".join(f"{name}={value}" for name, value in self._cookies.items())
        return {"Cookie": cookies, "Origin": self._url}

    async def visit(self, path: str, **form: object) -> None:
        """Get the page or post the form, follow redirects, and load the scripts and styles."""
        method = "POST" if form else "GET"
        headers, body = await self.request(method, path, **form)
        if "location" in headers:
            await self.visit(headers["location"])
        for needed in _needed(path, body) if path.startswith("/static/") else _find(path, body):
            if needed not in self._cached:
                self._cached.add(needed)
                await self.visit(needed)

    async def request(self, method: str, path: str, **form: object) -> tuple[dict[str, str], bytes]:
        body, began = urlencode(form, doseq=True) if form else "", time.monotonic()
        sent = self.headers | {
            "Host": self._address.netloc,
            "X-CSRFToken": self._cookies.get("csrftoken", ""),
            "Content-Type": "application/x-www-form-urlencoded",
            "Content-Length": str(len(body)),
        }
        if self._streams is None or began > self._used_at + _REUSED_WITHIN_S:
            self.close()
            self._streams = await asyncio.open_connection(
                self._address.hostname, self._address.port
            )
        reader, writer = self._streams
        lines = [f"{method} {path} HTTP/1.1", *(f"{name}: {sent[name]}" for name in sent), "", body]
        writer.write("\r\n".join(lines).encode())
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        if (status := int(head[9:12])) >= 400:
            raise RuntimeError(f"{method} {path} was answered with {status}.")
        headers = {}
        for name, value in _USED_HEADERS.findall(head):
            headers[name.lower()] = value
            if name.lower() == "set-cookie":
                self._cookies.update([value.partition(";")[0].partition("=")[::2]])
        content = await reader.readexactly(int(headers.get("content-length", 0)))
        self._used_at = time.monotonic()
        kind = "file_ms" if path.startswith("/static/") else "page_ms"
        self._times_s[kind].append(time.monotonic() - began)
        return headers, content

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()


def _find(path: str, body: bytes) -> list[str]:
    return [urljoin(path, (link or module).decode()) for link, module in _NEEDED.findall(body)]


_needed = lru_cache(maxsize=256)(_find)


class _Lobby:
    def __init__(self, url: str, session: Session, form_id: UUID) -> None:
        self._url, self._session, self._form_id = url, session, form_id
        self._times_s: dict[str, list[float]] = {"page_ms": [], "file_ms": []}
        self._head = Head(time.time())
        self._headsets: list[Headset] = []
        self._sockets: list[asyncio.Task[None]] = []

    async def fill(self, paths: dict[Participant, str], seconds: int) -> dict[str, Any]:
        usage, began, apart_s = Usage(), time.time(), seconds * _OPENING_PART / len(paths)
        people = [
            asyncio.create_task(self._arrive(person, path, after_s=number * apart_s))
            for number, (person, path) in enumerate(paths.items())
        ]
        done, waiting = await asyncio.wait(people, timeout=seconds + 2 * PATIENCE_S)
        report = {"all_calibrating_in_s": round(time.time() - began, 1), **usage.report()}
        for task in waiting:
            task.cancel()
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S):
                await asyncio.gather(*(headset.finish() for headset in self._headsets))
        for socket in self._sockets:
            socket.cancel()
        return report | {
            "calibrating": len(done),
            "joining_ms": spread(task.result() for task in done),
            **{name: spread(times_s) for name, times_s in self._times_s.items()},
            "requests": sum(map(len, self._times_s.values())),
            "samples_sent": sum(headset.samples_sent for headset in self._headsets),
        }

    async def _arrive(self, person: Participant, link: str, after_s: float) -> float:
        """Return how long it took from opening the link to the calibration's start."""
        await asyncio.sleep(after_s)
        pk, browser, began = self._session.pk, _Browser(self._url, self._times_s), time.monotonic()
        join, sockets = reverse("join", args=[pk]), f"ws{self._url[4:]}/ws/sessions/{pk}"
        await browser.visit(f"{link}?next={join}")
        named = {addressee.PARAMETER: addressee.name_of(person)}
        await browser.visit(join, form=self._form_id, purposes=list(Purpose), **named)
        page = Page(addressee.addressed(f"{sockets}/listener/", person), browser.headers)
        self._sockets.append(asyncio.create_task(page.run()))
        await browser.request("POST", reverse("my-browser"), **named)
        headset = Headset(
            addressee.addressed(f"{sockets}/headset/", person), browser.headers, self._head
        )
        self._headsets.append(headset)
        self._sockets.append(asyncio.create_task(headset.run()))
        for panel in ("signal", "sound"):
            await page.shows(panel=panel)
            step = {"action": f"confirm-{panel}", "output_latency_s": OUTPUT_LATENCY_S}
            await browser.request("POST", reverse("join-act", args=[pk]), **step, **named)
            page.send('{"type":"refresh"}')
        await page.shows(is_playing=True)
        browser.close()
        return time.monotonic() - began
