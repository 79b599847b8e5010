"""The figures for following a speaker in docs/accuracy.md."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Floats
from analytics.science.evaluation.speech import peer
from analytics.science.evaluation.speech.meetings import (
    BASELINE,
    BASELINE_S,
    WINDOW_S,
    Listening,
    Meeting,
    Outcome,
    deal,
    delayed,
)
from analytics.science.evaluation.speech.troubles import CASES, Scene
from analytics.science.speech.levels import HEARING_ONLY_LEVEL, State, read_between, read_now
from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import Following, WholeEeg, follow, join_runs
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, Sound
from analytics.science.speech.timeline import MeetingLevels
from devices.formats import FormatError, read_person
from devices.formats.loudness import read_loudness

HEADSETS = ("8ch", "4ch")
NEAR_S = 0.035
_CHANGE_AT_S = 200
# The method's constants were chosen on the ordinary meetings of lower seeds.
_FIRST_SEED = 200
# How much of an ignored voice these people track is not known.
_TALKERS = {"attended": 1.0, "ignored": None}


@dataclass(frozen=True, eq=False)
class TwoTalkers:
    """What a decoder rebuilt from each person's EEG, and the loudness of both talkers, at 64 Hz."""

    people: list[WholeEeg]
    attended: Floats
    ignored: Floats

    def starting_at(self, part: float) -> "TwoTalkers":
        """The run from this part of its length on, followed by what came before."""
        # An even number of seconds is a whole number of samples at 62.5 Hz too.
        start_s = 2 * round(part * len(self.attended) / LOUDNESS_RATE_HZ / 2)
        voices = np.roll([self.attended, self.ignored], -start_s * LOUDNESS_RATE_HZ, axis=1)
        return TwoTalkers([delayed(eeg, -start_s) for eeg in self.people], *voices)

    def sound(self, talker: str) -> Sound:
        """The attended talker in the baseline, and then the one who is named."""
        return {"talk": np.r_[self.attended[:BASELINE], getattr(self, talker)[BASELINE:]]}


def load_listening(folder: Path, headset: str) -> Listening:
    """The listeners in `speech/8ch` or `speech/4ch`."""
    if not (paths := sorted((folder / "speech" / headset).glob("*.fif"))):
        raise FormatError(f"There are no recordings in {folder / 'speech' / headset}.")
    loudness = read_loudness(folder / "speech" / "speech.csv").values.astype(np.float64)
    return Listening([join_runs(read_person(path)) for path in paths], loudness)


def load_two_talkers(folder: Path) -> list[TwoTalkers]:
    """Each run in `two-talkers`. The decoder's output stands in for one channel of EEG."""
    if not (paths := sorted((folder / "two-talkers").glob("*.npz"))):
        raise FormatError(f"There are no recordings in {folder / 'two-talkers'}.")
    runs = []
    for path in paths:
        with np.load(path) as run:
            rate_hz, decoded = float(run["rate_hz"]), run["decoded"]
            times_s = np.arange(decoded.shape[1]) / rate_hz
            grid_s = np.arange(0, times_s[-1], 1 / LOUDNESS_RATE_HZ)
            talkers = (np.interp(grid_s, times_s, run[name]) for name in ("attended", "ignored"))
            # It was rebuilt with no lag, so it gets that of a brain and a meeting.
            decoded = np.roll(decoded, round(0.4 * rate_hz), axis=1)
            people = [WholeEeg(("decoded",), rate_hz, own[None]) for own in decoded]
            runs.append(TwoTalkers(people, *talkers))
    return runs


def true_level(share: ArrayLike) -> Floats:
    """The level of a group in which this share attends, and the others only hear."""
    return np.asarray(HEARING_ONLY_LEVEL + (1 - HEARING_ONLY_LEVEL) * np.asarray(share))


