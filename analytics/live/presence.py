"""Who has a signal just now, how good it is, and what the lobby counts them as."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from django.db import transaction
from django.utils import timezone

from analytics.live.member import Member, Place
from analytics.live.roster import Roster
from analytics.science.p300.quality import ChannelState, channel_states
from analytics.science.shard.person import Target
from devices.models import Device
from sessions.calibration import cues
from sessions.ingest import chunks
from sessions.messaging import changes, keys
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Calibration, Recording, Session, State, Status, Step
from sessions.participation import trace

# A signal that stops, or slows to a trickle, falls below this in 1.8 s.
LEAST_FLOW = 0.2
SILENT_AFTER_S = 2.0
# When so many signals stop at once, the server has probably stalled. Telling all of their pages
# would prolong the stall, so they count as present until their EEG is this old.
MANY_AT_ONCE, STALL_S = 50, 8.0
JUDGED_S = 2.0
# Past the signal check, people whose signal was fine take turns to have it judged.
JUDGED_A_SECOND = 8
_LATEST_EEG_KEPT_S = 5
_DEAD = {ChannelState.MISSING, ChannelState.FLAT, ChannelState.RAILED}
_CALIBRATION_STEPS = {Step.IGNORE, Step.ATTEND, Step.COUNT, Step.VERDICT}


def refresh(roster: Roster, now_s: float) -> None:
    session = roster.session
    members = [m for m in roster if m.in_use and not _is_on_their_way(session, m.place, now_s)]
    recorded = [m for m in members if session.is_open and m.place.recording_since_s is not None]
    states = _channel_states(recorded, now_s)
    new_states, new_statuses, news = defaultdict(list), defaultdict(list), set()
    for member in members:
        place, recording = member.place, member.recording
        if (own := states.get(member, [])) != recording.channel_states:
            new_states[tuple(own)].append(recording.pk)
            if place.step == Step.SIGNAL or not (own and recording.channel_states):
                news.add(place.pk)
            recording.channel_states = own
        pages = cues.source_of(session, place).pages
        status = _status(session, place, own, roster.page_of(place.pk.bytes, now_s) in pages)
        if status != place.status:
            new_statuses[status].append(place.pk)
            news.add(place.pk)
            member.place = place._replace(status=status)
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
    _post_latest_eeg(member for member in states if member.place.step == Step.SIGNAL)


def _is_on_their_way(session: Session, place: Place, now_s: float) -> bool:
    """Someone who was ready in the last talk stays so while their sockets follow them."""
    has_just_come = now_s - (place.recording_since_s or 0) < STALL_S
    return bool(session.event_id) and has_just_come and place.status == Status.READY


def note_wrong_signals(targets: Iterable[tuple[Member, Target]]) -> None:
    """Record whose latest target was not their EEG, for their page and the lobby's count."""
    for member, target in dict(targets).items():
        reason, place = target.epoch.reason, member.place
        fault = reason.value if reason and reason.is_wrong_signal else ""
        if fault != place.wrong_signal and member.in_use:
            Attendance.objects.filter(pk=place.pk).update(wrong_signal=fault)
            member.place = place._replace(wrong_signal=fault)
            changes.changed([place.pk])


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


def _channel_states(members: Sequence[Member], now_s: float) -> dict[Member, list[str]]:
    """For each member from whom something arrives."""
    turns = max(3, math.ceil(len(members) / JUDGED_A_SECOND))
    states = _held_by_a_stall(members, now_s)
    for member in members:
        person, last = member.person, member.recording.channel_states
        reception, (_, rate_hz, _) = person.reception, person.eeg.montage
        if member in states or now_s - reception.seen_s > SILENT_AFTER_S or not person.eeg.frames:
            continue
        is_their_turn = (member.place.pk.int + int(now_s)) % turns == 0
        if reception.flow(now_s) < LEAST_FLOW and last:
            states[member] = [ChannelState.MISSING.value] * len(last)
        elif is_their_turn or member.place.step == Step.SIGNAL or _DEAD.issuperset(last):
            latest = person.eeg.window(reception.end_s, round(JUDGED_S * rate_hz), 0)
            states[member] = [state.value for state in channel_states(latest, rate_hz)]
        else:
            states[member] = last
    return states


def _held_by_a_stall(members: Sequence[Member], now_s: float) -> dict[Member, list[str]]:
    """Return the last states of those whose signal has only just stopped, if they are many."""
    stopped = {
        member: member.recording.channel_states
        for member in members
        if now_s - (reception := member.person.reception).end_s < STALL_S
        and (now_s - reception.seen_s > SILENT_AFTER_S or reception.flow(now_s) < LEAST_FLOW)
        and not _DEAD.issuperset(member.recording.channel_states)
    }
    return stopped if len(stopped) >= MANY_AT_ONCE else {}


def _post_latest_eeg(members: Iterable[Member]) -> None:
    posting = redis_client().pipeline(transaction=False)
    for member in members:
        from_s = member.person.reception.end_s - trace.LONGEST_S
        latest = chunks.encode(f for f in member.person.eeg.frames if f.end_s > from_s)
        posting.set(keys.latest_eeg(member.recording.pk), latest, ex=_LATEST_EEG_KEPT_S)
    posting.execute()


def _status(session: Session, place: Place, states: list[str], is_reached: bool) -> Status:
    if _DEAD.issuperset(states):
        return Status.AWAY
    if session.follows_speech and place.step in (Step.FOLLOWING, Step.LISTENING):
        return Status.READY  # The speaker needs no calibration, and no sound from the page.
    is_listening = place.step == Step.LISTENING
    verdict = place.calibration__verdict if is_listening else place.candidate__verdict
    if verdict == Calibration.Verdict.UNUSABLE and place.step != Step.ATTEND:
        return Status.CONNECTED  # While the tones still play, a later fit may succeed.
    # A newcomer's model is made from the first tones, so the host must not wait for it.
    awaits_tones = not place.cued_by_bridge and (
        session.state != State.RUNNING or session.has_checks
    )
    if place.step in _CALIBRATION_STEPS or (is_listening and verdict is None and not awaits_tones):
        return Status.CALIBRATING
    is_counted = is_listening and is_reached and not place.wrong_signal
    return Status.READY if is_counted else Status.CONNECTED
