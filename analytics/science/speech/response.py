"""The group's response to speech: the EEG that follows a rise in loudness, channel by channel."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.listener import Listener
from analytics.science.speech.spectra import LAGS_S, to_waveform
from analytics.science.speech.steps import LOUDNESS_RATE_HZ

_SHOWN = (LAGS_S >= -0.2) & (LAGS_S <= 0.6)
_LEAST_S = 30.0
_RIDGE = 0.1


@dataclass(frozen=True, eq=False)
class Response:
    """The temporal response function of the people who have these channels, less each one's delay.

    `mean_uv` and its standard error between people, `error_uv`, are (channels, len(lags_s)). They
    are the EEG that follows a rise in loudness of one standard deviation that lasts 1/64 s.
    """

    channels: tuple[str, ...]
    people: int
    lags_s: Floats
    mean_uv: Floats
    error_uv: Floats


def group_responses(listeners: Iterable[Listener], min_group: int = 1) -> list[Response]:
    """One response for each set of channels that `min_group` people have, the commonest first."""
    kinds = defaultdict(list)
    for listener in listeners:
        if listener.response_s.max() >= _LEAST_S:
            kinds[listener.kind].append(listener)
    responses = []
    for people in sorted(kinds.values(), key=len, reverse=True):
        if len(people) >= min_group:
            waves = np.array([_own_response(listener) for listener in people])
            error = waves.std(axis=0) / np.sqrt(max(len(people) - 1, 1))
            responses.append(
                Response(people[0].channels, len(people), LAGS_S[_SHOWN], waves.mean(axis=0), error)
            )
    return responses


def _own_response(listener: Listener) -> Floats:
    density = listener.response_onsets + _RIDGE * listener.response_onsets.mean()
    per_second = listener.response / listener.response_s.clip(_LEAST_S)[:, None]
    return np.asarray(to_waveform(per_second / density)[:, _SHOWN] / np.sqrt(LOUDNESS_RATE_HZ))
