"""One run of `cbci bench live`, with a crowd that is already seated."""

import asyncio
import gc
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import uvloop
from asgiref.sync import sync_to_async
from django.db import transaction

from analytics import api_tokens
from analytics.live.roster import Roster
from analytics.scores import shard_status
from analytics.tones import cohort_response
from cbci_web.audiences import stage
from cbci_web.benchmarks import floor, meetings, moving, seating
from cbci_web.benchmarks.attendees import Client, Head, Headset, Page
from cbci_web.benchmarks.crowd import Latecomer, Tape
from cbci_web.benchmarks.meetings import PATIENCE_S, Meeting, Viewer
from cbci_web.benchmarks.usage import Usage
from cbci_web.benchmarks.wire import Exchange
from devices.bridge.client import Bridge
from devices.protocol import SOCKET_PATH
from participants.addressee import addressed
from participants.models import Cohort, Participant, Role, User
from sessions import lifecycle
from sessions.ingest import raw
from sessions.models import Origin, Recording, Session

_KINDS: dict[str, type[Meeting]] = {
    "tones": meetings.PlayedTones,
    "screen": meetings.ScreenCheck,
    "speech": meetings.Speech,
    "round": meetings.Poll,
    "move": moving.ChangeOfTalks,
}
_CONNECTING_AT_ONCE = 40
_CATCHING_UP_EACH_S = 0.4
_SAMPLE_EVERY_S = 60


def new_session(**settings: Any) -> Session:
    cohort = Cohort.objects.create(name="Benchmark (simulated)", min_group_size=3)
    return cohort.sessions.create(title="Benchmark", origin=Origin.SIMULATED, **settings)


def measure(
    url: str, people: int, seconds: int, viewers: int, calibrating: int, mode: str | None
) -> dict[str, Any]:
    """With a `mode`, everyone has a page. Without one, they have only a bridge."""
    tape, kind = Tape(), _KINDS[mode] if mode else meetings.MarkedTones
    session = new_session(**kind.settings)
    host = User.objects.create_user("host@example.org", Role.HOST, None)
    host.cohorts.add(session.cohort)
    seats, first = seating.new_seats(session, people + calibrating), kind.way_in(session)
    with transaction.atomic():
        seating.join_all(first, tape, seats, people)
        cohort_response.renew(session.cohort)  # It is built once, and not for each meeting.
        sign_ins = {
            seat.participant: (
                {"Cookie": seating.give_browser(session, seat.participant), "Origin": url}
                if mode
                else {"Authorization": f"Bearer {seat.token}"}
            )
            for seat in seats[:people]
        }
    run = _Run(url, session, first, api_tokens.issue(host, "Benchmark"))
    watchers = [Viewer() for _ in range(viewers)]
    plan = partial(kind, session, run.head, watchers, seconds, calibrating * _CATCHING_UP_EACH_S)
    meeting, report = uvloop.run(run.go(plan, sign_ins, tape, seats[people:]))
    about = {"simulated": True, "people": people, "viewers": viewers, "pages": bool(mode)}
    return about | meeting.report(people) | report | {"samples_stored": samples_stored()}


def samples_stored() -> int:
    return sum(len(f.samples) for own in Recording.objects.all() for f in raw.stored_frames(own))


