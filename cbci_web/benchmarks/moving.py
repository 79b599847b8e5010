"""A benchmark's event, in which the whole crowd changes talks twice."""

import asyncio
import json
import time
from datetime import timedelta
from typing import Any

from asgiref.sync import sync_to_async
from django.conf import settings
from django.utils import timezone

from cbci_web.benchmarks.attendees import Page
from cbci_web.benchmarks.meetings import PATIENCE_S, ScreenCheck, spread
from sessions import lifecycle
from sessions.events import programme
from sessions.models import Origin, Session

_STAY_S = 10


class ChangeOfTalks(ScreenCheck):
    """Everyone presses for another room in the same moment, and then that room's talk ends.

    A check in the talk after it shows whether they all came with their calibrations.
    """

    @classmethod
    def way_in(cls, session: Session) -> Session:
        cohort, now = session.cohort, timezone.now()
        event = cohort.events.create(
            title="Benchmark", time_zone=settings.TIME_ZONE, method="screen_checks"
        )
        session.event, session.track, session.starts_at = event, "B", now + timedelta(minutes=1)
        session.save()
        shared = cls.settings | {"cohort": cohort, "origin": Origin.SIMULATED, "starts_at": now}
        for track in "AB":
            lifecycle.start(event.talks.create(title=track, track=track, **shared))
        return event.talks.get(track="A")

    async def hold(self) -> None:
        assert self.session.event_id
        self.until_s = self.from_s + 2 * (_STAY_S + PATIENCE_S)
        first, second, _ = [talk async for talk in programme.talks_of(self.session.event_id)]
        await asyncio.sleep(self.from_s - time.time())
        for page in self.pages:
            page.send(json.dumps({"type": "move", "to": str(second.pk)}))
        self._chosen_s = await self._arrivals(second, time.time())
        await sync_to_async(lifecycle.end)(first)
        began_s = time.time()
        await sync_to_async(lifecycle.end)(second)
        self._led_on_s = await self._arrivals(self.session, began_s)
        self.start_s = self.from_s = time.time()
        await super().hold()

    async def _arrivals(self, talk: Session, began_s: float) -> list[float]:
        """Return how long each page took to show the talk, and its person as ready in it."""

        async def arrival(page: Page) -> float:
            own = {"id": str(talk.pk), "title": talk.title}
            await page.shows(talk=own, panel="listening", has_signal=True, is_recording=True)
            return time.time() - began_s

        times_s = await asyncio.wait_for(asyncio.gather(*map(arrival, self.pages)), PATIENCE_S)
        await asyncio.sleep(_STAY_S)
        return times_s

    def report(self, people: int) -> dict[str, Any]:
        times = {"move_ms": spread(self._chosen_s), "next_talk_ms": spread(self._led_on_s)}
        return super().report(people) | times
