"""How closely a group follows a speaker, from their EEG and the loudness of the speech.

`advance` runs one step of five seconds, and `follow` runs it over whole recordings. `read_now` and
`read_between` turn the group's steps into a level. docs/methods.md describes the method.
"""

from analytics.science.speech.engine import (
    DEFAULT_OPENING_S,
    SHORTEST_OPENING_S,
    PersonStep,
    Settings,
    StepResult,
    advance,
    mean_score,
)
from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import (
    HEARING_ONLY_LEVEL,
    HIGHEST_LEVEL,
    SHORTEST_BASELINE_S,
    Baseline,
    Reading,
    State,
    Word,
    read_between,
    read_now,
    word_for,
)
from analytics.science.speech.listener import Listener
from analytics.science.speech.onsets import has_speech
from analytics.science.speech.recordings import Following, WholeEeg, follow
from analytics.science.speech.response import Response, group_responses
from analytics.science.speech.steps import (
    EEG_WINDOW_S,
    LOUDNESS_RATE_HZ,
    LOUDNESS_WINDOW_S,
    MOST_SOURCES,
    STEP_S,
    EegWindow,
    Sound,
    cut,
    eeg_span,
    loudness_span,
    steps_between,
)
from analytics.science.speech.timeline import MeetingLevels
from analytics.science.speech.window import LONGEST_WINDOW_S

__all__ = [
    "DEFAULT_OPENING_S",
    "EEG_WINDOW_S",
    "HEARING_ONLY_LEVEL",
    "HIGHEST_LEVEL",
    "LONGEST_WINDOW_S",
    "LOUDNESS_RATE_HZ",
    "LOUDNESS_WINDOW_S",
    "MOST_SOURCES",
    "SHORTEST_BASELINE_S",
    "SHORTEST_OPENING_S",
    "STEP_S",
    "Baseline",
    "EegWindow",
    "Following",
    "GroupStep",
    "Listener",
    "MeetingLevels",
    "PersonStep",
    "Reading",
    "Response",
    "Settings",
    "Sound",
    "State",
    "StepResult",
    "WholeEeg",
    "Word",
    "advance",
    "cut",
    "eeg_span",
    "follow",
    "group_responses",
    "has_speech",
    "loudness_span",
    "mean_score",
    "read_between",
    "read_now",
    "steps_between",
    "word_for",
]
