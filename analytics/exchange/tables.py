"""A session's estimates, scores, rounds and answers, as the rows of a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import F

from analytics import research
from analytics.figures import history
from analytics.figures.series import Series
from analytics.figures.versions import Figures
from analytics.rounds.stored_result import Result, Trial
from analytics.science.shard.epoch import Epoch
from devices.blocks import TRIALS, Block
from sessions.models import Entrant, Recording, Round, Session
from sessions.rounds import transitions

Rows = Iterator[tuple[object, ...]]

_OPTION = ("chance", "share", "low", "high")
_TRIAL = ("truth", "weighted_yes", "weighted_share", "majority_yes", "majority_share", "time_s")


class Stimuli:
    """What the plans of a session's rounds say of its events."""

    def __init__(self, session: Session) -> None:
        rounds = transitions.rounds_of(session.pk).in_bulk()
        entrants = Entrant.objects.filter(round__in=list(rounds)).values_list("pk", "round")
        self._rounds: dict[int | None, Round] = {pk: rounds[of] for pk, of in entrants}

    def round_id(self, event: Epoch) -> object:
        return self._rounds[event.entrant_id].pk if event.entrant_id in self._rounds else None

    def is_target(self, event: Epoch) -> int | None:
        """None where nobody knows: at a choice's flashes, and at a trial with no right answer."""
        if event.block in TRIALS and event.entrant_id in self._rounds:
            return _bit(self._rounds[event.entrant_id].plan.stimuli[event.number or 0].truth)
        return None if event.block == Block.CHOICE else int(event.is_target)


def estimates(session: Session) -> Rows:
    shown = Figures.for_research(session)
    columns = "probe", "at_s", "people", "share", "low", "high", "p_majority"
    return _figures(shown.shares, columns, shown.has_own_shares, measure=session.measure)


def levels(session: Session) -> Rows:
    """A row for each step. Only the state `measured` has a level."""
    shown = Figures.for_research(session)
    columns = "from_s", "at_s", "state", "people", "level", "low", "high"
    return _figures(shown.speech, columns, shown.has_own_levels)


def _figures(
    series: Series[Any, Any], columns: Sequence[str], is_recomputed: bool, **about: str
) -> Rows:
    about |= {"origin": origin_of(series.session), "counted": who_is_counted(is_recomputed)}
    yield *columns, "agenda_item", *about
    item_at = history.agenda_of(series.session)
    for point in series.points:
        yield *(getattr(point, name) for name in columns), item_at(point.filed_s), *about.values()


def markers(session: Session) -> Rows:
    yield "at_s", "kind", "label", "to_s"
    for label in history.labels(session):
        yield round(label.at_s, 2), label.kind, label.label, label.to_s and round(label.to_s, 2)


def scores(session: Session, among: Sequence[Recording] | None = None) -> Rows:
    """Consent is asked again for each person, as a download may take a while."""
    yield (
        *("pseudonym", "at_s", "block", "code", "is_target", "probe", "llr", "evidence"),
        *("rejection", "origin", "round", "number", "weight"),
    )
    stimuli, origin, started_s = Stimuli(session), origin_of(session), session.started_s or 0
    for recording in research.recordings(session) if among is None else among:
        if not research.recordings(session).filter(pk=recording.pk).exists():
            continue
        pseudonym = recording.attendance.participant.pseudonym
        for event in research.events(recording):
            has_llr = event.calibration_id and event.block not in TRIALS
            yield (
                pseudonym, round(event.onset_s - started_s, 4), event.block,
                event.code, stimuli.is_target(event), event.probe,
                event.llr if has_llr else None, event.evidence, event.rejection.lower(), origin,
                stimuli.round_id(event), event.number, event.weight,
            )  # fmt: skip


def rounds(session: Session) -> Rows:
    """A row for each option or trial, and a bare one for a round that has no result.

    An option's tapped answers have a row of their own, which has a count under `taps`.
    """
    columns = ("people", "label", *_OPTION, *_TRIAL)
    yield "round", "kind", "question", "is_clear", *columns, "origin", "counted", "taps"
    shown = Figures.for_research(session)
    recomputed = shown.recomputed_rounds
    for round_, result in reversed(shown.rounds):
        head = round_.pk, round_.kind, round_.question, int(result.is_clear)
        parts = [option.model_dump() for option in result.options] + [*map(_trial, result.trials)]
        people = result.taps.people if round_.is_tapped and result.taps else result.people
        for part in [*parts, *_taps(result)] or [{}]:
            cells = map(({"people": people} | part).get, columns)
            yield (
                *head,
                *cells,
                origin_of(session),
                who_is_counted(round_ in recomputed),
                part.get("taps"),
            )


def answers(session: Session) -> Rows:
    """The plain layout of `devices.formats.trials`. Consent is asked again for each person."""
    yield (
        *("person", "trial", "correct", "rt_s"),
        *("round", "number", "is_practice", "says_yes", "origin"),
    )
    finished = transitions.rounds_of(session.pk).filter(state=Round.State.DONE).in_bulk()
    stayed = Entrant.objects.filter(round__in=list(finished), is_in=True)
    named = stayed.annotate(pseudonym=F("attendance__participant__pseudonym"))
    for entrant in named.order_by("pseudonym", "round__created_at"):
        if not research.people(session).filter(attendances=entrant.attendance_id).exists():
            continue
        round_ = finished[entrant.round_id]
        for answer in entrant.answers.order_by("number"):
            trial = round_.plan.stimuli[answer.number]
            correct = None if trial.truth is None else int(answer.says_yes == trial.truth)
            yield (
                *(entrant.pseudonym, f"{round_.pk}/{trial.number}", correct),
                *(answer.response_time_s, round_.pk, trial.number, int(trial.is_practice)),
                *(int(answer.says_yes), origin_of(session)),
            )


def _taps(result: Result) -> Iterator[dict[str, object]]:
    if taps := result.taps:
        for option in taps.counts:
            share = round(option.count / taps.people, 4)
            yield {
                "label": option.label,
                "people": taps.people,
                "share": share,
                "taps": option.count,
            }


def _trial(trial: Trial) -> dict[str, object]:
    cells: dict[str, object] = {"label": trial.label, "people": trial.people}
    if trial.weighted and trial.majority:
        for rule, decision in (("weighted", trial.weighted), ("majority", trial.majority)):
            cells |= {f"{rule}_yes": int(decision.yes), f"{rule}_share": decision.yes_share}
        cells["time_s"] = trial.weighted.time_s
    return cells | {"truth": _bit(trial.truth)}


def _bit(flag: bool | None) -> int | None:
    return None if flag is None else int(flag)


def origin_of(session: Session) -> str:
    return session.origin_label or "Live"


def who_is_counted(is_recomputed: bool) -> str:
    return "those who agree to research" if is_recomputed else "everyone"
