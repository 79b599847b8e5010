"""One shard at work: it reads its stream once, scores, posts the evidence, and then does the rest.

Its memory is a cache. Another worker can load the checkpoints and read the stream again.
"""

import gc
import math
import time
from collections.abc import Iterable

from analytics.live import presence, progress
from analytics.live.events import Events
from analytics.live.fits import Fits
from analytics.live.member import Member
from analytics.live.roster import Roster
from analytics.live.speech import ShardSpeech
from analytics.live.storing import KEEP_BEHIND_S, Storing
from analytics.science.p300.epochs import WINDOW_S
from analytics.science.shard import scoring
from analytics.science.shard.person import Person, Target
from analytics.science.shard.reception import GIVE_UP_AFTER_S
from analytics.scores import shard_status
from analytics.scores.shard_status import ShardStatus, lowest
from analytics.speech import inputs, steps
from analytics.tones import deliveries
from analytics.tones.deliveries import Delivery
from devices.protocol import EventFrame, decode_frame
from sessions.ingest import records
from sessions.ingest.records import Cut, Heard, PageOpen, Purge, Record, Sent, Shown, Store
from sessions.ingest.stream import EntryId, Stream
from sessions.models import Cues

_ENTRIES_AT_ONCE = 200
# How often each job runs. While targets come in, they are read and scored more often.
_READ_EVERY_S, _SCORE_EVERY_S, _CHORES_EVERY_S = 0.1, 0.5, 1.0
_TARGETS_SCORED_EVERY_S, _HURRIED_CHORES_EVERY_S = 0.07, 0.2
# A target's last frame takes 0.5 s to fill. The chores wait for that, but no longer than this.
_TARGETS_COME_WITHIN_S, _CHORES_WAIT_S = 0.85, 1.5
_BEFORE_ONSET_S = 2.0


