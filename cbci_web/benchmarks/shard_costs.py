"""The work of one shard and of fusing, done in this process with no socket in between."""

import time
from dataclasses import replace
from statistics import median
from typing import Any
from uuid import uuid4

import numpy as np
from django.db import transaction

from analytics.live.shard import LiveShard
from analytics.science.speech import fusion as speech
from analytics.science.speech.messages import Evidence, Settings
from analytics.science.speech.onsets import find_voices
from analytics.science.speech.recordings import WholeEeg, follow, windows_of
from analytics.science.speech.shard_step import ShardStep
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S, cut, loudness_span
from analytics.scores.shard_status import ShardStatus
from analytics.tones import deliveries, fusion
from cbci_web.audiences.talker import simulated_loudness
from cbci_web.benchmarks import load, seating
from cbci_web.benchmarks.attendees import Head
from cbci_web.benchmarks.crowd import RATE_HZ, Tape
from devices.bridge.simulator import SimulatedPerson
from devices.bridge.source import FRAME_S
from sessions.ingest.records import Heard, Record, Sent
from sessions.ingest.stream import Stream
from sessions.ingest.writer import GATHER_S
from sessions.models import Session, State

_PROBE_EVERY_S, _PROBES_FUSED, _LEARNED_STEPS = 5, 12, 8


def seated(people: int) -> Session:
    """A running session of one shard. It counts as settled, so the workers leave it alone."""
    session = load.new_session(state=State.RUNNING, started_s=time.time(), settled=True)
    with transaction.atomic():
        seating.seat_crowd(session, Tape(), people, 0)
    session.attendances.update(shard=0)
    return session


def shard_cores(session: Session, seconds: int) -> float:
    """Feed the shard in real time, with one tone a second, and return the cores that it used."""
    ids = [pk.bytes for pk in session.attendances.values_list("recording", flat=True)]
    shard, head, used_s = LiveShard(Stream(session.pk, 0)), Head(time.time()), 0.0
    turns, size = round(FRAME_S / GATHER_S), round(FRAME_S * RATE_HZ)
    for turn in range(round(seconds / GATHER_S)):
        number, phase = divmod(turn, turns)
        time.sleep(max(0, head.start_s + FRAME_S + turn * GATHER_S - time.time()))
        frame = head.frame(number, number * size + phase * size // turns)
        batch: list[Record] = [Sent(pk, pk, number, frame) for pk in ids[phase::turns]]
        second, within = divmod(turn, round(1 / GATHER_S))
        if second and not within:
            probe, place = divmod(second, _PROBE_EVERY_S)
            tone = head.start_s + second, "standard" if place else "target", "meeting", probe
            batch += [Heard(pk, str(second), *tone) for pk in ids]
        shard.stream.post(*batch)
        began_s = time.thread_time()
        shard.advance()
        used_s += time.thread_time() - began_s
    return used_s / seconds


def probe_fusing_s(session: Session, people: int) -> float:
    """Return the median time from the shards' evidence in Redis to a stored estimate."""
    by_probe = deliveries.waiting(session.pk).by_probe
    scored = next(iter(by_probe.values()))
    deliveries.remove(session.pk, [own.name for some in by_probe.values() for own in some])
    crowd = [
        scored[n % len(scored)]._replace(recording=uuid4().bytes, attendance=uuid4().bytes)
        for n in range(people)
    ]
    times_s, rng = [], np.random.default_rng(0)
    for probe in range(_PROBES_FUSED):
        when: dict[str, Any] = {"probe": probe, "onset_s": time.time() - 1, "since_s": time.time()}
        llrs = rng.normal(0.5, 1.5, people).tolist()
        deliveries.post(
            session.pk,
            [own._replace(llr=llr, **when) for own, llr in zip(crowd, llrs, strict=True)],
        )
        began_s = time.perf_counter()
        fusion.fuse_due(session, [ShardStatus(time.time(), ready_until=probe)])
        times_s.append(time.perf_counter() - began_s)
    assert session.estimates.filter(people=people).count() == _PROBES_FUSED
    return median(times_s)


def speech_step_s(shard_size: int, people: int) -> tuple[float, float]:
    """Return the engine's time for one step: in a shard, and to fuse the whole group."""
    length_s, person = STEP_S * (_LEARNED_STEPS + 1), SimulatedPerson(seed=0)
    talk, settings = simulated_loudness(0, LOUDNESS_RATE_HZ * length_s), Settings()
    person.hear_speech(0, talk, attention=1)
    eeg = WholeEeg(person.headset.channels, RATE_HZ, person.render(0, RATE_HZ * length_s).T)
    before = follow({0: eeg}, {"talk": talk[: -STEP_S * LOUDNESS_RATE_HZ]}, settings)
    group = speech.begin(_LEARNED_STEPS, before.group[-1], settings)
    voices = find_voices({"talk": cut(talk, loudness_span(group.step))})
    listeners = dict.fromkeys(range(shard_size), before.listeners[0])

    began_s = time.perf_counter()
    shard = ShardStep(group.step, listeners, (), settings, is_open=True)
    shard.prepare(windows_of(dict.fromkeys(listeners, eeg), group.step), shard.pooled())
    own = shard.evidence(speech.with_offsets(group, voices))
    scored_s = time.perf_counter()
    everyone = Evidence(*(dict.fromkeys(range(people), part[0]) for part in own))  # type: ignore[arg-type]
    result = speech.fuse(replace(group, is_tracking=True), voices, everyone, settings)
    fused_s = time.perf_counter()
    shard.learn(voices["talk"], result.feedback)
    return scored_s - began_s + time.perf_counter() - fused_s, fused_s - scored_s
