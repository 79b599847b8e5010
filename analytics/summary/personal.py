"""What a participant's own EEG showed in one session. Nobody else ever gets this."""

import math
from dataclasses import dataclass

import numpy as np
from django.db.models import Sum

from analytics.models import EpochFile
from analytics.science.group.own_share import own_share
from analytics.science.group.posterior import WIDEST_USEFUL_INTERVAL
from analytics.science.group.stretch import MeanShare
from analytics.science.speech.fusion import mean_score
from analytics.scores import epoch_files
from analytics.speech import people
from sessions.models import Attendance, Round

# A score this many standard errors above nothing is seldom chance.
_CLEAR_Z = 2.0


@dataclass(frozen=True)
class OwnTones:
    """`figure` is the part of the rare tones that they noticed, unless it is too uncertain."""

    heard: int
    read: int
    figure: MeanShare | None
    noun: str


@dataclass(frozen=True)
class OwnSpeech:
    """`seconds` of speech met good EEG. `is_clear` is whether that EEG followed it above chance."""

    seconds: float
    is_clear: bool


@dataclass(frozen=True)
class OwnSummary:
    """`raw_s` is how much of their raw EEG is kept."""

    tones: OwnTones | None
    speech: OwnSpeech | None
    rounds: int
    raw_s: float
    has_calibration: bool


def of(attendance: Attendance) -> OwnSummary:
    entered = attendance.entrants.filter(is_in=True, round__state=Round.State.DONE)
    tapped = attendance.taps.filter(round__state=Round.State.DONE)
    rounds = {*entered.values_list("round"), *tapped.values_list("round")}
    stored = attendance.recordings.values_list("rate_hz").annotate(Sum("chunks__samples"))
    raw_s = sum((samples or 0) / rate_hz for rate_hz, samples in stored)
    has_calibration = attendance.recordings.filter(calibrations__isnull=False).exists()
    return OwnSummary(_tones(attendance), _speech(attendance), len(rounds), raw_s, has_calibration)


def _tones(attendance: Attendance) -> OwnTones | None:
    stored = epoch_files.read_each(EpochFile.objects.filter(recording__attendance=attendance))
    targets = [e for _, epochs in stored for e in epochs if e.is_probe_target and e.is_scored]
    if not (heard := len(targets)):
        return None
    llr = np.array([e.llr for e in targets if e.is_usable and e.evidence is not None])
    figure = own_share(llr)
    is_useful = figure.high - figure.low <= WIDEST_USEFUL_INTERVAL
    return OwnTones(
        heard,
        len(llr),
        figure if is_useful else None,
        "picture" if attendance.sees_pictures else "tone",
    )


def _speech(attendance: Attendance) -> OwnSpeech | None:
    steps = people.scores_of([attendance.pk]).get(attendance.pk, [])
    if (score := mean_score(steps)) is None:
        return None
    seconds = sum(step.seconds for step in steps)
    return OwnSpeech(seconds, score * math.sqrt(seconds) > _CLEAR_Z)
