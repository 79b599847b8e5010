"""The people in a study, each with EEG to fit on and later EEG to test on."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from analytics.science.experiments.report import Progress, StudyError
from analytics.science.p300.detector import Kind
from analytics.science.p300.recordings import (
    Trials,
    cut_trials,
    find_events,
    require_events,
    select_channels,
    split_person,
)
from analytics.science.p300.suitability import UnusableError, require_enough, screen
from devices.formats import FileEvent, FileRecording, FormatError

TARGET, STANDARD = "target", "standard"
ASSEMBLED = (
    "Groups were assembled afterwards from separate recordings, with epochs drawn at random. "
    "A standard stands in for someone who does not attend."
)
_ENOUGH_CHANNELS = 8
_FEW_TARGETS = 20

Runs = Sequence[FileRecording]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Subject:
    """Every event is a TARGET or a STANDARD. The targets in `ignored` were not attended to."""

    first: Runs
    later: Runs
    ignored: Runs = ()

    @property
    def channels(self) -> tuple[str, ...]:
        return self.first[0].channels

    def changed(self, change: Callable[[FileRecording], FileRecording]) -> "Subject":
        return Subject(*([change(r) for r in runs] for runs in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Sample:
    """`people` gives a way to load each, so that one person's raw EEG is in memory at a time.

    `parts` says what `Person.first` and `Person.later` are. `shuffle` is a control: it deals each
    run's labels at random, after which every figure should be at chance.
    """

    people: Mapping[str, Callable[[], Subject]]
    parts: tuple[str, str]
    channels: Sequence[str] | None = None
    notes: Sequence[str] = ()
    seed: int = 0
    shuffle: bool = False

    def prepare(
        self, step: Callable[[Subject], T], progress: Progress, until: float
    ) -> tuple[dict[str, T], list[str]]:
        """`step` of each person who can be used, and notes that say who cannot and why."""
        rng, done, refusals, scarce = np.random.default_rng(self.seed), {}, [], 0
        for number, (name, load) in enumerate(self.people.items()):
            progress(until * number / len(self.people), f"Reading {name}")
            try:
                person = load()
                if self.shuffle:
                    person = person.changed(lambda run: _shuffled(run, rng))
                done[name] = step(_screened(person, self.channels))
                scarce += min(map(_targets, (person.first, person.later))) < _FEW_TARGETS
            except (StudyError, UnusableError) as error:
                refusals.append(f"{name} is left out. {error}")
        if not done:
            raise StudyError(" ".join(["Nobody’s EEG can be used.", *refusals[:3]]))
        split = "Fitted on {} and tested on {}.".format(*self.parts)
        control = ["Labels were shuffled as a control."] if self.shuffle else []
        if scarce:
            split += (
                f" {scarce} of {len(done)} people have under {_FEW_TARGETS} targets in a part, "
                "so their figures are rough."
            )
        return done, [*control, *self.notes, split, *refusals]


def subject_from_runs(runs: Runs, target: Sequence[str], standard: Sequence[str]) -> Subject:
    """The first run against the others, or the halves of a single one."""
    return Subject(*split_person(relabelled(runs, target, standard)))


def relabelled(runs: Runs, target: Sequence[str], standard: Sequence[str]) -> list[FileRecording]:
    """The runs that hold any of these events, with just those, each as a TARGET or a STANDARD."""
    require_events(runs, target)
    require_events(runs, standard)
    labelled = []
    for run in runs:
        targets, standards = set(find_events(run, target)), set(find_events(run, standard))
        if both := targets & standards:
            raise FormatError(f"An event cannot be both target and standard: {both.pop().code}.")
        events = tuple(
            FileEvent(event.sample, TARGET if event in targets else STANDARD)
            for event in find_events(run, [*target, *standard])
        )
        if events:
            labelled.append(replace(run, events=events))
    return labelled


def live_trials(runs: Runs) -> Trials:
    """Epochs as the live path cuts them."""
    return cut_trials(runs, [TARGET], [STANDARD])


def commonest_channels(headsets: Collection[Sequence[str]]) -> list[str]:
    """The channels that give the most data when only people who have them all take part."""
    everyone = [name for name in next(iter(headsets)) if all(has(h, [name]) for h in headsets)]
    return max(
        [everyone, *map(list, Counter(map(tuple, headsets)))],
        key=lambda names: min(len(names), _ENOUGH_CHANNELS) * sum(has(h, names) for h in headsets),
    )


def has(headset: Sequence[str], channels: Iterable[str]) -> bool:
    return set(map(str.casefold, channels)) <= set(map(str.casefold, headset))


def rows_of(headset: Sequence[str], channels: Iterable[str]) -> list[int]:
    names = [name.casefold() for name in headset]
    return [names.index(name.casefold()) for name in channels]


def reused_note(people: int, seats: int) -> list[str]:
    if seats <= people:
        return []
    return [
        f"Groups of more than {people} seat the same people several times, with other epochs "
        "while they last. Such figures suppose that more people would be just like these."
    ]


def _screened(person: Subject, channels: Sequence[str] | None) -> Subject:
    """With the channels that the live path would use, judged by the first part alone."""
    try:
        person = _on_channels(person, channels or person.channels)
    except FormatError as error:
        raise StudyError(str(error)) from error
    first, later = live_trials(person.first), live_trials(person.later)
    kinds = [np.where(part.is_target, Kind.ATTENDED, Kind.STANDARD) for part in (first, later)]
    rows = screen(first.epochs, kinds[0], first.channels)
    require_enough(kinds[1][later.epochs.kept])
    return _on_channels(person, [person.channels[row] for row in rows])


def _targets(runs: Runs) -> int:
    return sum(event.code == TARGET for run in runs for event in run.events)


def _on_channels(person: Subject, channels: Sequence[str]) -> Subject:
    return person.changed(lambda run: select_channels(run, channels))


def _shuffled(run: FileRecording, rng: np.random.Generator) -> FileRecording:
    codes = rng.permutation([event.code for event in run.events]).tolist()
    return replace(run, events=tuple(map(FileEvent, (e.sample for e in run.events), codes)))
