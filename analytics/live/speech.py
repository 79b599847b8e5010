"""A shard's part in following the speaker. `analytics/speech/mailbox.py` has the order."""

import math
from collections.abc import Collection, Set
from uuid import UUID

from analytics.live.member import Member
from analytics.live.roster import Roster
from analytics.science.speech.fusion import with_offsets
from analytics.science.speech.listener import Listener
from analytics.science.speech.onsets import Onsets, find_voices
from analytics.science.speech.shard_step import Circle, Pooled, ShardStep, added
from analytics.scores import shard_status
from analytics.speech import inputs, people, steps
from analytics.speech.arrivals import DEADLINE_S, NEAR_ENOUGH_S
from analytics.speech.mailbox import Kind, Mailbox
from sessions.speech import loudness

# Small batches waste time, and large ones keep the other shards waiting.
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 16, 96


class ShardSpeech:
    """`has_more` says that there is work for another turn at once."""

    def __init__(self, roster: Roster) -> None:
        self._roster, self.has_more = roster, False
        self._listeners: dict[UUID, Listener] | None = None
        self._apart: Collection[UUID] = ()
        self._step: _Step | None = None

    def is_hurried(self, now_s: float) -> bool:
        step = self._step
        return step is not None and not step.voices and 0 <= now_s - step.end_s < DEADLINE_S

    def drop_eeg(self) -> None:
        """Someone's EEG may no longer be used, so the step begins again unless it is scored."""
        if self._step and not self._step.voices:
            self._step.mailbox.remove(Kind.POOLED, self._roster.stream.shard)
            self._step = None

    def advance(self) -> bool:
        """Do what is due, and return whether fusing has news."""
        session, self.has_more = self._roster.session, False
        number = steps.next_step(session)
        if self._step is None or self._step.mailbox.step != number:
            self._step = self._begin(number)
        step = self._step
        if step.end_s > (session.ended_s or math.inf):
            return False
        contents = step.mailbox.contents()
        if not step.share_pools(contents):
            return False
        is_due = (Kind.LOUDNESS, 0) in contents
        self.has_more, is_complete = step.prepare(is_due)
        if self.has_more:
            return False
        if is_due:
            return (Kind.EVIDENCE, self._roster.stream.shard) not in contents and step.score()
        if step.has_asked or not is_complete:
            return False
        step.has_asked = loudness.has_reached(session.pk, loudness.number_at(step.end_s))
        return step.has_asked

    def _begin(self, number: int) -> "_Step":
        """Learn from the step that now has its figure, and then begin this one."""
        session, shard, last = self._roster.session, self._roster.stream.shard, self._step
        allowed = steps.consenting(session).filter(shard=shard)
        if self._listeners is None:
            self._listeners = people.listeners_of(allowed)
        if last and last.voices and (feedback := last.mailbox.feedback(shard)):
            changed = last.engine.learn(last.voices[feedback.source], feedback)
            steps.keep_listeners(session, changed)
            self._listeners, self._apart = self._listeners | changed, feedback.apart
        for over in {number - 1, last.mailbox.step if last else number - 1}:
            Mailbox(session.pk, over).remove(Kind.FEEDBACK, shard)
        staying = self._listeners.keys() & set(allowed.values_list("pk", flat=True))
        self._listeners = {pk: self._listeners[pk] for pk in staying}
        return _Step(
            self._roster, number, self._listeners, {*self._apart, *steps.uncounted(session)}
        )


class _Step:
    """It has `voices` once it is scored, and `has_asked` once fusing was told that it is due."""

    def __init__(
        self, roster: Roster, number: int, listeners: dict[UUID, Listener], apart: Set[UUID]
    ) -> None:
        session, settings = roster.session, steps.settings_of(roster.session)
        self._roster, self._group = roster, steps.empty_step(session, number, settings)
        self.mailbox, self.end_s = Mailbox(session.pk, number), inputs.end_s(session, number)
        self.engine = ShardStep(number, listeners, apart, settings, self._group.opening_left_s > 0)
        self.voices: dict[str, Onsets] = {}
        self.has_asked = False
        self._own = self.engine.pooled()
        self._everyone: dict[Circle, Pooled] | None = None
        self._prepared: set[UUID] = set()

    def share_pools(self, contents: Set[tuple[str, int]]) -> bool:
        """Post this shard's, and return whether it has those of all the others."""
        stream = self._roster.stream
        if (Kind.POOLED, stream.shard) not in contents:
            self.mailbox.post(Kind.POOLED, {stream.shard: self._own})
        if self._everyone is None:
            shards = {own.shard for own in shard_status.streams_of(stream.session_id)}
            found = self.mailbox.pooled(shards - {stream.shard}) | {stream.shard: self._own}
            if found.keys() >= shards:
                self._everyone = added(found[shard] for shard in sorted(found))
        return self._everyone is not None

    def prepare(self, is_due: bool) -> tuple[bool, bool]:
        """Take in EEG that has come. Return whether more has, and whether nobody is awaited."""
        session, number = self._roster.session, self.mailbox.step
        span = inputs.eeg_from_s(session, number), self.end_s
        waiting = [] if self.voices else list(filter(self._is_waiting, self._roster))
        needed_s = span[0] + NEAR_ENOUGH_S if is_due else self.end_s - NEAR_ENOUGH_S
        come = [member for member in waiting if member.person.reception.end_s >= needed_s]
        is_complete = all(m.place.recording_since_s is None for m in set(waiting) - set(come))
        if is_due or is_complete or len(come) >= _FEWEST_AT_ONCE:
            eeg = {
                member.place.pk: inputs.eeg_window(session, member.person.stretch(span), number)
                for member in come[:_MOST_AT_ONCE]
            }
            self.engine.prepare(eeg, self._everyone or {})
            self._prepared |= eeg.keys()
        return len(come) > _MOST_AT_ONCE, is_complete

    def score(self) -> bool:
        if not (voices := find_voices(self.mailbox.loudness() or {})):
            return False
        self.voices, evidence = voices, self.engine.evidence(with_offsets(self._group, voices))
        self.mailbox.post(Kind.EVIDENCE, {self._roster.stream.shard: evidence})
        return True

    def _is_waiting(self, member: Member) -> bool:
        return member.place.pk not in self._prepared and member.in_use and member.place.follows_talk
