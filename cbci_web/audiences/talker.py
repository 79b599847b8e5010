"""Talkers with no microphone: a simulated one's loudness, and the sending of any loudness."""

import asyncio
import time
from functools import lru_cache

import numpy as np
from asgiref.sync import sync_to_async
from numpy.typing import NDArray

from sessions.models import Session, State
from sessions.speech import loudness, source
from sessions.speech.loudness import RATE_HZ
from sessions.speech.source import Hearing

SOURCE = "simulated"
_SENTENCE = 6 * RATE_HZ
_ROOM_NOISE = 0.002
_SPEAKS_EVERY_S = 0.5


def simulated_loudness(first: int, count: int) -> NDArray[np.float32]:
    """Return `count` values of an endless talk from number `first` on, the same at every call."""
    numbers = range(first // _SENTENCE, (first + count) // _SENTENCE + 1)
    return np.concatenate([_sentence(number) for number in numbers])[first % _SENTENCE :][:count]


@lru_cache(maxsize=8)
def _sentence(number: int) -> NDArray[np.float32]:
    """About four syllables a second, and a breath at the end."""
    rng = np.random.default_rng(number)
    values, at = np.full(_SENTENCE, _ROOM_NOISE, np.float32), 0
    while at < _SENTENCE - RATE_HZ:
        length = int(rng.integers(7, 20))
        rise_and_fall = np.sin(np.pi * np.linspace(0, 1, length) ** 0.6)
        values[at : at + length] += rng.uniform(0.04, 0.2) * rise_and_fall**2
        at += length + int(rng.exponential(3))
    return values


def say(session: Session, first: int, sources: loudness.Series) -> None:
    """Do as a host's page does: store the values while the session runs, unless another listens."""
    name = "stand-in"
    is_source = source.hold(session.pk, name, Hearing.LISTENING) == name
    if is_source and Session.objects.filter(pk=session.pk, state=State.RUNNING).exists():
        loudness.append_all(session.pk, first, sources)


def store_past(session: Session, from_s: float, to_s: float) -> None:
    """Store what the simulated talker would have said in a time that is over."""
    first = loudness.number_at(from_s)
    values = simulated_loudness(first, loudness.number_at(to_s) - first)
    loudness.append(session.pk, SOURCE, first, values)


async def keep_talking(session: Session, from_s: float) -> None:
    """Talk until the session ends. A host who lets their own page listen takes over."""
    said = loudness.number_at(from_s)
    while await Session.objects.filter(pk=session.pk, ended_s=None).aexists():
        due = loudness.number_at(time.time())
        await sync_to_async(say)(session, said, {SOURCE: simulated_loudness(said, due - said)})
        said = due
        await asyncio.sleep(_SPEAKS_EVERY_S)
