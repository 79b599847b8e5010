"""Decides when each of a shard's people is stored, and trims the stream behind them."""

import logging
import math
import random
from collections.abc import Sequence

from analytics.live import checkpoint
from analytics.live.checkpoint import FencedError
from analytics.live.member import Member
from analytics.live.roster import Roster
from sessions.ingest.stream import EntryId

logger = logging.getLogger(__name__)

# A page may report a tone this long after its samples came, and the window starts earlier.
KEEP_BEHIND_S = 12.0
# A file costs the same whatever its length. A shard stores about so many people in a second, but
# nobody more often or more seldom than these bounds. A round's result waits for its epochs.
STORED_A_SECOND, STORE_EVERY_S, ROUND_STORED_WITHIN_S = 12, (4.0, 18.0), 1.0
_STORED_AT_ONCE = 50
_GATHER_S = _RETRY_AFTER_S = 1.0


class Storing:
    """It `is_hurried` while someone waits for it. Each `entry` is the last that has been read."""

    def __init__(self, roster: Roster) -> None:
        self._roster, self.is_hurried = roster, False
        # Nothing before `_purged` is kept once it is stored.
        self._purged, self._stores_at_s = EntryId(), 0.0

    def note_unstored(self, member: Member, entry: EntryId, now_s: float) -> None:
        member.unstored_from = member.unstored_from or entry
        if member.is_stored:
            least_s, most_s = STORE_EVERY_S
            every_s = min(max(len(self._roster.members) / STORED_A_SECOND, least_s), most_s)
            # People who came together would otherwise always be stored together.
            member.store_by(now_s + every_s * random.uniform(0.75, 1))

    def hurry(self, member: Member, now_s: float) -> None:
        member.store_by(now_s)
        self.is_hurried = True

    def purge(self, entry: EntryId, now_s: float) -> None:
        """The stream is shared, so it can be emptied only once everyone in it is stored."""
        self._purged, self.is_hurried = entry.following, True
        for member in self._roster:
            if not member.is_stored:
                self.hurry(member, now_s)

    def plan(self, member: Member, entry: EntryId, now_s: float, is_urgent: bool) -> None:
        if scored := member.person.scored:
            if member.is_stored:
                self.note_unstored(member, entry, now_s)
            if scored[-1].entrant_id is not None:
                member.store_by(now_s + ROUND_STORED_WITHIN_S)
                is_urgent |= not member.person.pending
        if is_urgent and (scored or not self._roster.session.is_open) and not member.is_stored:
            self.hurry(member, now_s)

    def store_due(self, entry: EntryId, now_s: float) -> bool:
        """Store some of those who are due, and trim the stream. Return whether more are due."""
        roster = self._roster
        due = sorted((m for m in roster if m.store_at_s <= now_s), key=lambda m: m.store_at_s)
        # Each transaction has a cost of its own, so routine storing waits for a few more people.
        is_ripe = due and (self.is_hurried or now_s - due[0].store_at_s >= _GATHER_S)
        if is_ripe and now_s >= self._stores_at_s:
            try:
                stored = checkpoint.store(due[:_STORED_AT_ONCE], entry)
            except FencedError:
                raise
            except Exception:  # Each storage has errors of its own. The gauge goes on without it.
                logger.exception("Could not store a shard's EEG, which stays in Redis")
                stored, self._stores_at_s = [], now_s + _RETRY_AFTER_S
            for member in stored:
                member.store_at_s, member.unstored_from = math.inf, None
            self.acknowledge(stored)
        look_behind = EntryId(int(1000 * (now_s - KEEP_BEHIND_S)))
        unstored = [member.unstored_from for member in roster if member.unstored_from]
        roster.stream.trim(min([max(look_behind, self._purged), entry.following, *unstored]))
        return len(due) > _STORED_AT_ONCE

    def acknowledge(self, members: Sequence[Member]) -> None:
        recordings = (member.recording for member in members)
        stored = ((r.pk, r.stream, r.next_frame) for r in recordings if r.stream)
        self._roster.stream.acknowledge(stored)
