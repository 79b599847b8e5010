"""The speech's part in each pass over a session. It has no events: its work comes by the clock."""

import time
from collections.abc import Mapping, Sequence
from uuid import UUID

from analytics.scores.measure import Backlog, Measure
from analytics.scores.recordings import by_id
from analytics.speech import inputs, people, steps
from analytics.speech.arrivals import Arrivals
from sessions import keys
from sessions.connections import blocking
from sessions.models import Recording, Step
from sessions.speech import loudness
from sessions.streams import buffer
from sessions.streams.progress import Reach

# How long one pass may go on taking steps. It always takes one that is due.
_BUDGET_S = 2.0
_CATCH_UP_KEPT_S = 60


class SpeechMeasure(Measure):
    """Makes one figure for every step of a speech session, in order."""

    def conclude(self, backlog: Backlog) -> None:
        session = self.session
        if not session.follows_speech or session.started_s is None:
            return
        first = step = steps.next_step(session)
        stop_at = time.monotonic() + _BUDGET_S
        while self._has_passed(step) and (step == first or time.monotonic() < stop_at):
            present, listening = self._seats()
            reaches = buffer.reaches([recording.pk for recording in listening])
            if session.is_open and not self._is_due(step, [reaches[r.pk] for r in present]):
                break
            if not steps.take(session, step, self._reaching(step, listening, reaches)):
                break
            step += 1
        buffer.hold(session.pk, inputs.eeg_from_s(session, step))
        if step > first:
            self.announce()

    def tidy(self) -> bool:
        session = self.session
        if not session.follows_speech or session.started_s is None:
            return True
        if session.is_open or self._has_passed(steps.next_step(session)):
            return False
        people.drop_needless_decoders(session.attendances.all(), is_over=True)
        steps.drop_hidden(session)
        return True

    def _has_passed(self, step: int) -> bool:
        return inputs.end_s(self.session, step) <= (self.session.ended_s or time.time())

    def _seats(self) -> tuple[list[Recording], list[Recording]]:
        """Return the listeners' recordings: those that are still recorded, and all of them."""
        seats = self.session.attendances.filter(step__in=[Step.FOLLOWING, Step.LISTENING])
        since_s = dict(seats.values_list("recording", "recording_since_s"))
        listening = list(by_id([pk for pk in since_s if pk]).values())
        return [r for r in listening if since_s[r.pk] is not None], listening

    def _reaching(
        self, step: int, recordings: Sequence[Recording], reaches: Mapping[UUID, Reach]
    ) -> list[Recording]:
        from_s = inputs.eeg_from_s(self.session, step)
        return [recording for recording in recordings if reaches[recording.pk].end_s > from_s]

    def _is_due(self, step: int, reaches: Sequence[Reach]) -> bool:
        end_s, now_s = inputs.end_s(self.session, step), time.time()
        has_loudness = loudness.has_reached(self.session.pk, loudness.number_at(end_s))
        arrivals = Arrivals(end_s, now_s, reaches, has_loudness)
        redis, key, since_s = blocking(), keys.lock(self.session.pk, "speech-catch-up"), now_s
        if arrivals.is_old and not arrivals.is_outage:
            since_s = float(redis.get(key) or now_s)
            redis.set(key, since_s, ex=_CATCH_UP_KEPT_S)
        else:
            redis.delete(key)
        return arrivals.is_due(now_s - since_s, self.session.is_assembled)
