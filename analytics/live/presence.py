"""Who has a signal just now, how good it is, and what the lobby counts them as."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from analytics.science.p300.quality import ChannelState, channel_states
from analytics.scores import recordings
from devices.models import Device
from participants.prepared import prepared
from sessions import changes, cues, raw
from sessions.models import Attendance, Calibration, Recording, Session, State, Status, Step
from sessions.streams import buffer
from sessions.streams.progress import Reach

# A signal that stops, or slows to a trickle, falls below this in 1.8 s.
LEAST_FLOW = 0.2
SILENT_AFTER_S = 2.0
# When so many signals stop at once, the server has probably stalled. Telling all of their pages
# would prolong the stall, so they count as present until their EEG is this old.
MANY_AT_ONCE, STALL_S = 50, 8.0
JUDGED_S = 2.0
# Past the signal check, people whose signal was fine take turns to have it judged.
JUDGED_EACH_TICK = 20
# After an outage everyone is due at once, and judging them all would prolong it.
MOST_JUDGED_EACH_TICK = 250
_DEAD = {ChannelState.MISSING, ChannelState.FLAT, ChannelState.RAILED}
_CALIBRATION_STEPS = {Step.IGNORE, Step.ATTEND, Step.COUNT, Step.VERDICT}
_FIELDS = (
    "pk",
    "status",
    "step",
    "recording_since_s",
    "wrong_signal",
    "cued_by_bridge",
    "calibration__verdict",
    "candidate__verdict",
)


class _Seat(NamedTuple):
    """What is needed of an attendance. Whole rows for hundreds, every second, cost too much."""

    pk: UUID
    status: str
    step: str
    recording_since_s: float | None
    wrong_signal: str
    is_seat: bool
    verdict: str | None
    new_verdict: str | None
    recording_id: UUID
    states: list[str]


def refresh(session: Session) -> None:
    seats = list(map(_Seat._make, _seats(session.pk)))
    recorded = [seat for seat in seats if session.is_open and seat.recording_since_s is not None]
    states = _channel_states(recorded)
    reached = cues.reached(session, [(seat.pk, seat.is_seat) for seat in seats])

    new_states, new_statuses, news = defaultdict(list), defaultdict(list), set()
    for seat in seats:
        if (own := states.get(seat.recording_id, [])) != seat.states:
            new_states[tuple(own)].append(seat.recording_id)
            if seat.step == Step.SIGNAL or not (own and seat.states):
                news.add(seat.pk)
        status = _status(session, seat, own, seat.pk in reached)
        if status != seat.status:
            new_statuses[status].append(seat.pk)
            news.add(seat.pk)
    if new_states or new_statuses:
        with transaction.atomic():
            # Locked in the order that storing locks them in, or the two could deadlock.
            changing = Recording.objects.filter(pk__in=chain(*new_states.values())).order_by("pk")
            list(changing.select_for_update(no_key=True).values_list("pk"))
            for shared, recording_ids in new_states.items():
                Recording.objects.filter(pk__in=recording_ids).update(channel_states=list(shared))
            for status, attendance_ids in new_statuses.items():
                Attendance.objects.filter(pk__in=attendance_ids).update(status=status)
            changes.changed(news)


@prepared
def _seats(session_id: UUID) -> QuerySet[Attendance, tuple[Any, ...]]:
    found = Attendance.objects.filter(session=session_id).exclude(recording=None)
    return found.values_list(*_FIELDS, "recording", "recording__channel_states")


def note_devices(session: Session) -> None:
    """Keep the registry's "last seen" and quality fresh."""
    streaming = session.attendances.exclude(recording=None).exclude(recording__channel_states=[])
    by_quality = defaultdict(list)
    for device_id, states in streaming.values_list(
        "recording__device", "recording__channel_states"
    ):
        by_quality[states.count(ChannelState.GOOD)].append(device_id)
    for good, device_ids in by_quality.items():
        Device.objects.filter(pk__in=device_ids).update(
            last_seen_at=timezone.now(), good_channels=good
        )


def _channel_states(seats: Sequence[_Seat]) -> dict[UUID, list[str]]:
    """For each recording from which something arrives."""
    reaches, now_s = buffer.heard_from([seat.recording_id for seat in seats]), time.time()
    turns = max(3, math.ceil(len(seats) / JUDGED_EACH_TICK))
    states, to_judge = _held_by_a_stall(seats, reaches, now_s), []
    for seat in seats:
        if seat.recording_id in states:
            continue
        reach = reaches.get(seat.recording_id)
        if reach is None or now_s - reach.seen_s > SILENT_AFTER_S:
            continue
        if reach.flow(now_s) < LEAST_FLOW and seat.states:
            states[seat.recording_id] = [ChannelState.MISSING.value] * len(seat.states)
        else:
            states[seat.recording_id] = seat.states
            is_their_turn = (seat.pk.int + int(now_s)) % turns == 0
            if is_their_turn or seat.step == Step.SIGNAL or _DEAD.issuperset(seat.states):
                to_judge.append(seat.recording_id)
    to_judge = random.sample(to_judge, min(len(to_judge), MOST_JUDGED_EACH_TICK))
    judged = recordings.by_id(to_judge)
    spans = [(pk, (reaches[pk].end_s - JUDGED_S, reaches[pk].end_s)) for pk in judged]
    for recording, frames in zip(judged.values(), buffer.read(spans), strict=True):
        stretch, rate_hz = raw.Stretch(recording, frames), recording.rate_hz
        latest = stretch.window(reaches[recording.pk].end_s, round(JUDGED_S * rate_hz), 0)
        states[recording.pk] = [state.value for state in channel_states(latest, rate_hz)]
    return states


def _held_by_a_stall(
    seats: Sequence[_Seat], reaches: Mapping[UUID, Reach], now_s: float
) -> dict[UUID, list[str]]:
    """Return the last states of those whose signal has only just stopped, if they are many."""
    stopped = {
        seat.recording_id: seat.states
        for seat in seats
        if (reach := reaches.get(seat.recording_id))
        and now_s - reach.end_s < STALL_S
        and (now_s - reach.seen_s > SILENT_AFTER_S or reach.flow(now_s) < LEAST_FLOW)
        and not _DEAD.issuperset(seat.states)
    }
    return stopped if len(stopped) >= MANY_AT_ONCE else {}


def _status(session: Session, seat: _Seat, states: list[str], is_reached: bool) -> Status:
    if _DEAD.issuperset(states):
        return Status.AWAY
    if session.follows_speech and seat.step in (Step.FOLLOWING, Step.LISTENING):
        return Status.READY  # The speaker needs no calibration, and no sound from the page.
    is_listening = seat.step == Step.LISTENING
    verdict = seat.verdict if is_listening else seat.new_verdict
    if verdict == Calibration.Verdict.UNUSABLE and seat.step != Step.ATTEND:
        return Status.CONNECTED  # While the tones still play, a later fit may succeed.
    # A newcomer's model is made from the first tones, so the host must not wait for it.
    awaits_tones = not seat.is_seat and (session.state != State.RUNNING or session.has_checks)
    if seat.step in _CALIBRATION_STEPS or (is_listening and verdict is None and not awaits_tones):
        return Status.CALIBRATING
    is_counted = is_listening and is_reached and not seat.wrong_signal
    return Status.READY if is_counted else Status.CONNECTED