def summarise(meetings: Sequence[Meeting], outcomes: Sequence[Outcome]) -> dict[str, float]:
    """Means over the meetings. A window with no level counts as 0, and as outside its range."""
    from sklearn.metrics import roc_auc_score

    aucs, correlations = [], []
    for meeting, outcome in zip(meetings, outcomes, strict=True):
        pairs = zip(meeting.follows, np.nan_to_num(outcome.scores), strict=True)
        aucs += [roc_auc_score(real, own) for real, own in pairs if 0 < real.mean() < 1]
        levels = np.nan_to_num(outcome.levels[:, 0])
        correlations.append(np.corrcoef(levels, meeting.follows.mean(axis=0))[0, 1])
    true = true_level(np.concatenate([meeting.follows.mean(axis=0) for meeting in meetings]))
    level, low, high = np.concatenate([outcome.levels for outcome in outcomes]).T
    errors_s = np.concatenate(
        [found.delays_s - dealt.delays_s for dealt, found in zip(meetings, outcomes, strict=True)]
    )
    has_range = ~np.isnan(low)
    return {
        "auc": float(np.mean(aucs)),
        "correlation": float(np.mean(np.nan_to_num(correlations))),
        "measured": 100 * float(has_range.mean()),
        "coverage": 100 * float(np.mean((low <= true) & (true <= high))),
        "width": float(np.sum((high - low)[has_range]) / max(has_range.sum(), 1)),
        "bias": float(np.sum((level - true)[has_range]) / max(has_range.sum(), 1)),
        "delays_found": 100 * float(np.mean(np.abs(errors_s) < NEAR_S)),
    }


def best_peer(meetings: Sequence[Meeting], is_told: bool) -> dict[str, Any]:
    """The peer in the set-up that does best on the first meeting's own test windows."""

    def result(setup: peer.Setup, on: Sequence[Meeting]) -> dict[str, float]:
        return summarise(on, [peer.run_peer(meeting, setup) for meeting in on])

    best = max(peer.setups(is_told), key=lambda setup: result(setup, meetings[:1])["auc"])
    found = result(best, meetings)
    return {"setup": str(best), "auc": found["auc"], "correlation": found["correlation"]}


def finds_tracking(people: Sequence[WholeEeg], loudness: Floats) -> bool:
    """Whether the gauge would show a level at any moment of the meeting."""
    steps = _follow(people, {"talk": loudness}).group
    return any(read_now(steps[:end]).state is State.MEASURED for end in range(1, len(steps) + 1))


def other_speech(talkers: Sequence[TwoTalkers], length: int, seed: int) -> Floats:
    """`length` values of a talker whom the listeners in `speech` never heard."""
    voices = [voice for run in talkers for voice in (run.attended, run.ignored)]
    voice = voices[seed % len(voices)]
    return np.roll(voice, np.random.default_rng(seed).integers(len(voice)))[:length]


def reversed_speech(loudness: Floats, seed: int) -> Floats:
    """The passage backwards. It repeats when the true one does, so chance matches repeat too."""
    return np.roll(loudness[::-1], np.random.default_rng(seed).integers(len(loudness)))


def gauge_words(
    meetings: Iterable[tuple[Sequence[WholeEeg], Sound]], true: float | None
) -> dict[str, float | None]:
    """What the gauge shows after the baseline: its mean level, and the rest in percent of the time.

    `coverage` counts only the time with a figure.
    """
    readings = [
        reading
        for people, sound in meetings
        for reading in MeetingLevels(_follow(people, sound).group).timeline()
        if reading.end_s > BASELINE_S and reading.state not in (State.LEARNING, State.GATHERING)
    ]
    shown = np.array([(r.level, r.low, r.high) for r in readings if r.word], float).reshape(-1, 3)
    covers = [low <= true <= high for _, low, high in shown] if true is not None else []
    said = [reading.word or reading.state for reading in readings]
    return {
        "true": true,
        "level": float(shown[:, 0].mean()) if len(shown) else None,
        "coverage": 100 * float(np.mean(covers)) if covers else None,
        **{
            str(word): 100 * said.count(word) / len(said)
            for word in ("less", "similar", "closer", State.SOUND_CHANGED)
        },
    }


def ordinary_meetings(
    source: Listening, talkers: Sequence[TwoTalkers], name: str, count: int
) -> dict[str, float | None]:
    """`gauge_words` for one of `CASES`."""
    length, case = len(source.loudness), CASES[name]
    seeds = range(_FIRST_SEED, _FIRST_SEED + count)
    scenes = (Scene.deal(source, other_speech(talkers, length, seed), seed) for seed in seeds)
    return gauge_words(map(case.stage, scenes), case.level)


