"""Participants at home: simulated heads that hear what their browser plays."""

import re
import time
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from django.db import transaction
from playwright.sync_api import expect

from analytics.science.p300.calibration import calibrate
from analytics.science.p300.epochs import cut_epochs, window_samples
from analytics.tones import model_store
from devices.bridge.client import Bridge
from devices.bridge.credentials import pair
from devices.bridge.simulator import HEADSETS, SimulatedPerson, SimulatedSource
from participants import links
from sessions.calibration import steps
from sessions.models import Step
from tests.support.browser import agree_to_everything
from tests.support.services import eventually
from tests.support.timing import PAGE_CLOCK, BridgeClock

SCRIPTS = PAGE_CLOCK + "".join(
    Path(__file__).with_name(f"{n}.js").read_text()
    for n in ("eavesdrop", "onlooker", "picture-watcher")
)
TARGET_HZ = 500
# Samples are made this long after their time, so that the page can first tell what it played.
HEARING_LAG_S = 2.5


class AtHome:
    """`played` holds (true Unix time, pitch) for each tone that really left their browser.

    `flashed` holds the true time of each flash. They watch the cued cell, or else `wants`.
    """

    def __init__(self, visit, url, participant, session, seed, clock_skew_s, **options):
        self.url, self.participant, self.skew_s = url, participant, clock_skew_s
        channels, rate_hz = HEADSETS[seed % len(HEADSETS)]
        self._new_head = partial(
            SimulatedPerson, seed, channels=channels, rate_hz=rate_hz, p300_uv=30
        )
        self.head = self._new_head()
        self.attends, self.played = False, []
        self.page = visit("about:blank", script=SCRIPTS, **options)
        self.wants, self.flashed = None, []
        self.page.expose_function("tellFlashed", self._see)
        self.painted = []
        self.page.expose_function("tellPainted", lambda at_s: self.painted.append(at_s))
        self.page.expose_function("tellPicture", self._see_picture)
        self.page.expose_function("tellPlayed", self._hear)
        link = urlsplit(links.issue(participant)).path
        self.page.goto(f"{url}{link}?next=/sessions/{session.pk}/join/")

    def _hear(self, onset_s, pitch_hz):
        self.played.append((onset_s, pitch_hz))
        self.head.hear(onset_s + self.skew_s, pitch_hz, self.attends and pitch_hz == TARGET_HZ)

    def _see(self, onset_s, lit, cued):
        self.flashed.append(onset_s)
        self.head.see(onset_s + self.skew_s, (cued or self.wants) in lit)

    def _see_picture(self, onset_s, is_counted):
        self.flashed.append(onset_s)
        self.head.see(onset_s + self.skew_s, self.attends and is_counted)

    def opt_in(self):
        self.press("I accept the flashing: take part")
        self.sees("You are in.")

    def clock(self):
        return time.time() + self.skew_s

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click(timeout=120_000)

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True)).to_be_visible(timeout=120_000)

    def consent_and_join(self):
        agree_to_everything(self.page)

    def run_the_command(self, start):
        command = self.page.locator("#command code").inner_text()
        token = pair(self.url, re.fullmatch(r"cbci-bridge --server \S+ --code (\S+)", command)[1])
        source = SimulatedSource(self.head, clock=self.clock, lag_s=HEARING_LAG_S)
        sync = BridgeClock(self.skew_s)
        start(Bridge(self.url, token, source, clock=self.clock, sync=sync).run())

    def check_signal_and_sound(self):
        self.sees("Every sensor has a good signal.")
        for button in ("Continue", "I heard them: start part 1"):
            self.press(button)

    def skip_calibration(self):
        """Once their first block has begun, give them the model that a calibration would."""
        found = self.participant.attendances.filter(block_started_s__isnull=False)
        attendance, twin = eventually(found.first), self._new_head()
        kinds = np.array([*["ignored", "standard"] * 30, *["target", "standard", "standard"] * 40])
        for second, kind in enumerate(kinds, start=1):
            twin.hear(second, 1000 if kind == "standard" else TARGET_HZ, kind == "target")
        rate_hz = round(twin.headset.rate_hz)
        samples, (before, after) = twin.render(0, rate_hz * 182).T, window_samples(rate_hz)
        onsets = rate_hz * np.arange(1, len(kinds) + 1)
        epochs = cut_epochs(
            np.stack([samples[:, at - before : at + after] for at in onsets]), rate_hz
        )
        heard, ignored = kinds != "ignored", epochs.take(kinds == "ignored")
        model = calibrate(
            epochs.take(heard), kinds[heard] == "target", twin.headset.channels, ignored
        )
        with transaction.atomic():
            row = model_store.keep(attendance.recording, model)
            about = {"kind": "calibration", "calibration": row, "is_accepted": True}
            model_store.remember(attendance, model.summary, **about)
            steps.take_up(attendance, row)
            steps.restart(attendance, Step.LISTENING)
        self.attends = True
