"""Recordings of people who heard the same speech, as a live speech session."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field

from asgiref.sync import sync_to_async

from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S
from cbci_web.audiences import stage, talker
from cbci_web.audiences.replay import BASIS, until_none
from devices.bridge.client import Bridge
from devices.bridge.clock import NoClockSync
from devices.bridge.playback import Piece, PlaybackSource, headset_of
from devices.formats import FileRecording
from devices.formats.loudness import Talk
from participants.models import Cohort
from sessions import lifecycle
from sessions.models import Mode, Origin, Session, Tones
from sessions.participation import membership

_SPEAKS_EVERY_S = 0.25
# If a fast replay ran far ahead of the workers, everyone would leave before the gauge had a figure.
_MOST_AHEAD_S = 30


@dataclass
class SpeechReplay:
    """The loudness and every recording begin at the same moment, which is the session's start.

    No frame may be ahead of the server's clock, so a fast replay is stamped in the past.
    """

    session: Session
    people: Sequence[FileRecording]
    seats: Sequence[stage.Seat]
    talk: Talk
    speed: float
    _start_s: int = 0
    _spoken_s: float = 0.0
    _news: asyncio.Condition = field(default_factory=asyncio.Condition)

    @property
    def duration_s(self) -> int:
        """The whole steps for which there is both loudness and somebody's EEG."""
        eeg_s = max((p.samples_uv.shape[1] + 0.5) / p.rate_hz for p in self.people)
        return STEP_S * int(min(eeg_s, self.talk.duration_s) / STEP_S)

    async def play(self, url: str) -> None:
        """Return when the session has ended, with everything stored and scored."""
        async with asyncio.TaskGroup() as bridges:
            for seat, person in zip(self.seats, self.people, strict=True):
                since_s = time.time() - self.duration_s - 2
                await sync_to_async(membership.seat)(self.session, seat.participant, since_s)
                bridges.create_task(self._stream(url, seat, person))
            await until_none(self.session.attendances.filter(recording=None))
            self._start_s = math.floor(time.time() - self.duration_s * (1 - 1 / self.speed))
            await sync_to_async(lifecycle.start)(self.session, self._start_s)
            await self._speak()
        await sync_to_async(lifecycle.end)(self.session, self._start_s + self.duration_s)
        await until_none(Session.objects.filter(pk=self.session.pk, settled=False))

    async def _speak(self) -> None:
        """Store the loudness at the replay's speed, if scoring keeps up. The EEG follows it."""
        began_at, said = time.monotonic(), 0
        while self._spoken_s < self.duration_s:
            await asyncio.sleep(_SPEAKS_EVERY_S)
            scored_s = STEP_S * await self.session.speech_figures.acount()
            played_s = (time.monotonic() - began_at) * self.speed
            due_s = min(played_s, scored_s + _MOST_AHEAD_S, self.duration_s)
            due = int(due_s * LOUDNESS_RATE_HZ)
            first = self._start_s * LOUDNESS_RATE_HZ + said
            sources = {name: values[said:due] for name, values in self.talk.sources.items()}
            await sync_to_async(talker.say)(self.session, first, sources)
            async with self._news:
                said, self._spoken_s = due, due_s
                self._news.notify_all()

    async def _stream(self, url: str, seat: stage.Seat, person: FileRecording) -> None:
        async def spoken(until_s: float) -> None:
            async with self._news:
                await self._news.wait_for(lambda: self._spoken_s >= min(until_s, self.duration_s))

        async def pieces() -> AsyncIterator[Piece]:
            await spoken(1 / LOUDNESS_RATE_HZ)
            stop = min(person.samples_uv.shape[1], math.ceil(self.duration_s * person.rate_hz))
            yield Piece(person, 0, stop, self._start_s)

        source = PlaybackSource(
            pieces(),
            lambda end_s: spoken(end_s - self._start_s),
            headset=headset_of(person),
            frame_s=min(0.9, 0.5 * self.speed),
        )
        await Bridge(url, seat.token, source, sync=NoClockSync()).run()
        # The figures need not wait for someone whose recording is shorter than the others'.
        await sync_to_async(membership.leave_all)(seat.participant.pk)


def set_up(
    people: Sequence[FileRecording],
    talk: Talk,
    min_group_size: int,
    speed: float,
) -> SpeechReplay:
    """Make the cohort, its session and a seat for each person."""
    stage.end_leftovers()
    cohort = Cohort.objects.create(name="Replay (assembled)", min_group_size=min_group_size)
    session = cohort.sessions.create(
        title="Replayed listeners",
        mode=Mode.SPEECH,
        tones=Tones.NONE,
        origin=Origin.ASSEMBLED,
        is_assembled=True,
        provenance="Assembled afterwards from separate recordings, and not a real meeting.",
    )
    seats = [
        stage.new_seat(cohort, f"Seat {number + 1} ({person.name})"[:200], BASIS)
        for number, person in enumerate(people)
    ]
    return SpeechReplay(session, people, seats, talk, speed)