class _Run:
    def __init__(self, url: str, session: Session, first: Session, token: str) -> None:
        self._url, self._session, self._token = url, session, token
        self._sockets = url.replace("http", "ws", 1)
        self._own = f"{self._sockets}/ws/sessions/{first.pk}"
        self.head = Head(time.time())

    async def go(
        self,
        plan: Callable[[], Meeting],
        sign_ins: Mapping[Participant, Mapping[str, str]],
        tape: Tape,
        late: Sequence[stage.Seat],
    ) -> tuple[Meeting, dict[str, Any]]:
        people, began = [self._clients(*person) for person in sign_ins.items()], time.time()
        clients = [client for own in people for client in own]
        headsets = [client for client in clients if isinstance(client, Headset)]
        async with asyncio.TaskGroup() as tasks:
            endless = []
            for start in range(0, len(clients), _CONNECTING_AT_ONCE):
                some = clients[start : start + _CONNECTING_AT_ONCE]
                endless += [tasks.create_task(client.run()) for client in some]
                await asyncio.gather(*(client.is_in.wait() for client in some))
            connected_in_s = round(time.time() - began, 1)
            meeting = plan()
            meeting.pages = [client for client in clients if isinstance(client, Page)]
            cue_at = round(
                meeting.from_s - meeting.start_s + (meeting.until_s - meeting.from_s) / 4
            )
            latecomer = Latecomer(tape, meeting.start_s, 0, cue_at)
            bridges = [Bridge(self._url, seat.token, latecomer) for seat in late]
            holding = tasks.create_task(meeting.hold())
            fitted = tasks.create_task(self._time_fits(meeting.start_s + cue_at)) if late else None
            streams = [tasks.create_task(bridge.run()) for bridge in bridges]
            gauge = f"{self._sockets}/ws/sessions/{self._session.pk}/gauge/"
            endless += [tasks.create_task(v.watch(gauge, self._token)) for v in meeting.viewers]
            gc.freeze()
            await asyncio.sleep(meeting.from_s - time.time())
            logging = tasks.create_task(_log(people[0]))
            report = await self._observe(meeting)
            await asyncio.wait([holding, logging])
            if fitted:
                report["calibrated_in_s"] = await fitted
            for bridge in bridges:
                bridge.stop()
            streams += [tasks.create_task(headset.finish()) for headset in headsets]
            await asyncio.wait(streams, timeout=5 * PATIENCE_S)
            for task in [*endless, *streams]:
                task.cancel()
        return meeting, report | {
            "connected_in_s": connected_in_s,
            "reconnections": sum(client.connections - 1 for client in clients),
            "samples_sent": sum(h.samples_sent for h in headsets)
            + sum(b.samples_sent for b in bridges),
            **await self._settle(),
            "floor_cores": await floor.measure(logging.result(), len(people)),
        }

    def _clients(self, person: Participant, sign_in: Mapping[str, str]) -> list[Client]:
        head = self.head
        if "Cookie" not in sign_in:
            return [Headset(self._sockets + SOCKET_PATH, sign_in, head)]
        headset = Headset(addressed(f"{self._own}/headset/", person), sign_in, head)
        return [headset, Page(addressed(f"{self._own}/listener/", person), sign_in)]

    async def _observe(self, meeting: Meeting) -> dict[str, Any]:
        usage = Usage()
        while (left_s := meeting.until_s - time.time()) > _SAMPLE_EVERY_S * 1.1:
            await asyncio.sleep(_SAMPLE_EVERY_S)
            usage.sample()
        await asyncio.sleep(left_s)
        return usage.report()

    async def _time_fits(self, cued_s: float) -> float:
        await asyncio.sleep(cued_s - time.time())
        unfitted = self._session.attendances.filter(calibration=None)
        while await unfitted.aexists() and time.time() < cued_s + 10 * PATIENCE_S:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        return round(time.time() - cued_s, 1)

    async def _settle(self) -> dict[str, Any]:
        """End the session, and wait for whatever is still to be scored."""
        session, began = self._session, time.time()
        await sync_to_async(lifecycle.end)(session)
        unsettled = Session.objects.filter(pk=session.pk, settled=False)
        while await unsettled.aexists() and time.time() < began + 10 * PATIENCE_S:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        backlog_s = round(time.time() - began, 1)
        unscored = await sync_to_async(_events_unscored)(session)
        return {"backlog_scored_in_s": backlog_s, "events_unscored": unscored}


def _events_unscored(session: Session) -> int:
    rosters = list(map(Roster, shard_status.streams_of(session.pk)))
    for roster in rosters if Session.objects.filter(pk=session.pk, settled=False) else ():
        roster.refresh()
    return sum(len(member.person.pending) for roster in rosters for member in roster)


async def _log(clients: Sequence[Client]) -> list[list[Exchange]]:
    logs: list[list[Exchange]] = [[] for _ in clients]
    for client, log in zip(clients, logs, strict=True):
        client.keep_log(log)
    await asyncio.sleep(floor.LOGGED_S)
    for client in clients:
        client.keep_log(None)
    return logs
