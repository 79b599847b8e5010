"""The page judges a channel as the server does."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from analytics.science.p300.quality import ChannelState, channel_states

JUDGE = """import { readFileSync } from "node:fs";
import { channelState } from "./static/js/headsets/quality.js";
const rows = JSON.parse(readFileSync(0, "utf8").replaceAll("NaN", "null"));
console.log(rows.map((row) => channelState(row.map((value) => value ?? NaN), 256)).join());"""


def test_the_page_and_the_server_agree_on_every_state():
    if not shutil.which("node"):
        pytest.skip("Node is not installed, so the JavaScript was not tested")
    times_s = np.arange(512) / 256
    eeg = np.random.default_rng(0).normal(0, 10, 512)
    rows = [np.zeros(512), np.full(512, -187_500), (200 * eeg).clip(-725, 725)]
    rows += [eeg + 60_000 + 900 * times_s, eeg + 400 * np.exp(-(((times_s - 1) / 0.08) ** 2))]
    rows += [np.where(times_s < lost_s, np.nan, eeg) for lost_s in (0.9, 1.1)]
    for hz, size_uv in ((50, 135), (50, 148), (60, 135), (60, 148), (3, 60), (3, 85)):
        rows.append(eeg + size_uv * np.sin(2 * np.pi * hz * times_s + 1))

    judged = subprocess.check_output(
        ["node", "--input-type=module", "--eval", JUDGE],
        input=json.dumps(np.array(rows).tolist()),
        cwd=Path(__file__).parents[2],
        text=True,
    )

    assert judged.strip().split(",") == channel_states(rows, 256)
    assert set(channel_states(rows, 256)) == set(ChannelState)
