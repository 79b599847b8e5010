"""Checks on the live path: their figures, and the gain that they give."""

from collections import defaultdict

import numpy as np
import pytest

from analytics.browse import rescorer
from analytics.figures import history
from analytics.science import check_share, track_share
from analytics.science.group import blur
from analytics.tones import share_track
from sessions.messaging import keys
from sessions.models import Recording, Tones
from tests.support.events import make_event
from tests.support.gaussian_meetings import evidence
from tests.support.probes import Meeting

PEOPLE, COUNTING, D_PRIME = 10, 8, 3.0
CHECK = range(2, 10)
SEPARATION = np.full(PEOPLE, D_PRIME)
_RNG = np.random.default_rng(0)
TARGETS = evidence(np.tile(np.arange(PEOPLE) < COUNTING, (14, 1)), _RNG, D_PRIME, gain=0.45)
STANDARDS = evidence(np.zeros((14, 2, PEOPLE)), _RNG, D_PRIME)
EXPECTED = check_share(TARGETS[CHECK], STANDARDS[CHECK[:-1]].reshape(-1, PEOPLE), SEPARATION)

pytestmark = pytest.mark.usefixtures("redis")


def with_check(cohort, **fields):
    meeting = Meeting(cohort, **fields)
    for _ in range(PEOPLE):
        meeting.add(separation=D_PRIME)
    cue_s, end_s = meeting.onset_s(CHECK.start) - 3, meeting.onset_s(CHECK.stop)
    meeting.session.checks.create(
        cue_s=cue_s, end_s=end_s, first_probe=CHECK.start, probes=len(CHECK)
    )
    return meeting


def play(meeting, probes):
    for probe in probes:
        meeting.hear_standards(probe, STANDARDS[probe])
        meeting.play(probe, TARGETS[probe])


def again(session):
    """The points of an export, which must be those of a reanalysis too."""
    stored = share_track.stored_evidence(session, 0, len(TARGETS))
    rescored = defaultdict(list)
    for recording in Recording.objects.filter(attendance__session=session):
        targets = rescorer.Rescorer(recording, None, lambda: None).rescore(True).targets
        for probe, own in rescorer.evidence(recording, targets):
            rescored[probe].append(own)
    exported, rerun = (list(share_track.series(session, found)) for found in (stored, rescored))
    assert exported == rerun
    return history.points_of(session, exported)


def test_a_checks_figure_is_that_of_check_share_live_and_later(cohort):
    meeting = with_check(cohort, tones=Tones.CHECKS)
    play(meeting, CHECK)

    (point,) = history.timeline(meeting.session)

    expected = EXPECTED.share, EXPECTED.low, EXPECTED.high
    assert (point.share, point.low, point.high) == pytest.approx(expected, abs=1e-4)
    assert point.share == pytest.approx(COUNTING / PEOPLE, abs=0.1)
    assert again(meeting.session) == [point]


def test_the_continuous_gauge_takes_the_gain_even_after_losing_its_cache(cohort, redis):
    meeting = with_check(cohort)
    for probes in (range(6), range(6, 12), range(12, 14)):
        play(meeting, probes)
        redis.delete(keys.track(meeting.session.pk))

    onsets_s, gains = 5.0 * np.arange(len(TARGETS)), {CHECK[-1]: EXPECTED.gain}
    expected = track_share(TARGETS, onsets_s, separation=SEPARATION, gains=gains).share
    assert meeting.shares() == pytest.approx(expected, abs=1e-6)
    assert expected[-1] > 0.7 > 0.65 > track_share(TARGETS, onsets_s).share[-1]
    assert again(meeting.session) == history.timeline(meeting.session)


def test_a_talks_figure_is_blurred_alike_live_and_later_and_its_range_allows_for_that(cohort):
    meeting = with_check(cohort, tones=Tones.CHECKS, event=make_event(cohort))
    play(meeting, CHECK)

    (point,) = history.timeline(meeting.session)
    assert point.shared_sd >= blur.SIZE_IN_PEOPLE / PEOPLE > EXPECTED.shared_sd
    assert again(meeting.session) == [point]
