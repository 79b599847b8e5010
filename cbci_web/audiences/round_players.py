"""Simulated people in rounds. They opt in and report as a page would, and their heads respond."""

import asyncio
import math
import random
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from asgiref.sync import sync_to_async
from django.core.exceptions import ValidationError

from devices.bridge.simulator import SimulatedPerson
from participants.models import Participant
from sessions.ingest.records import Shown
from sessions.ingest.stream import Stream
from sessions.models import Attendance, Entrant, Round, Session
from sessions.models.round_plan import Stimulus
from sessions.participation import stand_ins
from sessions.participation.page_reports import shown_record
from sessions.participation.stand_ins import favourite
from sessions.rounds import reports, round_view, taps, transitions

_LOOK_EVERY_S = 0.5
_TOLD_AHEAD_S = 2.0
_WANTS_FAVOURITE = 0.65
_GOLDEN_RATIO = 0.618
_TAPS_WITHIN_S = (1.0, 6.0)
_ERRS = 0.28


@dataclass(frozen=True)
class Player:
    """Someone with no `person` has no headset, and takes part only where they can tap."""

    participant: Participant
    person: SimulatedPerson | None


async def play_rounds(
    session: Session, players: Sequence[Player], silence: Callable[[bool], None]
) -> None:
    """Take part in every round, until cancelled. `silence` is told whether the tones must stop."""
    entered: dict[Player, Entrant] = {}
    told_until_s = 0.0
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        round_ = await sync_to_async(round_view.newest_round)(session.pk)
        silence(round_ is not None and round_.is_running)
        if round_ and round_.state == Round.State.INVITING:
            entered, told_until_s = await sync_to_async(_enter)(round_, players, entered), 0.0
            await sync_to_async(_tap)(round_, players)
        elif round_ and round_.is_running and round_.started_s:
            from_s, told_until_s = told_until_s, time.time() + _TOLD_AHEAD_S - round_.started_s
            if coming := round_.plan.between(from_s, told_until_s):
                for player, entrant in entered.items():
                    assert player.person is not None
                    shown = shown_record(entrant, respond(player.person, round_, entrant, coming))
                    await sync_to_async(_post)(entrant, shown)


def _post(entrant: Entrant, shown: Shown) -> None:
    Stream.of(entrant.attendance).post(shown)


def wanted(round_: Round, number: int) -> int:
    """The option that a person wants. People with consecutive numbers divide as a crowd would."""
    if round_.kind == Round.Kind.SHARED or number * _GOLDEN_RATIO % 1 < _WANTS_FAVOURITE:
        return favourite(round_)
    count = len(round_.plan.options)
    return (favourite(round_) + random.Random(number).randrange(1, count)) % count


def _enter(
    round_: Round, players: Sequence[Player], entered: dict[Player, Entrant]
) -> dict[Player, Entrant]:
    """Someone whose signal has yet to arrive tries again at the next look."""
    inside = {player: own for player, own in entered.items() if own.round_id == round_.pk}
    for player in players:
        is_wanted = player.person and not round_.is_tapped and player not in inside
        if is_wanted and (attendance := _attendance(player, round_)):
            with suppress(ValidationError):
                inside[player] = transitions.enter(attendance, round_)
    return inside


def _tap(round_: Round, players: Sequence[Player]) -> None:
    """Each person takes a few seconds to answer."""
    if not round_.plan.tap_options:
        return
    done = set(round_.taps.values_list("attendance__participant", flat=True))
    for number, player in enumerate(players):
        taps_at_s = round_.asked_s + random.Random(number).uniform(*_TAPS_WITHIN_S)
        is_due = player.participant.pk not in done and time.time() > taps_at_s
        is_tapper = round_.is_tapped or player.person is None
        if is_due and is_tapper and (attendance := _attendance(player, round_)):
            with suppress(ValidationError):
                taps.give(attendance, round_, wanted(round_, number))


def _attendance(player: Player, round_: Round) -> Attendance | None:
    return player.participant.attendances.filter(session=round_.session_id).first()


def respond(
    person: SimulatedPerson, round_: Round, entrant: Entrant, stimuli: Sequence[Stimulus]
) -> list[reports.Seen]:
    """Let the head respond to these stimuli, and give what their page would report of them."""
    if board := round_.plan.board:
        for flash in stand_ins.flashes(round_, stimuli, wanted(round_, entrant.pk)):
            person.see(flash.onset_s, flash.is_attended)
    seen = []
    for stimulus in stimuli:
        onset_s = (round_.started_s or 0) + stimulus.offset_s
        reply = None if board else _answer(person, entrant, stimulus, onset_s)
        seen.append(reports.Seen(number=stimulus.number, onset_s=onset_s, reply=reply))
    return seen


def _answer(
    person: SimulatedPerson, entrant: Entrant, trial: Stimulus, onset_s: float
) -> reports.Reply:
    """Wrong answers come more slowly, and leave a trace. An unknown truth is made up."""
    luck = random.Random(f"{entrant.pk}:{trial.number}")
    truth = trial.number % 2 == 0 if trial.truth is None else trial.truth
    errs = luck.random() < _ERRS
    time_s = 0.7 * math.exp(luck.gauss(0.25 * errs, 0.2))
    if errs:
        person.doubt(onset_s + time_s)
    return reports.Reply(says_yes=truth != errs, response_time_s=time_s)
