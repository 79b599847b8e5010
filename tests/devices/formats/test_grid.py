import numpy as np
import pytest

from devices.formats.grid import build_timeline

ROWS = np.arange(7680)
STAMPS = 1000 + ROWS / 256
JITTERS = {
    "regular": STAMPS,
    "rounded": STAMPS.round(2),
    "bursts": STAMPS[ROWS // 12 * 12 + 11],
    "swapped": STAMPS[ROWS ^ 1],
    "noisy": STAMPS + np.random.default_rng(0).normal(0, 0.002, len(ROWS)),
}


def without(*spans):
    return np.delete(ROWS, np.concatenate([np.arange(*span) for span in spans]))


@pytest.mark.parametrize("jitter", JITTERS)
def test_jitter_is_no_gap_and_regular_times_are_recovered(jitter):
    timeline = build_timeline(len(ROWS), None, JITTERS[jitter])
    assert timeline.rate_hz == 256
    assert timeline.slots.tolist() == ROWS.tolist()
    assert timeline.locate(STAMPS[[100, 7000]]) == [100, 7000]


@pytest.mark.parametrize("jitter", JITTERS)
def test_lost_packets_leave_later_rows_in_place(jitter):
    kept = without((1200, 1212), (1500, 1524), (6000, 6600))
    assert build_timeline(len(kept), 256, JITTERS[jitter][kept]).slots.tolist() == kept.tolist()


def test_onsets_stay_within_a_sample_over_half_an_hour_of_drift():
    stamps = np.arange(460_800) / 256.02
    timeline = build_timeline(len(stamps), 256, stamps.round(3))
    assert timeline.slots[-1] == 460_799
    assert timeline.locate(stamps[[10, 460_000]]) == [10, 460_000]


def test_a_stall_that_catches_up_is_no_gap():
    stamps = STAMPS.copy()
    stamps[2000:2700] = stamps[2700]
    assert build_timeline(len(ROWS), 256, stamps).slots.tolist() == ROWS.tolist()


def test_missing_and_wild_stamps_are_ignored():
    stamps = STAMPS.copy()
    stamps[[50, 900, 4000]] = np.nan, 0, 1e9
    timeline = build_timeline(len(ROWS), 256, stamps)
    assert (timeline.slots.tolist(), len(timeline.breaks)) == (ROWS.tolist(), 0)


@pytest.mark.parametrize("step_s", [-2, 3 * 86_400])
def test_a_clock_step_starts_a_segment_and_events_on_both_sides_align(step_s):
    stamps = STAMPS + step_s * (ROWS >= 4000)
    timeline = build_timeline(len(ROWS), None, stamps)
    assert timeline.breaks.tolist() == [4000]
    assert timeline.locate(stamps[[100, 3900, 4100, 7000]]) == [100, 3900, 4100, 7000]


@pytest.mark.parametrize("stride", [1, 2])
def test_a_counter_that_wraps_and_skips_gives_the_gaps(stride):
    kept = without((250, 262), (3000, 3001))
    timeline = build_timeline(len(kept), 256, counter=kept * stride % 256.0)
    assert timeline.slots.tolist() == kept.tolist()


def test_stamps_reveal_whole_cycles_that_the_counter_hides():
    kept = without((1200, 1200 + 2 * 256 + 4))
    timeline = build_timeline(len(kept), 256, JITTERS["bursts"][kept], kept % 256.0)
    assert timeline.slots.tolist() == kept.tolist()


def test_a_restarted_counter_is_no_gap():
    counter = np.where(ROWS < 1100, ROWS, ROWS - 1100) % 256.0
    assert build_timeline(len(ROWS), 256, STAMPS, counter).slots.tolist() == ROWS.tolist()


def test_stamps_that_contradict_the_declared_rate_are_reported():
    assert "suggest 256 Hz, not 500 Hz" in build_timeline(len(ROWS), 500, STAMPS).notes[0]
