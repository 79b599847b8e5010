"""Real recordings as a live group: an assembled session, through the whole live path."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass

import numpy as np
from asgiref.sync import sync_to_async
from django.db.models import Model, QuerySet

from cbci_web.audiences import replay_tracks, stage
from cbci_web.audiences.replay_tracks import Track
from devices.bridge.client import Bridge
from devices.bridge.playback import Piece, PlaybackSource, headset_of
from participants.models import Cohort
from sessions import lifecycle
from sessions.models import Origin, Session
from sessions.participation import membership

_POLL_S = 0.2
BASIS = "A recording replayed by whoever runs this server, who answers for its use."


@dataclass
class Replay:
    """Stamps keep the recordings' own spacing. Only the sending is sped up and held in step.

    No frame may be ahead of the server's clock, so a fast replay is stamped in the past.
    """

    session: Session
    tracks: Sequence[Track]
    seats: Sequence[stage.Seat]
    speed: float
    began_at: float = 0.0

    def __post_init__(self) -> None:
        common_s = replay_tracks.common_times_s(self.tracks)
        self._knots = []
        for track in self.tracks:
            own_s = np.array([0, *track.target_times_s, track.meeting[-1].end_s])
            due_s = np.array([0, *common_s[: len(own_s) - 2]])
            due_s = np.append(due_s, due_s[-1] + own_s[-1] - own_s[-2])
            self._knots.append((own_s, due_s / self.speed))
        self.start_s = time.time() - max((own - due).max() for own, due in self._knots)

    async def play(self, url: str, on_calibrated: Callable[[], None] = lambda: None) -> None:
        """Return when the session has ended, with everything stored and scored."""
        calibrated = asyncio.Event()
        async with asyncio.TaskGroup() as bridges:
            for number, seat in enumerate(self.seats):
                since_s = self.start_s + self.tracks[number].calibration[0].start_s - 1
                await sync_to_async(membership.seat)(self.session, seat.participant, since_s)
                bridges.create_task(Bridge(url, seat.token, self._source(number, calibrated)).run())
            await until_none(self.session.attendances.filter(calibration=None))
            await sync_to_async(on_calibrated)()
            await sync_to_async(lifecycle.start)(self.session, self.start_s)
            self.began_at = time.monotonic()
            calibrated.set()
        last_s = max(track.target_times_s[-1] for track in self.tracks)
        await sync_to_async(lifecycle.end)(self.session, self.start_s + last_s + 1)
        await until_none(Session.objects.filter(pk=self.session.pk, settled=False))

    def _source(self, number: int, calibrated: asyncio.Event) -> PlaybackSource:
        track = self.tracks[number]

        async def pieces() -> AsyncIterator[Piece]:
            for piece in replay_tracks.shifted(track.calibration, self.start_s):
                yield piece
            await calibrated.wait()
            for piece in replay_tracks.shifted(track.meeting, self.start_s):
                yield piece

        async def pace(end_s: float) -> None:
            due_at = self.began_at + np.interp(end_s - self.start_s, *self._knots[number])
            await asyncio.sleep(due_at - time.monotonic())

        frame_s = min(0.9, 0.2 * self.speed)
        return PlaybackSource(
            pieces(), pace, headset=headset_of(track.person.runs[0]), frame_s=frame_s
        )


async def until_none(rows: QuerySet[Model]) -> None:
    """Return once there are no such rows."""
    while await rows.aexists():  # noqa: ASYNC110  (the change is made by another process)
        await asyncio.sleep(_POLL_S)


def set_up(tracks: Sequence[Track], min_group_size: int, speed: float, learns: bool) -> Replay:
    stage.end_leftovers()
    people = list({id(track.person): track.person for track in tracks}.values())
    cues = [cue for person in people for cue in (*person.calibration, *person.meeting)]
    provenance = "Assembled afterwards from separate recordings, and not a real meeting."
    if len(tracks) > len(people):
        provenance += (
            f" Its {len(tracks)} seats are filled from the recordings of {len(people)},"
            " so they are not independent."
        )
    cohort = Cohort.objects.create(name="Replay (assembled)", min_group_size=min_group_size)
    session = cohort.sessions.create(
        title="Replayed recordings",
        origin=Origin.ASSEMBLED,
        is_assembled=True,
        refines_models=learns,
        provenance=provenance,
        target_codes=sorted({cue.code for cue in cues if cue.is_target}),
        standard_codes=sorted({cue.code for cue in cues if not cue.is_target}),
    )
    seats = [
        stage.new_seat(cohort, f"Seat {number + 1} ({track.person.name})"[:200], BASIS)
        for number, track in enumerate(tracks)
    ]
    return Replay(session, tracks, seats, speed)
