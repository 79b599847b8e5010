"""The rounds' part in each pass over a session."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress, groupby
from uuid import UUID

from django.db.models import QuerySet

from analytics.rounds import epoch_rows, practice, results, tasks
from analytics.rounds.epoch_rows import PRACTICE
from analytics.scores.measure import Backlog, DueEvents, Measure
from analytics.scores.new_epoch import NewEpoch
from participants.prepared import first, prepared
from sessions import keys
from sessions.connections import blocking, run_all
from sessions.models import Block, Entrant, Event, Round, Session
from sessions.models.event_rows import PendingEvent
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import reports, transitions
from sessions.streams.buffer import Span

# A page reports once a second, so by now whatever it showed is known.
REPORTED_AFTER_S = 2.0
# Nobody waits longer for a slow bridge, or for the queue of fits.
SAMPLES_DEADLINE_S = 8.0
FITS_DEADLINE_S = 300.0
_FIT_AGAIN_AFTER_S = 60
# A small group has its fits by this time after the practice. Then a live worker begins to help.
_HELP_AFTER_S = 5.0
_HELP_EVERY_MS = 800


class RoundMeasure(Measure):
    blocks = frozenset({Block.SPELLING, Block.CHOICE, Block.TRAINING, Block.DECISION})

    def __init__(self, session: Session, announce: Callable[[], None] = lambda: None) -> None:
        super().__init__(session, announce)
        self._unsettled: list[Round] = []
        self._entrants: dict[int | None, Entrant] = {}

    def collect(self) -> None:
        self._unsettled = _unsettled(self.session.pk)
        for round_ in self._unsettled:
            round_.session = self.session
            if round_.is_running:
                reports.collect(round_)

    def must_wait(self, event: PendingEvent) -> bool:
        """The question waits for the fit of the practice before it."""
        if event.block in PRACTICE:
            return False
        return (entrant := self._entrant(event)) is not None and entrant.is_fitting

    def window_s(self, event: PendingEvent) -> Span | None:
        return None if self.must_wait(event) else epoch_rows.window_s(event)

    def epochs(self, due: Sequence[DueEvents]) -> list[NewEpoch]:
        return epoch_rows.rows(
            [
                (entrant, replace(own, events=list(events)))
                for own in due
                for entrant, events in groupby(own.events, self._entrant)
                if entrant
            ]
        )

    def conclude(self, backlog: Backlog) -> None:
        """The gauge gets no news, since a round's result has a socket of its own."""
        if not backlog.has_more:
            for round_ in self._unsettled:
                _advance(round_)

    def tidy(self) -> bool:
        return not self.session.rounds.filter(settled=False).exists()

    def _entrant(self, event: PendingEvent) -> Entrant | None:
        """Return the event's entrant. The first call for a round reads all of its entrants."""
        if event.entrant_id not in self._entrants and (
            round_ := first(_round_of(event.entrant_id or 0))
        ):
            for entrant in _entrants_of(round_.pk):
                entrant.round, self._entrants[entrant.pk] = round_, entrant
        return self._entrants.get(event.entrant_id)


@prepared
def _unsettled(session_id: UUID) -> QuerySet[Round]:
    return transitions.rounds_of(session_id).filter(settled=False)


@prepared
def _round_of(entrant_id: int) -> QuerySet[Round]:
    return Round.objects.filter(entrants=entrant_id).defer("stored_plan")


@prepared
def _entrants_of(round_id: UUID) -> QuerySet[Entrant]:
    return Entrant.objects.filter(round=round_id)


def _advance(round_: Round) -> None:
    if round_.is_running:
        _ask_for_fits(round_)
        if board := round_.plan.board:
            _read_choice(round_, board)
        elif _is_scored(round_, round_.plan.stimuli[-1]):
            results.conclude(round_, results.read_decision(round_))
    if not round_.is_open:
        _settle(round_)


def _since_s(round_: Round, stimulus: Stimulus) -> float:
    return time.time() - (round_.started_s or 0) - stimulus.end_s


def _ask_for_fits(round_: Round) -> None:
    practised = round_.plan.practice
    if not practised or (since_s := _since_s(round_, practised[-1])) < REPORTED_AFTER_S:
        return
    due = set(round_.entrants.filter(awaits_fit=True).values_list("pk", flat=True))
    if due and since_s < SAMPLES_DEADLINE_S:
        uncut = Event.objects.filter(session=round_.session_id, is_pending=True, block__in=PRACTICE)
        due -= set(uncut.values_list("entrant", flat=True))
    ordered, session_id = sorted(due), round_.session_id
    asked = [keys.lock(session_id, f"practice:{pk}") for pk in ordered]
    are_new = run_all([("SET", key, 1, "NX", "EX", _FIT_AGAIN_AFTER_S) for key in asked])
    for pk in compress(ordered, are_new):
        tasks.fit_practice.apply_async((pk,), queue="calibration")
    helping = keys.lock(session_id, "helping")
    if due and since_s > _HELP_AFTER_S and blocking().set(helping, 1, nx=True, px=_HELP_EVERY_MS):
        # It begins at the other end of the queue, so that the two seldom fit the same person.
        tasks.help_with_fits.apply_async((ordered[::-1],), queue="live")


def _is_scored(round_: Round, last: Stimulus) -> bool:
    """Whether all that is worth waiting for has been scored, up to this stimulus."""
    if (since_s := _since_s(round_, last)) < REPORTED_AFTER_S:
        return False
    if since_s < FITS_DEADLINE_S and round_.entrants.filter(is_in=True, awaits_fit=True).exists():
        # The last to be fitted still has a pass to go through.
        blocking().set(_fitting(round_), 1, ex=round(SAMPLES_DEADLINE_S))
        return False
    if since_s > SAMPLES_DEADLINE_S and not blocking().exists(_fitting(round_)):
        return True
    pending = Event.objects.filter(session=round_.session_id, is_pending=True)
    return not pending.filter(
        entrant__round=round_, entrant__is_in=True, number__lte=last.number
    ).exists()


def _fitting(round_: Round) -> str:
    return keys.lock(round_.session_id, "practice")


def _read_choice(round_: Round, board: Board) -> None:
    """A shared choice is read after each repetition, and a poll after the last."""
    ends = round_.plan.asked[len(board.lines) - 1 :: len(board.lines)]
    first = round_.repetitions_read + 1 if round_.kind == Round.Kind.SHARED else len(ends)
    for repetitions in range(first, len(ends) + 1):
        if not _is_scored(round_, ends[repetitions - 1]):
            return
        result = results.read_choice(round_, board, repetitions)
        if result.is_clear or repetitions == len(ends):
            results.conclude(round_, result)
            return
        Round.objects.filter(pk=round_.pk).update(repetitions_read=repetitions)


def _settle(round_: Round) -> None:
    reports.forget(round_)
    round_.entrants.update(awaits_fit=False)
    practice.drop_samples(round_.entrants.all())
    Round.objects.filter(pk=round_.pk).update(settled=True)