def attended_and_ignored(talkers: Sequence[TwoTalkers], places: int) -> dict[str, Any]:
    """`gauge_words` against each talker, with the baseline at several places in each run."""
    runs = [run.starting_at(place / places) for run in talkers for place in range(places)]
    return {
        name: gauge_words(((run.people, run.sound(name)) for run in runs), true)
        for name, true in _TALKERS.items()
    }


def against_ignored(run: TwoTalkers) -> dict[str, list[float | None]]:
    """Level, low and high after a baseline on the attended talker, against each of the two."""
    result = {}
    for name in _TALKERS:
        steps = _follow(run.people, run.sound(name)).group
        reading = read_between(steps, BASELINE_S + WINDOW_S, steps[-1].end_s)
        result[name] = [reading.level, reading.low, reading.high]
    return result


def delay_changes(source: Listening, seed: int, together: bool) -> dict[str, float | None]:
    """Every delay grows by 0.15 to 0.75 s. Count the changes that are found, and time them."""
    rng = np.random.default_rng(seed)
    count, at = len(source.people), _CHANGE_AT_S * LOUDNESS_RATE_HZ
    first = rng.integers(6, 33, count)
    second = first + rng.integers(10, 49, 1 if together else count)
    people = []
    for eeg, *delays in zip(source.people, first, second, strict=True):
        before, after = (np.roll(eeg.samples_uv, delay, axis=1) for delay in delays)
        people.append(replace(eeg, samples_uv=np.c_[before[:, :at], after[:, at:]]))
    following = _follow(people, {"talk": source.loudness})
    waits_s = []
    for person, delay_s in enumerate(second / LOUDNESS_RATE_HZ):
        found = (s.step for s in following.scores[person] if abs(s.delay_s - delay_s) < 2 * NEAR_S)
        times_s = (following.group[step].start_s - _CHANGE_AT_S for step in found)
        waits_s.append(next((time_s for time_s in times_s if time_s > 0), np.inf))
    median_s = float(np.median(waits_s))
    return {
        "found": 100 * float(np.isfinite(waits_s).mean()),
        "median_s": median_s if np.isfinite(median_s) else None,
    }


def measure(folder: Path, meetings: int, null_runs: int) -> dict[str, Any]:
    """Everything, from the folders `speech` and `two-talkers` in `folder`."""
    talkers = load_two_talkers(folder)
    headsets = {headset: load_listening(folder, headset) for headset in HEADSETS}
    return {
        "headsets": {
            headset: _measure_headset(source, talkers, meetings, null_runs)
            for headset, source in headsets.items()
        },
        "two_talkers": [against_ignored(run) for run in talkers],
        "two_talkers_gauge": attended_and_ignored(talkers, meetings),
    }


def _measure_headset(
    source: Listening, talkers: Sequence[TwoTalkers], count: int, null_runs: int
) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for name, options in (
        ("as_live", {}),
        ("time_held_out", {"hold_out_time": True}),
        ("any_delay", {"delays_s": (0.0, 1.5)}),
    ):
        meetings = [deal(source, seed, **options) for seed in range(count)]
        result[name] = summarise(meetings, [meeting.run() for meeting in meetings])
        if name != "any_delay":
            result[name] |= {"peer": best_peer(meetings, False), "told": best_peer(meetings, True)}
    result["ordinary"] = {name: ordinary_meetings(source, talkers, name, count) for name in CASES}
    length, seeds = len(source.loudness), range(null_runs)
    unrelated = {
        "other": [other_speech(talkers, length, seed) for seed in seeds],
        "reversed": [reversed_speech(source.loudness, seed) for seed in seeds],
    }
    result["no_tracking"] = {"runs": null_runs} | {
        name: sum(not finds_tracking(source.people, loudness) for loudness in runs)
        for name, runs in unrelated.items()
    }
    result["delay_changes"] = {
        name: delay_changes(source, 0, name == "together") for name in ("together", "each")
    }
    return result


def _follow(people: Sequence[WholeEeg], sound: Sound) -> Following[int]:
    return follow(dict(enumerate(people)), sound, Settings(BASELINE_S))