class LiveShard:
    def __init__(self, stream: Stream) -> None:
        self.stream, self.status = stream, ShardStatus()
        self.roster = Roster(stream)
        self.roster.refresh()
        self._events = Events(self.roster, self._note_news)
        self._fits = Fits(self.roster, self._events)
        self._speech, self._storing = ShardSpeech(self.roster), Storing(self.roster)
        self._members = {member.person: member for member in self.roster}
        self._loaded_s = self._now_s = time.time()
        self._entry = EntryId()  # The last that has been read.
        self._read_until_s = self._read_s = self._scored_s = self._chores_s = 0.0
        self._target_due_s = self._speech_from_s = math.inf
        self._busy_until_s = 0.0
        self._people_behind = 0
        self._newest_probe: int | None = None
        self._gone: set[bytes | int] = set()
        self._is_caught_up = self._has_more = False

    @property
    def lag_s(self) -> float:
        """How far the shard is behind its stream."""
        return 0.0 if self._is_caught_up else time.time() - self._read_until_s

    def advance(self, *, is_forced: bool = False) -> bool:
        """Do what is due, or with `is_forced` everything. Return whether fusing has news."""
        self._now_s = now_s = time.time()
        is_due = now_s >= self._target_due_s
        if is_due:
            self._busy_until_s = max(
                self._busy_until_s, self._target_due_s + _TARGETS_COME_WITHIN_S
            )
        is_busy = (
            now_s < self._busy_until_s or self._speech.is_hurried(now_s) or self._speech.has_more
        )
        is_forced |= self._has_more
        if not (is_forced or is_busy or self.lag_s or now_s - self._read_s >= _READ_EVERY_S):
            return False
        self._read()
        chores_s = _HURRIED_CHORES_EVERY_S if self._storing.is_hurried else _CHORES_EVERY_S
        if has_chores := now_s - self._chores_s >= chores_s + is_busy * _CHORES_WAIT_S or is_forced:
            self._look_around()
        if has_chores or (not is_busy and now_s - self._scored_s >= _SCORE_EVERY_S):
            self._score(self._members)
        elif is_due and (people := self._with_due_targets()):
            self._score(people)
        elif not self.roster.session.follows_speech:
            return False
        if has_chores:
            self._do_chores(is_forced)
        return self._report()

    # Reading

    def _read(self) -> None:
        entries = self.stream.read(self._entry, _ENTRIES_AT_ONCE)
        for self._entry, data in entries:
            self._read_until_s, batch = records.unpack(data)
            for record in batch:
                self._take(record, self._read_until_s)
        self._read_s, self._is_caught_up = self._now_s, len(entries) < _ENTRIES_AT_ONCE
        if self._is_caught_up:
            self._read_until_s = self._now_s
        self._events.save()

    def _take(self, record: Record, sent_s: float) -> None:
        match record:
            case Sent(recording) if member := self._member(recording):
                self._take_frame(member, record, sent_s)
            case Heard(recording) if member := self._if_unstored(recording):
                self._events.from_page(member, record, sent_s)
            case PageOpen(attendance, has_sound):
                self.roster.note_page(attendance, has_sound, sent_s)
            case Shown():
                self._take_shown(record)
            case Store(recording) if member := self._member(recording):
                if member.is_stored:  # Its socket may have missed the last acknowledgement.
                    self._storing.acknowledge([member])
                else:
                    self._storing.hurry(member, self._now_s)
            case Cut(recording, from_s, to_s) if member := self._if_unstored(recording):
                member.person.cut((from_s, to_s))
                member.frames = [f for f in member.frames if not f.overlaps(from_s, to_s)]
                self._purge()
                self._storing.hurry(member, self._now_s)
            case Purge(recordings):
                for member in filter(None, map(self._if_unstored, recordings)):
                    member.person.drop_eeg()
                    member.frames = []
                    self._storing.hurry(member, self._now_s)
                self._purge()

    def _take_frame(self, member: Member, sent: Sent, sent_s: float) -> None:
        person, reception = member.person, member.person.reception
        if self._entry <= member.stored_entry:
            # An earlier worker has stored it, but a tone that is reported late may need it.
            if sent.data and not isinstance(frame := decode_frame(sent.data), EventFrame):
                person.eeg.add(frame)
                reception.note_stored(sent_s)
        elif reception.is_new(sent.stream, sent.number):
            new = reception.take(sent.stream, sent.number, sent.data, sent_s)
            if isinstance(new, EventFrame):
                self._events.from_bridge(member, new.events, sent_s)
            elif new:
                person.eeg.add(new)
                member.frames.append(new)
            if member.unstored_from is None:
                self._storing.note_unstored(member, self._entry, self._now_s)

    def _take_shown(self, shown: Shown) -> None:
        roster = self.roster
        entrant = roster.entrants.get(shown.entrant_id)
        if not (entrant and entrant.round.is_running) and shown.entrant_id not in self._gone:
            self._refresh()
            entrant = roster.entrants.get(shown.entrant_id)
        if entrant and entrant.round.is_running and entrant.is_in:
            pk = entrant.recording_id
            self._events.from_round(entrant, pk and self._if_unstored(pk.bytes), shown.seen)  # type: ignore[arg-type]
        else:
            self._gone.add(shown.entrant_id)

    def _member(self, recording: bytes) -> Member | None:
        members = self.roster.members
        if recording not in members and recording not in self._gone:
            self._refresh(has_strangers=True)
            if recording not in members:
                self._gone.add(recording)
        return members.get(recording)

    def _if_unstored(self, recording: bytes) -> Member | None:
        """Return the member, unless an earlier worker has stored them past this entry."""
        member = self._member(recording)
        return member if member and self._entry > member.stored_entry else None

    def _note_news(self, member: Member) -> None:
        self._storing.note_unstored(member, self._entry, self._now_s)
        self._target_due_s = min(self._target_due_s, _target_due_s(member.person))

    def _purge(self) -> None:
        self._storing.purge(self._entry, self._now_s)
        self._speech.drop_eeg()

    # Scoring

    def _with_due_targets(self) -> list[Person]:
        """Return them once nobody else is awaited, or once they have waited long enough."""
        due, awaited = [], 0
        for person in self._members:
            if person.pending and (due_s := _target_due_s(person)) <= self._now_s:
                if due_s <= person.reception.end_s:
                    due.append(person)
                else:
                    awaited += due_s > self._now_s - _TARGETS_COME_WITHIN_S
        return due if not awaited or self._now_s - self._scored_s >= _TARGETS_SCORED_EVERY_S else []

    def _score(self, people: Iterable[Person]) -> None:
        session, now_s = self.roster.session, self._now_s
        is_final = not session.is_open and self._is_caught_up
        result = scoring.score_due(people, math.inf if is_final else now_s)
        self._has_more, self._scored_s = result.has_more, now_s
        self._people_behind = result.behind if session.is_live else 0
        targets = [(self._members[person], target) for person, target in result.targets]
        deliveries.post(session.pk, [self._delivery(*own) for own in targets])
        self._newest_probe = max((target.epoch.probe or 0 for _, target in targets), default=None)
        presence.note_wrong_signals(targets)
        recent_s = now_s - _TARGETS_COME_WITHIN_S
        times_s = (_target_due_s(person) for person in self._members if person.pending)
        self._target_due_s = min((s for s in times_s if s > recent_s), default=math.inf)

    def _delivery(self, member: Member, target: Target) -> Delivery:
        is_repeat = target.epoch.onset_s < self._loaded_s
        return Delivery.of(member.recording, target, time.time(), is_repeat)

    # The rest

    def _refresh(self, has_strangers: bool = False) -> None:
        self.roster.refresh(has_strangers)
        self._members = {member.person: member for member in self.roster}

    def _look_around(self) -> None:
        """Take in what the database knows, before anything more is scored."""
        self._chores_s = self._now_s
        self._fits.ask_for_calibrations(self._now_s)
        self._refresh()
        self._events.save()
        session = self.roster.session
        if session.cues == Cues.MARKERS:
            self._events.hand_out_markers(self._read_until_s)
        if session.follows_speech and session.started_s is not None:
            self._speech_from_s = inputs.eeg_from_s(session, steps.next_step(session))

    def _do_chores(self, is_forced: bool) -> None:
        roster, session, now_s = self.roster, self.roster.session, self._now_s
        presence.refresh(roster, self._read_until_s)
        is_over = self._is_all_scored()
        self._fits.ask_for_refinements(now_s, is_over)
        waiting = self._fits.waiting_for_calibration()
        for member in roster:
            is_urgent = member in waiting or not session.is_open
            self._storing.plan(member, self._entry, now_s, is_urgent)
            self._drop_old_frames(member.person)
        has_backlog = self._storing.store_due(self._entry, now_s)
        is_paced = session.is_assembled and any(member.person.pending for member in roster)
        has_markers = session.cues == Cues.MARKERS and session.is_open
        self._storing.is_hurried = has_backlog or is_paced or has_markers or bool(waiting)
        gc.collect(1)  # Left to itself, it would take longer, and come while targets are scored.

    def _drop_old_frames(self, person: Person) -> None:
        """Frames stay for `KEEP_BEHIND_S` after they came, and while something waits for them."""
        reception = person.reception
        recent_s = reception.end_s - KEEP_BEHIND_S + (self._now_s - reception.seen_s)
        needed_s = min(
            person.pending[0].onset_s if person.pending else math.inf, self._speech_from_s
        )
        # A replay may send hours at once. What it has sent is then read from storage again.
        oldest_s = recent_s - GIVE_UP_AFTER_S
        member = self._members[person]
        oldest_s = min(oldest_s, member.frames[0].start_s) if member.frames else oldest_s
        person.eeg.drop_before(min(recent_s, max(needed_s - _BEFORE_ONSET_S, oldest_s)))

    def _is_all_scored(self) -> bool:
        is_final = not self.roster.session.is_open and self._is_caught_up
        return is_final and not any(person.pending for person in self._members)

    def _report(self) -> bool:
        """Post the status. Return whether this shard was the last one that a figure waited for."""
        roster = self.roster
        self.status = progress.of(roster, self._read_until_s, self._is_all_scored())._replace(
            people_behind=self._people_behind
        )
        if self._chores_s == self._now_s or roster.session.follows_speech:
            reaches = {k: m.person.reception for k, m in roster.members.items()}
            self.stream.post_reaches({k: (own.end_s, own.seen_s) for k, own in reaches.items()})
        everyone = shard_status.post(self.stream, self.status)
        is_talk = roster.session.follows_speech and roster.session.started_s is not None
        if is_talk and self._is_caught_up and self._speech.advance():
            return True
        is_assembled, probe, self._newest_probe = (
            roster.session.is_assembled,
            self._newest_probe,
            None,
        )
        watermarks = [own.listening_until if is_assembled else own.ready_until for own in everyone]
        return probe is not None and lowest(watermarks) >= probe


def _target_due_s(person: Person) -> float:
    """Return when the EEG of their next target will be complete."""
    for event in person.pending:
        if event.is_probe_target:
            return event.onset_s + WINDOW_S[1]
    return math.inf
