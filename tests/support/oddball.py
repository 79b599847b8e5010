"""Simulated oddball recordings, for the studies."""

from functools import partial

import numpy as np

from analytics.science.experiments.sample import STANDARD, TARGET, Sample, subject_from_runs
from devices.formats import FileEvent, FileRecording

RATE_HZ = 100.0


def bump(times_s, peak_s, width_s=0.06):
    return np.exp(-0.5 * ((times_s - peak_s) / width_s) ** 2)


def oddball(seed, p300_uv=None, events=400, interval_s=0.6, noise_uv=10.0, latency_s=0.35):
    """White noise, and at every fourth event or so a P300 of `p300_uv[channel]`."""
    p300_uv = p300_uv or {"Fz": 0.0, "Cz": 3.0, "Pz": 6.0}
    rng = np.random.default_rng(seed)
    onsets = np.round(RATE_HZ * (3 + interval_s * np.arange(events))).astype(int)
    is_target = rng.permutation(events) % 4 == 0
    samples = rng.normal(0, noise_uv, (len(p300_uv), onsets[-1] + 300))
    response = np.outer(list(p300_uv.values()), bump(np.arange(80) / RATE_HZ, latency_s))
    for onset in onsets[is_target]:
        samples[:, onset : onset + 80] += response
    codes = np.where(is_target, TARGET, STANDARD).tolist()
    marks = tuple(map(FileEvent, onsets.tolist(), codes))
    return FileRecording(f"run {seed}", RATE_HZ, tuple(p300_uv), samples.astype(np.float32), marks)


def sample_of(runs, **options):
    """A person for each run, split in halves."""
    people = {run.name: partial(subject_from_runs, [run], [TARGET], [STANDARD]) for run in runs}
    return Sample(people, ("one half", "the other"), **options)
