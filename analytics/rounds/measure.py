"""A round's share of each pass over a session: `collect` before scoring, and `advance` after."""

import time

from analytics.rounds import practice, results
from analytics.rounds.epoch_rows import PRACTICE
from analytics.rounds.tasks import fit_practice
from sessions import keys
from sessions.connections import blocking
from sessions.models import Event, Round, Session
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import reports, transitions

# A page reports once a second, so by now whatever it showed is known.
REPORTED_AFTER_S = 2.0
# Nobody waits longer for a slow bridge, or for the queue of fits.
SAMPLES_DEADLINE_S = 8.0
FITS_DEADLINE_S = 300.0
_FIT_AGAIN_AFTER_S = 60


def collect(session: Session) -> list[Round]:
    """Store what pages reported, and give the rounds that `advance` has work in."""
    rounds = list(transitions.rounds_of(session.pk).filter(settled=False))
    for round_ in rounds:
        round_.session = session
        if round_.is_running:
            reports.collect(round_)
    return rounds


def advance(rounds: list[Round]) -> None:
    for round_ in rounds:
        if round_.is_running:
            _ask_for_fits(round_)
            if board := round_.plan.board:
                _read_choice(round_, board)
            elif _is_scored(round_, round_.plan.stimuli[-1]):
                transitions.finish(round_, results.read_decision(round_).model_dump(mode="json"))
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
    for pk in due:
        asked = keys.lock(round_.session_id, f"practice:{pk}")
        if blocking().set(asked, 1, nx=True, ex=_FIT_AGAIN_AFTER_S):
            fit_practice.apply_async((pk,), queue="calibration")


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
            transitions.finish(round_, result.model_dump(mode="json"))
            return
        Round.objects.filter(pk=round_.pk).update(repetitions_read=repetitions)


def _settle(round_: Round) -> None:
    reports.forget(round_)
    round_.entrants.update(awaits_fit=False)
    practice.drop_samples(round_.entrants.all())
    Round.objects.filter(pk=round_.pk).update(settled=True)
