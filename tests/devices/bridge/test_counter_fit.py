"""Each test feeds the timeline a faulty stream whose samples hold their own true index."""

from dataclasses import dataclass

import numpy as np
import pytest

from devices import protocol
from devices.bridge.counter_fit import FittedTimeline
from devices.bridge.outbox import Outbox
from devices.bridge.source import Block, Headset, Marker

RATE_HZ = 256
SAMPLE_S = 1 / RATE_HZ
START_S = 1.8e9
HEADSET = Headset(("Cz",), RATE_HZ)


@dataclass
class Placed:
    index: np.ndarray
    counter: np.ndarray
    time_s: np.ndarray
    stamps_s: np.ndarray
    markers: list
    warnings: list

    def worst_error_s(self, true_hz=RATE_HZ, latency_s=0.0, from_s=0):
        error_s = self.time_s - START_S - self.index / true_hz - latency_s
        return np.abs(error_s[self.index >= from_s * RATE_HZ]).max()

    @property
    def gaps(self):
        return [int(step) - 1 for step in np.diff(self.counter) if step != 1]


def packets(seconds, size=12, true_hz=RATE_HZ, jitter_s=0.005):
    """Yield true indices, true times and the time of arrival, which is at least 20 ms later."""
    rng, arrived_s = np.random.default_rng(0), 0
    for index in np.arange(int(seconds * true_hz) // size * size).reshape(-1, size):
        true_s = START_S + index / true_hz
        arrived_s = max(arrived_s, true_s[-1] + 0.02 + rng.exponential(jitter_s))
        yield index, true_s, arrived_s


def block(index, stamps_s, **known):
    return Block(index[:, None].astype("f4"), np.broadcast_to(stamps_s, len(index)), **known)


def place(arrivals):
    """Also checks that the server would take every frame."""
    runs, markers, warnings = [], [], []
    timeline, outbox = FittedTimeline(RATE_HZ, warnings.append), Outbox(HEADSET)
    hello = HEADSET.hello(outbox.stream)

    def take(new_runs, new_markers, now_s):
        runs.extend(new_runs)
        markers.extend(new_markers)
        outbox.add(new_runs, new_markers, 0)
        while outbox.unsent:
            protocol.check_frame(protocol.decode_frame(outbox.unsent.popleft().data), hello, now_s)

    for next_block, now_s in arrivals:
        take(*timeline.place(next_block, now_s), now_s)
    take(*timeline.finish(), now_s)
    steps = [np.arange(len(run.samples)) for run in runs]
    return Placed(
        np.concatenate([run.samples[:, 0] for run in runs]).astype(int),
        np.concatenate([run.first_sample + i for run, i in zip(runs, steps, strict=True)]),
        np.concatenate([r.start_s + i * r.period_s for r, i in zip(runs, steps, strict=True)]),
        np.concatenate([run.stamps_s for run in runs]),
        markers,
        warnings,
    )


def test_256_02_hz_for_30_minutes_stays_within_one_sample():
    stream = packets(1800, size=48, true_hz=256.02, jitter_s=0.003)
    placed = place((block(index, now_s), now_s) for index, _, now_s in stream)

    assert placed.gaps == []
    assert placed.worst_error_s(256.02, latency_s=0.02) < SAMPLE_S


@pytest.mark.parametrize("true_hz", [252, 260])
def test_a_rate_well_off_its_label_is_learnt(true_hz):
    stream = packets(60, true_hz=true_hz)
    placed = place((block(index, true_s), now_s) for index, true_s, now_s in stream)

    assert placed.gaps == []
    assert placed.worst_error_s(true_hz, from_s=15) < SAMPLE_S


def test_bursts_stamped_on_arrival_get_regular_times_and_keep_their_stamps():
    stream = list(packets(120, jitter_s=0.01))
    placed = place((block(index, now_s), now_s) for index, _, now_s in stream)

    assert placed.gaps == []
    assert placed.worst_error_s(latency_s=0.02) < SAMPLE_S
    np.testing.assert_array_equal(placed.stamps_s[::12], [now_s for *_, now_s in stream])


def test_swapped_stamps_are_put_in_order():
    stamps_s = START_S + np.arange(30 * RATE_HZ) / RATE_HZ
    for i in range(5, len(stamps_s) - 1, 17):
        stamps_s[[i, i + 1]] = stamps_s[[i + 1, i]]
    placed = place((block(index, stamps_s[index]), now_s) for index, _, now_s in packets(30))

    assert placed.gaps == []
    assert placed.worst_error_s() < SAMPLE_S / 2


def test_a_stall_that_catches_up_is_no_loss():
    def arrivals():
        for index, _, now_s in packets(30):
            now_s = START_S + 12 if 10 < now_s - START_S < 12 else now_s
            yield block(index, now_s), now_s

    placed = place(arrivals())
    assert placed.gaps == []
    assert placed.worst_error_s(latency_s=0.02) < SAMPLE_S


@pytest.mark.parametrize("step_s", [-2, 3 * 86400])
@pytest.mark.parametrize("clock_s", [0, -START_S + 500], ids=["our clock", "uptime"])
def test_both_sides_of_a_clock_step_stay_aligned(step_s, clock_s):
    placed = place(
        (block(index, true_s + clock_s + step_s * (index > 5125)), now_s)
        for index, true_s, now_s in packets(40)
    )

    assert len(placed.index) == 40 * RATE_HZ // 12 * 12
    assert placed.worst_error_s(latency_s=0.02 if clock_s else 0) < SAMPLE_S


@pytest.mark.parametrize("on_arrival", [False, True])
def test_a_lost_packet_is_a_gap_and_later_samples_do_not_shift(on_arrival):
    placed = place(
        (block(index, now_s if on_arrival else true_s), now_s)
        for index, true_s, now_s in packets(40)
        if index[0] not in (2400, 2460, 6000)
    )

    assert placed.gaps == [12, 12, 12]
    np.testing.assert_array_equal(placed.counter, placed.index)
    assert placed.worst_error_s(latency_s=0.02 * on_arrival) < SAMPLE_S


def test_the_headsets_counter_finds_a_loss_too_small_for_the_stamps():
    def arrivals():
        for index, _, now_s in packets(20, jitter_s=0.01):
            index = index[index != 3005]
            yield block(index, now_s, lost=(index == 3006).astype(int)), now_s

    placed = place(arrivals())
    assert placed.gaps == [1]
    np.testing.assert_array_equal(placed.counter, placed.index)


def test_a_counter_that_restarts_is_no_loss():
    placed = place(
        (block(index, now_s, lost=200 * (index == 3000)), now_s) for index, _, now_s in packets(20)
    )
    assert placed.gaps == []


def test_a_loss_longer_than_the_counter_wraps_is_measured_by_time():
    placed = place(
        (block(index, true_s, lost=600 % 256 * (index == 3600)), now_s)
        for index, true_s, now_s in packets(30)
        if not 3000 <= index[0] < 3600
    )
    assert placed.gaps == [600]


def test_data_that_stops_shows_as_missing_samples():
    placed = place(
        (block(index, true_s), now_s)
        for index, true_s, now_s in packets(60)
        if not 2400 <= index[0] < 12000
    )
    assert placed.gaps == [9600]
    assert placed.worst_error_s() < SAMPLE_S / 2


def test_data_that_slows_to_10_hz_shows_as_missing_samples_and_recovers():
    def arrivals():
        for index, true_s, now_s in packets(30, size=1):
            if not 2560 <= index[0] < 5120 or index[0] % 26 == 0:
                yield block(index, true_s), now_s

    placed = place(arrivals())
    np.testing.assert_array_equal(placed.counter, placed.index)


def test_twice_the_declared_rate_never_runs_ahead_of_the_clock():
    stream = packets(30, true_hz=512)
    placed = place((block(index, true_s), now_s) for index, true_s, now_s in stream)
    assert placed.worst_error_s(512) < 1.1


def marked(eeg_clock_s, marker_clock_s):
    return place(
        (
            block(
                index,
                true_s + eeg_clock_s,
                markers=(Marker(true_s[0] + marker_clock_s, "t"),) * (index[0] in (1200, 2400)),
            ),
            now_s,
        )
        for index, true_s, now_s in packets(12)
    )


def test_markers_on_the_same_foreign_clock_as_the_eeg_land_on_their_samples():
    placed = marked(-1e9, -1e9)
    onsets_s = [marker.stamp_s for marker in placed.markers]
    np.testing.assert_allclose(onsets_s, placed.time_s[[1200, 2400]], rtol=0, atol=SAMPLE_S / 2)


def test_markers_on_an_unknown_clock_are_left_out_with_one_message():
    placed = marked(0, -1e9)
    assert placed.markers == []
    [warning] = placed.warnings
    assert "the clocks differ" in warning


def test_an_event_in_a_marker_channel_gets_the_fitted_time_of_its_sample():
    placed = place(
        (block(index, now_s, codes={3: "2"} if index[0] == 1200 else {}), now_s)
        for index, _, now_s in packets(10)
    )
    assert placed.markers == [Marker(pytest.approx(placed.time_s[1203], abs=1e-5), "2")]
