"""What happens in a benchmark's meeting, and what is timed in it."""

import asyncio
import json
import math
import time
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from asgiref.sync import sync_to_async
from websockets.asyncio.client import connect

from analytics.rounds import designs
from analytics.science.p300.epochs import WINDOW_S
from analytics.speech import inputs, steps
from analytics.tones import deliveries
from cbci_web.audiences import talker
from cbci_web.benchmarks.attendees import Head, Page
from sessions import lifecycle, schedule
from sessions.methods import METHODS
from sessions.models import Mode, Round, Session, Tones
from sessions.participation import stand_ins
from sessions.rounds import transitions
from sessions.speech import loudness
from sessions.tones import checks

WARM_UP_S = 9
PATIENCE_S = 60
_NOTICE_S = 3
# As the host's form offers them.
_ROUND_REPETITIONS, _ROUND_CUES = 10, 3


def spread(times_s: Iterable[float]) -> dict[str, float]:
    milliseconds = (1000 * np.percentile(list(times_s), [50, 95, 100])).round(1).tolist()
    return dict(zip(("p50", "p95", "max"), milliseconds, strict=True))


class Viewer:
    """Notes when each probe's figure first came, and how many people it counted."""

    def __init__(self) -> None:
        self.figures: dict[int, tuple[float, int]] = {}
        self.most_behind = 0

    async def watch(self, url: str, token: str) -> None:
        headers = {"Authorization": f"Bearer {token}"}
        options: dict[str, Any] = {"proxy": None, "compression": None, "ping_interval": None}
        async with connect(url, additional_headers=headers, **options) as socket:
            async for message in socket:
                arrived_at, snapshot = time.time(), json.loads(message)
                self.most_behind = max(self.most_behind, snapshot["people_behind"])
                checked = snapshot["checks"]
                for point in checked["points"] if checked else snapshot["trend"][-PATIENCE_S:]:
                    self.figures.setdefault(point["probe"], (arrived_at, point["people"]))


class Meeting:
    """It begins at `start_s`, a whole second of the head's, and is measured from `from_s` on."""

    settings: ClassVar[dict[str, Any]] = {}

    def __init__(
        self, session: Session, head: Head, viewers: list[Viewer], seconds: int, lead_s: float
    ) -> None:
        self.session, self.head, self.viewers = session, head, viewers
        self.start_s = head.start_s + math.ceil(time.time() + lead_s - head.start_s) + _NOTICE_S
        self.from_s = self.start_s + WARM_UP_S
        self.until_s = self.from_s + seconds
        self.pages: list[Page] = []

    @classmethod
    def way_in(cls, session: Session) -> Session:
        """Return the session that the crowd joins."""
        return session

    async def hold(self) -> None:
        """Do the host's part, and return when the last result has come or is given up."""
        raise NotImplementedError

    def report(self, people: int) -> dict[str, Any]:
        raise NotImplementedError


class MarkedTones(Meeting):
    """The bridges report a target every second, and there are no pages."""

    def onsets_s(self) -> list[float]:
        """Return each probe's onset, for some time past the end."""
        self.head.marks_from = round(self.start_s - self.head.start_s) + 1
        last = round(self.until_s - self.start_s) + PATIENCE_S
        onsets_s = [self.start_s + second for second in range(1, last)]
        for onset_s in onsets_s:
            self.head.person.hear(onset_s, 500, attended=True)
        return onsets_s

    async def hold(self) -> None:
        await sync_to_async(lifecycle.start)(self.session, self.start_s)
        self._onsets_s = self.onsets_s()
        self.head.finish_lines = [onset_s + WINDOW_S[1] for onset_s in self._onsets_s]
        later = [k for k, onset_s in enumerate(self._onsets_s) if onset_s >= self.from_s]
        self._probes = [k for k in later if self._onsets_s[k] < self.until_s] or later[:1]
        await asyncio.sleep(self.until_s - time.time())
        # A late epoch counts at the next probe.
        while time.time() < self.until_s + PATIENCE_S and any(  # noqa: ASYNC110
            max(viewer.figures, default=0) <= self._probes[-1] for viewer in self.viewers
        ):
            await asyncio.sleep(0.1)
        self._gave_up_at = time.time()

    def report(self, people: int) -> dict[str, Any]:
        # An epoch that missed its probe's figure counts at a later one, so that is the one to time.
        late = sorted(deliveries.counted_late(self.session).items(), key=lambda pair: pair[1])
        whole_at = {int(name.partition(":")[0]): probe for name, probe in late}
        first, whole, missed, counted = [], [], set(), []
        for viewer in self.viewers:
            for probe in self._probes:
                # A figure that never came counts as having taken all the time it was waited for.
                never = self._gave_up_at, 0
                at, count = viewer.figures.get(probe, never)
                first.append((probe, at))
                counted.append(count)
                at, count = viewer.figures.get(whole_at.get(probe, probe), never)
                whole.append((probe, at if count >= people else self._gave_up_at))
                missed |= {probe} if count < people else set()
        left_at = self.head.left_at
        return {
            "probes": len(self._probes),
            "probes_missed": len(missed),
            "latency_ms": spread(at - left_at[probe] for probe, at in whole),
            "from_tone_ms": spread(at - self._onsets_s[probe] for probe, at in whole),
            "first_figure_ms": spread(at - left_at[probe] for probe, at in first),
            "fewest_counted": min(counted),
            "most_behind": max(viewer.most_behind for viewer in self.viewers),
        }


