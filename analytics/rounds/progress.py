"""Moves a session's rounds on, as far as the shards have stored their epochs."""

import time
from collections.abc import Sequence

from analytics.rounds import practice, results, tasks
from analytics.scores import locks
from analytics.scores.shard_status import ShardStatus
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Round, Session
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

# A page reports once a second, so by now whatever it showed is known.
REPORTED_AFTER_S = 2.0
# Nobody waits longer for a slow bridge, or for the queue of fits.
SAMPLES_DEADLINE_S = 8.0
FITS_DEADLINE_S = 300.0
_FIT_AGAIN_AFTER_S = 60


def advance(session: Session, shards: Sequence[ShardStatus]) -> bool:
    """Return whether a round is still unsettled. Results have a socket of their own."""
    is_unsettled = False
    for round_ in transitions.rounds_of(session.pk).filter(settled=False):
        round_.session = session
        if round_.is_running:
            _Progress(round_, shards).advance()
        if round_.is_open:
            is_unsettled = True
        else:
            _settle(round_)
    return is_unsettled


class _Progress:
    def __init__(self, round_: Round, shards: Sequence[ShardStatus]) -> None:
        self._round = round_
        self._read_until_s = min((shard.read_until_s for shard in shards), default=time.time())
        self._unstored = dict(pair for shard in shards for pair in shard.unstored_stimuli)

    def advance(self) -> None:
        round_ = self._round
        self._ask_for_fits()
        if board := round_.plan.board:
            self._read_choice(board)
        elif self._is_scored(round_.plan.stimuli[-1]):
            results.conclude(round_, results.read_decision(round_))

    def _since_s(self, stimulus: Stimulus) -> float:
        """Return how much the shards have read of the time after this stimulus."""
        return self._read_until_s - (self._round.started_s or 0) - stimulus.end_s

    def _unstored_until(self, last: Stimulus) -> set[int]:
        return {pk for pk, number in self._unstored.items() if number <= last.number}

    def _ask_for_fits(self) -> None:
        round_, practised = self._round, self._round.plan.practice
        if not practised or (since_s := self._since_s(practised[-1])) < REPORTED_AFTER_S:
            return
        due = set(round_.entrants.filter(awaits_fit=True).values_list("pk", flat=True))
        if since_s < SAMPLES_DEADLINE_S:
            due -= self._unstored_until(practised[-1])
        for pk in sorted(due):
            if locks.is_first_in(round_.session_id, f"practice:{pk}", _FIT_AGAIN_AFTER_S):
                tasks.fit_practice.delay(pk)

    def _is_scored(self, last: Stimulus) -> bool:
        """Whether all that is worth waiting for has been stored, up to this stimulus."""
        if (since_s := self._since_s(last)) < REPORTED_AFTER_S:
            return False
        entrants = self._round.entrants.filter(is_in=True)
        fitting = keys.lock(self._round.session_id, "practice")
        if since_s < FITS_DEADLINE_S and entrants.filter(awaits_fit=True).exists():
            # The last to be fitted still has their question to be scored.
            redis_client().set(fitting, 1, ex=round(SAMPLES_DEADLINE_S))
            return False
        if since_s > SAMPLES_DEADLINE_S and not redis_client().exists(fitting):
            return True
        return self._unstored_until(last).isdisjoint(entrants.values_list("pk", flat=True))

    def _read_choice(self, board: Board) -> None:
        """A shared choice is read after each repetition, and a poll after the last."""
        round_ = self._round
        ends = round_.plan.asked[len(board.lines) - 1 :: len(board.lines)]
        first = round_.repetitions_read + 1 if round_.kind == Round.Kind.SHARED else len(ends)
        for repetitions in range(first, len(ends) + 1):
            if not self._is_scored(ends[repetitions - 1]):
                return
            result = results.read_choice(round_, board, repetitions)
            if result.is_clear or repetitions == len(ends):
                results.conclude(round_, result)
                return
            Round.objects.filter(pk=round_.pk).update(repetitions_read=repetitions)


def _settle(round_: Round) -> None:
    round_.entrants.update(awaits_fit=False)
    practice.drop_samples(round_.entrants.all())
    Round.objects.filter(pk=round_.pk).update(settled=True)
