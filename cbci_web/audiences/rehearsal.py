"""The simulated audience of one rehearsal."""

import asyncio
import time

from cbci_web.audiences import direct_feed, simulation, talker
from devices.bridge.link import race
from devices.bridge.stand_in import StandIn
from participants import consent
from participants.models import Participant, Purpose
from sessions import lifecycle
from sessions.ingest import gates
from sessions.messaging.sockets import with_database
from sessions.models import Session, State
from sessions.participation import stand_ins
from sessions.planning import rehearsals
from sessions.planning.rehearsals import WITH_HEADSETS, WITHOUT_HEADSETS

# A speech session opens with this much behind it, so that its baseline is already complete.
_SPEECH_HEAD_START_S = 200
_LOOK_EVERY_S = 0.5


async def play(session: Session) -> None:
    """Seat the audience, start the session unless the host has, and play until cancelled."""
    people = await with_database(_people)(session)
    audience = simulation.Audience(
        people[:WITH_HEADSETS],
        direct_feed.feed,
        without_headsets=people[WITH_HEADSETS:],
        is_calibrated=await with_database(_keep_calibrations)(session),
    )
    from_s = now_s = int(time.time())
    if session.follows_speech and session.state == State.LOBBY:
        from_s -= _SPEECH_HEAD_START_S
        await with_database(talker.store_past)(session, from_s, now_s)
    async with asyncio.TaskGroup() as parts:
        parts.create_task(simulation.play(session, audience, from_s, in_rounds=True))
        parts.create_task(_lend_headset(session))
        await _start_once_seated(session, from_s if session.follows_speech else None)
        if session.follows_speech:
            await talker.keep_talking(session, now_s)


def _people(session: Session) -> list[Participant]:
    """Their EEG is scored and then dropped. It serves no other purpose."""
    people = []
    for number in range(1, WITH_HEADSETS + WITHOUT_HEADSETS + 1):
        person, _ = session.cohort.participants.get_or_create(name=f"Simulated person {number}")
        if consent.standing(person) is None:
            consent.record_basis(person, "Simulated EEG", [Purpose.LIVE])
        people.append(person)
    return people


def _keep_calibrations(session: Session) -> bool:
    """Return whether an earlier runner got the audience ready. If not, drop what it began."""
    seats = session.attendances.filter(cued_by_bridge=True)
    if seats.exclude(calibration=None).exists() or (session.started_s and not session.has_tones):
        return True
    gates.purge(gates.places(seats))
    seats.delete()
    return False


async def _start_once_seated(session: Session, at_s: float | None) -> None:
    streaming = session.attendances.filter(cued_by_bridge=True).exclude(recording=None)
    while await streaming.acount() < WITH_HEADSETS:  # noqa: ASYNC110
        await asyncio.sleep(_LOOK_EVERY_S)
    await session.arefresh_from_db(fields=["state", "started_s"])
    if session.state == State.LOBBY:
        await with_database(lifecycle.start)(session, at_s)


async def _lend_headset(session: Session) -> None:
    """Stand in for the headset of the host, while they look at the participant's side."""
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        if (visitor := await rehearsals.visitors(session).afirst()) and await _needs_one(visitor):
            head = StandIn()
            await race(direct_feed.feed(visitor, head), _tell(visitor, head), _needless(visitor))


async def _tell(visitor: Participant, head: StandIn) -> None:
    async for stimuli in stand_ins.coming(visitor.pk):
        head.perceive(stimuli)


async def _needs_one(visitor: Participant) -> bool:
    """Whether they are in the meeting, and have not connected a simulated bridge of their own."""
    is_present = await visitor.attendances.filter(has_left=False).aexists()
    used = visitor.devices.filter(revoked_at=None).exclude(last_seen_at=None)
    return is_present and await used.acount() < 2


async def _needless(visitor: Participant) -> None:
    while await _needs_one(visitor):  # noqa: ASYNC110
        await asyncio.sleep(_LOOK_EVERY_S)
