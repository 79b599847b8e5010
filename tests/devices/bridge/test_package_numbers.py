"""A Muse that loses packets, with the numbers and stamps that BrainFlow gives it."""

import time
from contextlib import closing

import numpy as np
import pytest

from devices.bridge.boards import BoardSource
from devices.bridge.counter_fit import FittedTimeline
from devices.bridge.source import FRAME_S

RATE_HZ = 256
LATENCY_S = 0.02


def classic(lost, seconds=40):
    """Yield (arrival, package number, true indices, stamps) for each package that arrives.

    BrainFlow spreads the 12 stamps evenly from the previous package's arrival to this one's.
    """
    rng, before_s = np.random.default_rng(0), LATENCY_S - 1 / RATE_HZ
    for number, index in enumerate(np.arange(seconds * RATE_HZ // 12 * 12).reshape(-1, 12)):
        if number not in lost:
            arrived_s = max(before_s, index[-1] / RATE_HZ + LATENCY_S + rng.exponential(0.005))
            stamps_s = np.linspace(before_s, arrived_s, 13)[1:]
            yield arrived_s, (number + 65400) % 2**16, index, stamps_s
            before_s = arrived_s


def athena(lost, size, seconds=40):
    """Blocks come in bursts. BrainFlow counts a block's stamps on from the previous arrival."""
    rng, before_s = np.random.default_rng(0), LATENCY_S - 1 / RATE_HZ
    packets = np.arange(seconds * RATE_HZ).reshape(-1, 4, size)
    for packet, blocks in enumerate(packets):
        arrived_s = max(before_s, blocks.max() / RATE_HZ + LATENCY_S + rng.exponential(0.005))
        for index in blocks:
            if (number := index[0] // size) not in lost:
                stamps_s = np.minimum(before_s + np.arange(1, size + 1) / RATE_HZ, arrived_s)
                yield arrived_s, packet << 8 | number % 256, index, stamps_s
                before_s = arrived_s


@pytest.fixture
def place(tmp_path):
    """Give each sample's true index, its counter and the error of its time."""

    def place(board, packages, split=False):
        (tmp_path / "empty.csv").write_text("0\n")
        options = {"file": str(tmp_path / "empty.csv"), "master_board": board}
        start_s, timeline, runs = time.time(), FittedTimeline(RATE_HZ, pytest.fail), []
        with closing(BoardSource("playback_file", options, clock=time.time)) as source:
            layout = source.board.get_board_descr(source.board.get_board_id())
            arrivals_s, columns = [], []
            for arrived_s, number, index, stamps_s in packages:
                table = np.zeros((layout["num_rows"], len(index)))
                table[layout["package_num_channel"]], table[1] = number, index
                table[layout["timestamp_channel"]] = start_s + stamps_s
                arrivals_s += [arrived_s] * len(index)
                columns.append(table)
            reads_s = np.arange(FRAME_S, arrivals_s[-1] + FRAME_S, FRAME_S)
            ends = np.searchsorted(arrivals_s, reads_s[:-1]) - (5 if split else 0)
            for read_s, table in zip(reads_s, np.hsplit(np.hstack(columns), ends), strict=True):
                if table.size:
                    runs += timeline.place(source._block(table), start_s + read_s)[0]
        runs += timeline.finish()[0]
        index = np.concatenate([run.samples[:, 0] for run in runs])
        each = [run[i : i + 1] for run in runs for i in range(len(run.samples))]
        times_s = np.array([one.start_s for one in each]) - start_s - LATENCY_S
        return index, [one.first_sample for one in each], np.abs(times_s - index / RATE_HZ)

    return place


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 12, 40, 200])
@pytest.mark.parametrize("board", ["muse_2", "muse_s_bled"])
def test_samples_after_a_loss_keep_their_times(place, board, count):
    index, counter, error_s = place(board, classic(range(300, 300 + count)))

    np.testing.assert_array_equal(counter, index)
    assert error_s.max() < 1 / RATE_HZ


@pytest.mark.parametrize("split", [False, True], ids=["whole", "read ends inside a package"])
@pytest.mark.parametrize("first", [*range(5, 16), *range(300, 311)])
def test_a_loss_may_fall_anywhere_in_a_read(place, first, split):
    index, counter, error_s = place("muse_2", classic(range(first, first + 4), 20), split)

    np.testing.assert_array_equal(counter, index)
    assert error_s.max() < 1 / RATE_HZ


@pytest.mark.parametrize("kept", [2, 4])
def test_a_link_that_loses_most_packets_keeps_time(place, kept):
    lost = {number for number in range(100, 800) if number % kept}
    index, counter, error_s = place("muse_2016", classic(lost))

    np.testing.assert_array_equal(counter, index)
    assert error_s.max() < 2 / RATE_HZ


@pytest.mark.parametrize("count", [1, 2, 8, 50, 300])
@pytest.mark.parametrize("size", [2, 4])
def test_an_athena_keeps_its_times_with_either_size_of_block(place, size, count):
    index, counter, error_s = place("muse_s_athena", athena(range(1002, 1002 + count), size))

    np.testing.assert_array_equal(counter, index)
    assert error_s.max() < 1 / RATE_HZ