class PlayedTones(MarkedTones):
    """The pages play the usual tones: one a second, of which every fifth is a target."""

    def onsets_s(self) -> list[float]:
        start_s = self.start_s
        tones = schedule.tones_between(
            self.session.protocol, 0, self.until_s - start_s + PATIENCE_S
        )
        for tone in tones:
            self.head.person.hear(start_s + tone.offset_s, tone.pitch_hz, tone.is_target)
        return [start_s + tone.offset_s for tone in tones if tone.is_target]


class ScreenCheck(Meeting):
    """One check on the screen. Latency runs from its last picture's EEG until its figure shows."""

    settings: ClassVar[dict[str, Any]] = METHODS["screen_checks"].settings()

    async def hold(self) -> None:
        self.until_s = self.from_s + checks.LENGTH_S
        await sync_to_async(lifecycle.start)(self.session, self.start_s)
        await asyncio.sleep(self.from_s - time.time())
        check = await sync_to_async(checks.begin)(self.session)
        tones = checks.tones(self.session, check)
        for tone in tones:
            self.head.person.see(check.cue_s + tone.offset_s, tone.is_target)
        self.until_s = check.cue_s + tones[-1].offset_s + WINDOW_S[1]
        self.head.finish_lines = [self.until_s]
        while time.time() < self.until_s + PATIENCE_S and not all(v.figures for v in self.viewers):  # noqa: ASYNC110
            await asyncio.sleep(0.1)

    def report(self, people: int) -> dict[str, Any]:
        never = self.until_s + PATIENCE_S, 0
        shown = [next(iter(viewer.figures.values()), never) for viewer in self.viewers]
        fewest = min(count for _, count in shown)
        return {
            "probes": 1,
            "probes_missed": int(fewest < people),
            "latency_ms": spread(at - self.head.left_at[0] for at, _ in shown),
            "fewest_counted": fewest,
        }


class Speech(Meeting):
    """A simulated talker speaks. Latency runs until a step's figure is stored."""

    settings: ClassVar[dict[str, Any]] = {"mode": Mode.SPEECH, "tones": Tones.NONE}

    async def hold(self) -> None:
        session, start_s = self.session, self.start_s
        await sync_to_async(lifecycle.start)(session, start_s)
        first, length_s = loudness.number_at(start_s), round(self.until_s - start_s) + PATIENCE_S
        talk = talker.simulated_loudness(first, length_s * loudness.RATE_HZ)
        self.head.person.hear_speech(first / loudness.RATE_HZ, talk, attention=1)
        self.head.finish_lines = [inputs.end_s(session, step) for step in range(length_s)]
        later = [k for k, end_s in enumerate(self.head.finish_lines) if end_s >= self.from_s]
        self._steps = [k for k in later if inputs.end_s(session, k) < self.until_s] or later[:1]
        await asyncio.sleep(start_s - time.time())
        talking = asyncio.create_task(talker.keep_talking(session, start_s))
        await asyncio.sleep(self.until_s - time.time())
        while time.time() < self.until_s + PATIENCE_S:
            if await sync_to_async(steps.next_step)(session) > self._steps[-1]:
                break
            await asyncio.sleep(0.5)
        talking.cancel()

    def report(self, people: int) -> dict[str, Any]:
        figures = list(self.session.speech_figures.filter(number__in=self._steps))
        return {
            "probes": len(self._steps),
            "probes_missed": len(self._steps) - len(figures),
            "latency_ms": spread(f.made_s - self.head.left_at[f.number] for f in figures),
            "fewest_counted": min(figure.people for figure in figures),
        }


class Poll(Meeting):
    """Everyone practises and answers on a flashing board. It lasts as long as the round does.

    Latency runs from the last flash's EEG until the result is stored.
    """

    async def hold(self) -> None:
        timing = designs.TIMINGS["gentle"]
        board = designs.make_board("pictograms", timing)
        order = np.random.default_rng(0)
        plan = designs.choice_plan(board, timing, _ROUND_REPETITIONS, _ROUND_CUES, order)
        self.until_s = self.from_s + plan.length_s
        await asyncio.sleep(self.from_s - time.time())
        round_ = await sync_to_async(transitions.invite)(self.session, Round.Kind.POLL, "?", plan)
        async for attendance in self.session.attendances.all():
            await sync_to_async(transitions.enter)(attendance, round_)
        await sync_to_async(transitions.start)(round_)
        flashes = stand_ins.flashes(round_, plan.stimuli, cell=0)
        for flash in flashes:
            self.head.person.see(flash.onset_s, flash.is_attended)
        self.until_s = flashes[-1].onset_s + WINDOW_S[1]
        self.head.finish_lines = [self.until_s]
        running = self.session.rounds.filter(state=Round.State.RUNNING)
        while await running.aexists() and time.time() < self.until_s + 5 * PATIENCE_S:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        self._gave_up_at = time.time()

    def report(self, people: int) -> dict[str, Any]:
        round_ = self.session.rounds.get()
        is_done = round_.state == Round.State.DONE
        ended_s = round_.ended_s if is_done and round_.ended_s else self._gave_up_at
        return {
            "probes": 1,
            "probes_missed": int(not is_done),
            "latency_ms": spread([ended_s - self.head.left_at[0]]),
            "fewest_counted": (round_.result or {}).get("people", 0),
        }
