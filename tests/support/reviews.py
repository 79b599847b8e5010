"""Sessions that are over, with a dip, and captions for them."""

import numpy as np

from analytics.words import captions
from analytics.words.caption_file import Caption
from sessions.speech import loudness
from tests.support.live import add_estimate, make_session

START_S = 1_790_000_000.0


def ended(cohort, length_s=600, **fields):
    times = {"started_s": START_S, "ended_s": START_S + length_s}
    return make_session(cohort, state="ended", settled=True, **times | fields)


def with_dip(cohort):
    """Ten minutes at 80%, but for 40% from 200 to 260 s."""
    session = ended(cohort)
    for at_s in range(5, 600, 5):
        add_estimate(session, at_s, 0.4 if 200 < at_s <= 260 else 0.8)
    return session


def say(session, *spoken):
    return captions.keep(session, [Caption(*own) for own in spoken], None, offset_s=0)


def as_vtt(spoken):
    def clock(at_s):
        return f"{int(at_s // 60):02}:{at_s % 60:06.3f}"

    cues = (f"{clock(a)} --> {clock(b)}\n<v {name}>{text}" for a, b, text, name in spoken)
    return "\n\n".join(["WEBVTT", *cues]).encode()


def sentences(length_s, seed=0):
    """Return simulated loudness, and the times of its sentences."""
    rng, values, spans, at_s = np.random.default_rng(seed), np.full(64 * length_s, 1e-4), [], 1.0
    while (to_s := at_s + rng.uniform(1.5, 6)) < length_s:
        first, stop = round(64 * at_s), round(64 * to_s)
        values[first:stop] = rng.uniform(0.02, 0.3, stop - first)[::8].repeat(8)[: stop - first]
        spans.append((at_s, to_s))
        at_s = to_s + rng.uniform(0.2, 1.2)
    return values, spans


def hear(session, values):
    loudness.append(session.pk, "microphone", loudness.number_at(session.started_s), values)
