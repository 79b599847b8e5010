"""How one person followed the speaker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.browse.charts import listed
from analytics.browse.speech import timeline
from analytics.science.speech.fusion import PersonStep, mean_score
from analytics.science.speech.response import group_responses
from analytics.science.speech.steps import STEP_S
from analytics.speech import people
from sessions.models import Attendance

# One step's score is mostly noise, so the chart shows the mean over the window of `cbci follow`.
SMOOTHING_S = 25
_Z_90 = 1.645


@dataclass(frozen=True)
class Totals:
    """`low` to `high` is the 90% range of the mean `score`, and `delay_s` is the last delay."""

    speech_s: float
    score: float
    low: float
    high: float
    delay_s: float


def totals(steps: Sequence[PersonStep]) -> Totals | None:
    """Return the figures over these steps, or None if there are none."""
    if (score := mean_score(steps)) is None:
        return None
    speech_s = sum(step.seconds for step in steps)
    reach = _Z_90 / math.sqrt(speech_s)
    return Totals(speech_s, score, score - reach, score + reach, steps[-1].delay_s)


def charts(attendance: Attendance, steps: Sequence[PersonStep]) -> dict[str, Any]:
    """Return their scores and delays over time, and their own response if it is known."""
    responses = group_responses(people.listeners_of([attendance.pk]).values())
    return {
        "scores": _over_time(steps) if steps else None,
        "response": timeline.drawn(responses[0]) if responses else None,
    }


def _over_time(steps: Sequence[PersonStep]) -> dict[str, Any]:
    """Return a value for each step of the session, which is None where they have no score."""
    numbers, count = [step.step for step in steps], steps[-1].step + 1
    seconds, sums = np.zeros((2, count))
    delays_s = np.full(count, np.nan)
    seconds[numbers] = [step.seconds for step in steps]
    sums[numbers] = [step.score * step.seconds for step in steps]
    delays_s[numbers] = [step.delay_s for step in steps]
    window = np.ones(SMOOTHING_S // STEP_S)
    recent_s = np.where(seconds > 0, np.convolve(seconds, window)[:count], np.nan)
    return {
        "at_s": listed(STEP_S * np.arange(1, count + 1)),
        "score": listed(np.convolve(sums, window)[:count] / recent_s),
        "reach": listed(_Z_90 / np.sqrt(recent_s)),
        "delay_s": listed(delays_s),
    }
