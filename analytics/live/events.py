"""Gives each reported event its meaning, and hands it to its person."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from uuid import UUID

from django.db import transaction

from analytics.live.member import Member
from analytics.live.roster import Roster
from analytics.science.shard.epoch import Epoch
from devices import protocol
from devices.blocks import CALIBRATION, Block
from sessions import picture_schedule
from sessions.calibration import cues
from sessions.calibration.cues import BridgeEvents
from sessions.ingest.records import Heard
from sessions.models import Answer, CalibrationTarget, Entrant, Recording, State
from sessions.rounds import reports, transitions
from sessions.tones import marker_sources

_WITHOUT_TONES = (State.LOBBY, State.PAUSED)
_MOST_MARKERS = 1000


class Events:
    """`on_new` hears of every member who got an event. `save` writes what SQL needs to know."""

    def __init__(self, roster: Roster, on_new: Callable[[Member], None]) -> None:
        self._roster, self._on_new = roster, on_new
        self._targets: list[CalibrationTarget] = []
        self._answers: list[Answer] = []
        self._offers: dict[UUID, list[tuple[float, str, bool]]] = defaultdict(list)
        self._looked_s = 0.0

    def add(self, member: Member, event: Epoch, *aliases: Hashable) -> None:
        if member.person.add_event(event, *aliases):
            self._on_new(member)
            if event.is_target and event.block in CALIBRATION:
                about = {"block": event.block, "onset_s": event.onset_s}
                self._targets.append(CalibrationTarget(recording_id=member.recording.pk, **about))

    def from_page(self, member: Member, heard: Heard, sent_s: float) -> None:
        if event := self._own(heard, sent_s):
            self.add(member, event, heard.tone_id)

    def from_bridge(self, member: Member, sent: Sequence[protocol.Event], sent_s: float) -> None:
        meaning = cues.source_of(self._roster.session, member.place).bridge_events
        for reported in sent:
            if meaning is BridgeEvents.OWN_TONES and (event := self._own(reported, sent_s)):
                self.add(member, event)
            elif meaning is BridgeEvents.EVERYONES_MARKERS:
                is_target = self._is_target(reported.code)
                if is_target is not None:
                    self._offers[member.place.pk].append(
                        (reported.onset_s, reported.code, is_target)
                    )

    def from_round(self, entrant: Entrant, member: Member | None, listed: bytes) -> None:
        """Take what fits the plan. `member` is None for someone who has no headset."""
        round_ = entrant.round
        for seen in reports.REPORT.validate_json(listed):
            if (stimulus := reports.planned(round_, seen)) is None:
                continue
            reply = seen.reply if round_.is_decision else None
            if reply:
                shown = {"entrant_id": entrant.pk, "number": seen.number, "onset_s": seen.onset_s}
                self._answers.append(Answer(**shown, **reply.model_dump()))
            if member:
                event = Epoch(
                    seen.onset_s,
                    reports.block_of(round_, stimulus).value,
                    "trial" if round_.is_decision else f"line {stimulus.line}",
                    round_.plan.is_target(stimulus),
                    entrant_id=entrant.pk,
                    number=seen.number,
                    response_time_s=reply.response_time_s if reply else None,
                )
                self.add(member, event)

    def save(self) -> None:
        """Writing any of it twice doubles nothing."""
        if self._targets or self._answers:
            self._save_rows()
        for attendance_id, offered in self._offers.items():
            session = self._roster.session
            if marker_sources.offer(session.pk, attendance_id):
                session.refresh_from_db(fields=["state", "started_s"])
                if session.state == State.RUNNING and not transitions.is_under_way(session.pk):
                    marker_sources.share(session, offered)
        self._targets, self._answers, self._offers = [], [], defaultdict(list)

    def hand_out_markers(self, now_s: float) -> None:
        """Give the new markers to those who listen, even with no signal: it may be on its way."""
        roster, session = self._roster, self._roster.session
        members = [member for member in roster if member.in_use]
        after = min((member.last_marker for member in members), default=0)
        markers = session.markers.filter(pk__gt=after).order_by("-pk")[:_MOST_MARKERS]
        if not (new := list(markers)[::-1]):
            return
        for member in members:
            place = member.place
            pages = cues.source_of(session, place).pages
            # A person with no model yet learns one from the markers. A seat is still calibrating.
            is_calibrating = place.cued_by_bridge and place.calibration_id is None
            is_reached = roster.page_of(place.pk.bytes, now_s) in pages and not is_calibrating
            for marker in new if place.is_listening and is_reached else ():
                if marker.pk > member.last_marker and marker.onset_s >= place.recording_since_s:  # type: ignore[operator]
                    about = marker.code, marker.is_target, marker.probe
                    self.add(member, Epoch(marker.onset_s, Block.MEETING.value, *about))
            member.last_marker = new[-1].pk

    @transaction.atomic
    def _save_rows(self) -> None:
        """Leave out whoever has just been erased."""
        recordings = Recording.objects.filter(pk__in={t.recording_id for t in self._targets})
        entrants = Entrant.objects.filter(pk__in={answer.entrant_id for answer in self._answers})
        present = {
            pk
            for rows in (recordings, entrants)
            for pk in rows.select_for_update(no_key=True)
            .order_by("pk")
            .values_list("pk", flat=True)
        }
        targets = [target for target in self._targets if target.recording_id in present]
        CalibrationTarget.objects.bulk_create(targets, ignore_conflicts=True)
        answers = [answer for answer in self._answers if answer.entrant_id in present]
        Answer.objects.bulk_create(answers, ignore_conflicts=True)

    def _own(self, reported: Heard | protocol.Event, sent_s: float) -> Epoch | None:
        in_meeting = reported.block == Block.MEETING
        if in_meeting and (reported.probe is None or not self._has_tones(sent_s)):
            return None
        is_target = self._is_target(reported.code)
        if is_target is None and reported.block != Block.CALIBRATE:
            return None
        about = reported.onset_s, reported.block, reported.code, bool(is_target)
        return Epoch(*about, reported.probe if in_meeting else None)

    def _has_tones(self, sent_s: float) -> bool:
        session = self._roster.session
        if session.state in _WITHOUT_TONES and sent_s > self._looked_s:  # It may just have begun.
            self._looked_s = time.time()
            session.refresh_from_db(fields=["state"])
        return session.state not in _WITHOUT_TONES

    def _is_target(self, code: str) -> bool | None:
        """None for a code that means nothing in this session."""
        session = self._roster.session
        if code in session.target_codes or code in session.standard_codes:
            return code in session.target_codes
        return picture_schedule.IS_TARGET.get(code)
