"""Asks the calibration queue for the fits that a shard's people need."""

import time
from uuid import UUID

from analytics.live.events import Events
from analytics.live.member import Member
from analytics.live.roster import Roster
from analytics.science.shard.epoch import Epoch
from analytics.scores import locks
from analytics.tones import refinement, tasks
from analytics.tones.refinement import Offer
from devices.blocks import Block
from sessions.models import FitRequest, Step

_CUE = Block.CALIBRATE.value
# Refining a crowd's models could take every free moment. A shard may ask for so many in a second,
# and save up so many. A crowd's blocks end together, so a full shard saves up very few.
# Someone who has no model yet never waits.
_REFINEMENTS_A_SECOND, _MOST_SAVED, _CROWD = 0.4, 16.0, 250
# An offer lapses if it waits too long, so a shard has only so many out at once.
_MOST_OFFERED = 24


class Fits:
    def __init__(self, roster: Roster, events: Events) -> None:
        self._roster, self._events = roster, events
        self._allowance, self._allowed_s = _MOST_SAVED, time.time()
        self._offered: set[UUID] = set()

    def ask_for_calibrations(self, now_s: float) -> None:
        """A request waits in its person's queue, and holds their later tones up until it is done.

        Refresh the roster afterwards, so that those tones meet the new model.
        """
        roster, stream = self._roster, self._roster.stream
        place = {"session": stream.session_id, "shard": stream.shard}
        own = {f"recording__attendance__{name}": value for name, value in place.items()}
        pending = {}
        for request in FitRequest.objects.filter(**own, is_pending=True):
            pending[request.recording_id, request.onset_s] = request
            if member := roster.members.get(request.recording_id.bytes):
                self._events.add(member, Epoch(request.onset_s, _CUE, _CUE, is_target=False))
        for member in self.waiting_for_calibration():
            if member.person.scored:
                member.store_by(now_s)  # The fit reads the epochs from storage.
                continue
            pk, onset_s = member.recording.pk, member.person.pending[0].onset_s
            request = (
                pending.get((pk, onset_s))
                or (FitRequest.objects.get_or_create(recording_id=pk, onset_s=onset_s)[0])
            )
            if not request.is_pending:
                del member.person.pending[0]
                member.store_by(now_s + 1)
            elif locks.is_first_in(stream.session_id, f"fit:{request.pk}", refinement.ASK_AGAIN_S):
                tasks.calibrate.delay(request.pk)

    def waiting_for_calibration(self) -> list[Member]:
        return [m for m in self._roster if m.person.pending and m.person.pending[0].block == _CUE]

    def ask_for_refinements(self, now_s: float, is_over: bool) -> None:
        """`is_over` says that no more tones will be scored, so blocks only go into the history."""
        earned = (now_s - self._allowed_s) * _REFINEMENTS_A_SECOND
        most = max(_MOST_SAVED * (1 - len(self._roster.members) / _CROWD), 2.0)
        self._allowance, self._allowed_s = min(self._allowance + earned, most), now_s
        self._offered = refinement.still_offered(self._offered)
        members = [m for m in self._roster if m.in_use and m.recording.pk not in self._offered]
        for member in sorted(members, key=lambda m: (m.place.has_model, m.place.learned_until_s)):
            can_wait = member.place.has_model and self._roster.session.is_live
            if len(self._offered) >= _MOST_OFFERED or (can_wait and self._allowance < 1):
                return
            if (offer := self._due(member, is_over)) and refinement.offer(
                member.recording.pk, offer
            ):
                self._allowance -= can_wait
                self._offered.add(member.recording.pk)
                tasks.refine.delay(member.recording.pk)

    def _due(self, member: Member, is_over: bool) -> Offer | None:
        session, place, person = self._roster.session, member.place, member.person
        has_gone = place.has_left and not session.is_assembled and not person.pending
        if is_last := (is_over or has_gone) and bool(person.block):
            block = person.block
        else:
            is_listening = place.step == Step.LISTENING
            block = person.whole_block(catches_up=session.is_live) if is_listening else []
        refits = not is_over and (not is_last or place.awaits_model)
        is_due = block or (place.awaits_model and refits)
        return Offer(place.learns_after_s, refits, block) if is_due else None
