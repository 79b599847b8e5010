"""What some runs hold, and whether a plan can import them. None of it is EEG."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import Literal

from pydantic import BaseModel

from analytics.exchange.import_plan import ImportPlan, ReadSettings
from analytics.exchange.sources import RunFile, Sources
from analytics.science.speech.messages import DEFAULT_OPENING_S
from analytics.science.speech.steps import STEP_S
from devices.formats import FormatError, MissingOptionError, signal_warnings
from devices.formats.health import spread_uv

MOST_CODES = 150
MOST_EVENTS_PER_RUN = 100_000
_MOST_LISTED = 30


class Facts(BaseModel):
    """One run. If it has an `error`, `option` is the field of `Reading` that could settle it."""

    name: str
    person: str
    error: str = ""
    option: str = ""
    choices: list[str] = []
    rate_hz: float = 0
    duration_s: float = 0
    channels: list[str] = []
    spread_uv: float = 0
    events: dict[str, int] = {}
    notes: list[str] = []
    warnings: list[str] = []


class SpeechFacts(BaseModel):
    duration_s: float
    sources: list[str] = []
    notes: list[str] = []


class Preview(BaseModel):
    """`others` are uploaded files that are not recordings themselves."""

    version: Literal[1] = 1
    reading: ReadSettings
    runs: list[Facts] = []
    speech: SpeechFacts | None = None
    others: list[str] = []
    error: str = ""

    @property
    def codes(self) -> Counter[str]:
        return count_codes(self.runs)


def look(sources: Sources, reading: ReadSettings, progress: Callable[[float], None]) -> Preview:
    found = Preview(reading=reading)
    if speech := sources.speech:
        found.speech = SpeechFacts(
            duration_s=speech.duration_s, sources=list(speech.sources), notes=list(speech.notes)
        )
    for number, run in enumerate(sources.runs):
        progress(number / len(sources.runs))
        found.runs.append(_facts(run, reading))
    return found


def _facts(run: RunFile, reading: ReadSettings) -> Facts:
    facts = Facts(name=run.name, person=run.person[:200])
    try:
        eeg = run.read(reading)
    except FormatError as error:
        facts.error = str(error)
        if isinstance(error, MissingOptionError):
            facts.option, facts.choices = error.option, list(error.choices)
        return facts
    facts.rate_hz, facts.channels = eeg.rate_hz, list(eeg.channels)
    facts.duration_s = eeg.samples_uv.shape[1] / eeg.rate_hz
    facts.spread_uv = median(spread_uv(row, eeg.rate_hz) for row in eeg.samples_uv)
    facts.notes, facts.warnings = list(eeg.notes), list(signal_warnings(eeg))
    codes = Counter(event.code for event in eeg.events)
    facts.events = dict(codes.most_common(MOST_CODES))
    if len(codes) > MOST_CODES:
        facts.warnings.append(
            f"Of its {len(codes):,} codes, the {MOST_CODES} commonest can be used."
        )
    return facts


def count_codes(runs: Sequence[Facts]) -> Counter[str]:
    return sum((Counter(run.events) for run in runs), Counter())


def check(plan: ImportPlan, preview: Preview) -> None:
    """Raise `FormatError` for the first thing that would stop the import."""
    if not (people := plan.by_person(preview.runs)):
        raise FormatError("Name at least one person. A file without a name is left out.")
    for person, runs in people.items():
        for run in runs:
            _check_run(plan, run)
            if run.rate_hz != runs[0].rate_hz:
                raise FormatError(f"The runs of {person} differ in sampling rate.")
            own = {_key(name) for name in run.channels}
            if lacking := [c for c in plan.channels or runs[0].channels if _key(c) not in own]:
                raise FormatError(
                    f"{run.name} has no channel {_listed(lacking)}. "
                    f"Its channels are {_listed(run.channels)}."
                )
    if preview.speech:
        _check_speech(plan, min(preview.speech.duration_s, _longest_s(people)))
    else:
        _check_codes(plan, count_codes([run for runs in people.values() for run in runs]))


def _check_speech(plan: ImportPlan, shared_s: float) -> None:
    if plan.target or plan.standard:
        raise FormatError("Import either with a talk or with event codes, not both.")
    if shared_s < STEP_S:
        raise FormatError(
            f"The talk and the EEG share {shared_s:.1f} s, and a score needs {STEP_S} s or more."
        )


def _longest_s(people: Mapping[str, Sequence[Facts]]) -> float:
    return max(sum(run.duration_s for run in runs) for runs in people.values())


def _check_run(plan: ImportPlan, run: Facts) -> None:
    if run.option:
        raise MissingOptionError(run.error, run.option, tuple(run.choices))
    if run.error:
        raise FormatError(run.error)
    if sum(run.events.get(code, 0) for code in plan.target + plan.standard) > MOST_EVENTS_PER_RUN:
        raise FormatError(f"{run.name} has over {MOST_EVENTS_PER_RUN:,} targets and standards.")


def _check_codes(plan: ImportPlan, codes: Counter[str]) -> None:
    listed = _listed([f"'{code}' ({count})" for code, count in codes.most_common()])
    present = f"The events are {listed}." if codes else "There are no events at all."
    chosen = plan.target + plan.standard
    if plan.without_events and chosen:
        raise FormatError("Choose event codes or import without events, not both.")
    if absent := [repr(code) for code in chosen if code not in codes]:
        raise FormatError(f"There is no event {_listed(absent)}. {present}")
    if both := [repr(code) for code in plan.target if code in plan.standard]:
        raise FormatError(f"An event cannot be both target and standard: {_listed(both)}.")
    if codes and not plan.without_events and not (plan.target and plan.standard):
        raise FormatError(
            "Say which code is the target and which the standard, or import without events. "
            + present
        )


def outlook(plan: ImportPlan, preview: Preview, min_group_size: int) -> list[str]:
    """What an import that passes `check` will not be able to give."""
    people = plan.by_person(preview.runs)
    if preview.speech:
        notes = _lengths(preview.speech.duration_s, _longest_s(people))
        return notes + _too_few(len(people), min_group_size)
    if not plan.target:
        return ["Without events there are no scores and no group figure. The raw EEG is kept."]
    unscored = [
        person
        for person, (first, *_) in people.items()
        if any(first.events.keys().isdisjoint(codes) for codes in (plan.target, plan.standard))
    ]
    notes = swapped(plan, count_codes([run for runs in people.values() for run in runs]))
    if unscored:
        notes.append(
            f"No calibration, as the first run lacks targets or standards: {_listed(unscored)}."
        )
    return notes + _too_few(len(people) - len(unscored), min_group_size)


def swapped(plan: ImportPlan, codes: Counter[str]) -> list[str]:
    targets, standards = (sum(codes[c] for c in own) for own in (plan.target, plan.standard))
    note = (
        f"There are {targets:,} targets and {standards:,} standards. Targets are the rare events, "
        "so the two may be swapped, and the scores would then be wrong."
    )
    return [note] if targets > standards else []


def _lengths(speech_s: float, eeg_s: float) -> list[str]:
    notes, shared_s = [], min(speech_s, eeg_s)
    if abs(speech_s - eeg_s) > STEP_S:
        notes.append(
            f"The EEG lasts {eeg_s:.0f} s and the talk {speech_s:.0f} s. Both are taken to start "
            f"at the same moment, and the first {shared_s:.0f} s are scored."
        )
    if shared_s <= DEFAULT_OPENING_S:
        notes.append(
            f"The first {DEFAULT_OPENING_S:.0f} s of speech are the baseline, so the group will "
            "have no level. A reanalysis can use a shorter baseline."
        )
    return notes


def _too_few(people: int, min_group_size: int) -> list[str]:
    note = (
        f"A group figure needs {min_group_size} people, so there will be none. "
        "Each person can still be studied."
    )
    return [note] if people < min_group_size else []


def _key(channel: str) -> str:
    return "".join(channel.split()).casefold()


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
