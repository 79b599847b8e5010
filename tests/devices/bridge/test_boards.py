import asyncio
import ctypes
import json
import os
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from devices.bridge import board_faults, boards
from devices.bridge.boards import BoardSource
from devices.bridge.client import Bridge
from devices.bridge.clock import steady_time
from devices.bridge.package_numbers import package_counter
from devices.bridge.source import SourceError


async def test_the_synthetic_board_streams_with_its_markers_and_says_it_is_simulated(server):
    with closing(BoardSource("Synthetic")) as source:
        bridge = Bridge(server.url, "t", source)
        running = asyncio.create_task(bridge.run())
        await server.until(lambda: bridge.samples_sent)
        marked_s = steady_time()
        source.board.insert_marker(2)
        await server.until(lambda: bridge.samples_sent > 400)
        bridge.stop()
        await running

    hello = server.hellos[0]
    assert (hello.channels[:3], hello.rate_hz, hello.simulated) == (("Fz", "C3", "Cz"), 250, True)
    assert server.samples.shape == (bridge.samples_stored, 16)
    [event] = server.events
    assert (event.code, event.onset_s) == ("2", pytest.approx(marked_s, abs=0.25))


async def test_a_played_cyton_file_keeps_its_gap_across_the_counters_wrap(server, tmp_path):
    index = np.delete(np.arange(400), np.s_[250:262])
    table = np.zeros((len(index), 24))
    table[:, 0], table[:, 1], table[:, 22] = index % 256, index, time.time() + index / 250
    np.savetxt(tmp_path / "cyton.csv", table, fmt="%.6f", delimiter="\t")
    options = {"file": str(tmp_path / "cyton.csv"), "master_board": "cyton"}
    with closing(BoardSource("playback-file", options)) as source:
        bridge = Bridge(server.url, "t", source)
        running = asyncio.create_task(bridge.run())
        await server.until(lambda: bridge.samples_sent > 310)
        bridge.stop()
        await running

    for frame in server.sample_frames:
        assert frame.first_sample == frame.samples[0, 0]
    np.testing.assert_array_equal(server.samples[:310, 0], index[:310])


@pytest.mark.parametrize(
    ("board", "packages", "lost"),
    [
        ("cyton", [254, 255, 0, 1], 0),
        ("cyton", [254, 255, 3, 4], 3),
        ("cyton_daisy", [252, 254, 0, 2], 0),
        ("cyton_daisy", [252, 254, 4, 6], 2),
        ("muse_2", [65535, 65535, 0, 0], 0),
        ("muse_2", [65535, 65535, 1, 1], 12),
        ("muse_s_athena", [0x07FF, 0x07FF, 0x0900, 0x0900], 0),
        ("muse_s_athena", [0x07FF, 0x07FF, 0x0902, 0x0902], 4),
    ],
)
def test_package_numbers_that_skip_or_wrap_give_the_samples_lost(board, packages, lost):
    counter, packages = package_counter(board), np.array(packages, float)
    found = [*counter.lost_before(packages[:2]), *counter.lost_before(packages[2:])]
    assert found == [0, 0, lost, 0]


def test_a_boards_own_eye_inputs_follow_its_eeg(tmp_path):
    (tmp_path / "galea.csv").write_text("0\n")
    options = {"file": str(tmp_path / "galea.csv"), "master_board": "galea"}
    with closing(BoardSource("playback-file", options)) as source:
        block = source._block(np.arange(64.0)[:, None])
    assert source.headset.channels[16:] == ("EOG 1", "EOG 2")
    assert block.samples[0, 16:].tolist() == [5, 6]


def test_a_board_may_be_given_by_number():
    with closing(BoardSource("-1")) as source:
        assert source.headset.model == "Synthetic"


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        ("mose2", {}, "no board 'mose2'.*muse_2"),
        ("cyton", {}, "cannot use cyton.*port"),
        ("callibri_ecg", {}, "no EEG channel"),
        ("ant_neuro_ee_221", {}, "16000 samples a second"),
        ("synthetic", {"port": "1"}, "no option 'port'"),
        ("synthetic", {"timeout": "soon"}, "whole number"),
    ],
)
def test_a_board_that_cannot_be_used_gets_a_plain_message(board, options, message):
    with pytest.raises(SourceError, match=message):
        BoardSource(board, options)


def test_without_brainflow_the_message_says_how_to_add_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(SourceError, match="pip install brainflow"):
        BoardSource("synthetic")


class Range:
    """Takes the real synthetic board out of range: its reads are empty, and it cannot be opened."""

    def __init__(self, board, monkeypatch):
        self.is_near, self.failed_openings, self.empty_reads = True, 0, 0
        self._board, self._prepare, self._read = board, board.prepare_session, board.get_board_data
        monkeypatch.setattr(board, "prepare_session", self._prepare_session)
        monkeypatch.setattr(board, "get_board_data", self._get_board_data)
        monkeypatch.setattr(boards, "FRAME_S", 0.02)

    def leave(self):
        self.is_near = False
        self._board.stop_stream()

    def _prepare_session(self):
        if not self.is_near:
            self.failed_openings += 1
            raise boards._brainflow().BrainFlowError("unable to prepare streaming session", 7)
        self._prepare()

    def _get_board_data(self):
        table = self._read()
        self.empty_reads += not table.size
        return table


async def test_a_headset_that_comes_back_into_range_is_opened_again(server, monkeypatch):
    with closing(BoardSource("synthetic", {"serial_number": "Mine"})) as source:
        headset = Range(source.board, monkeypatch)
        bridge = Bridge(server.url, "t", source)
        running = asyncio.create_task(bridge.run())
        await server.until(lambda: bridge.samples_sent)
        headset.leave()
        await server.until(lambda: headset.failed_openings >= 20)
        headset.is_near, before = True, bridge.samples_sent
        await server.until(lambda: bridge.samples_sent > before + 100)
        bridge.stop()
        await running

    assert len(server.hellos) == 1
    last = server.sample_frames[-1]
    assert last.first_sample + len(last.samples) > len(server.samples)  # the absence is a gap
    assert last.start_s == pytest.approx(last.stamps_s[0], abs=0.25)


async def test_a_board_that_names_no_headset_is_not_opened_again(server, monkeypatch):
    """Its search could find somebody else's."""
    with closing(BoardSource("synthetic")) as source:
        headset = Range(source.board, monkeypatch)
        bridge = Bridge(server.url, "t", source)
        running = asyncio.create_task(bridge.run())
        await server.until(lambda: bridge.samples_sent)
        headset.leave()
        await server.until(lambda: headset.empty_reads > 3 * boards.EMPTY_READS)
        bridge.stop()
        await running

    assert headset.failed_openings == 0


@pytest.fixture
def refused(monkeypatch):
    """`refused(system, code)` has BrainFlow fail as it does there. It gives the ports tried."""
    brainflow, ports = boards._brainflow(), []

    def refuse(system, code="GENERAL_ERROR", missing=None):
        def prepare_session(board):
            ports.append(json.loads(board.input_json)["serial_port"])
            raise brainflow.BrainFlowError("no session", brainflow.BrainFlowExitCodes[code])

        def load(path):
            if missing:
                raise OSError(f"{missing}: cannot open shared object file: No such file")

        monkeypatch.setattr(board_faults, "system", lambda: system)
        monkeypatch.setattr(brainflow.BoardShim, "prepare_session", prepare_session)
        monkeypatch.setattr(ctypes, "CDLL", load)
        return ports

    return refuse


@pytest.mark.parametrize(
    ("board", "fault", "message"),
    [
        ("unicorn", ("darwin", "UNSUPPORTED_BOARD_ERROR"), "no Unicorn driver for macOS"),
        ("unicorn", ("linux", "GENERAL_ERROR", "libbluetooth.so.3"), "apt install libbluetooth3"),
        ("unicorn", ("linux", "GENERAL_ERROR", "libother.so"), "does not load.*libother"),
        ("unicorn", ("win32", "BOARD_NOT_READY_ERROR"), "paired with this computer"),
        ("muse_2", ("linux", "GENERAL_ERROR", "libdbus-1.so.3"), "apt install libdbus-1-3"),
        ("muse_s_athena", ("win32", "UNABLE_TO_OPEN_PORT_ERROR"), "no Bluetooth adapter"),
        ("muse_s", ("linux", "BOARD_NOT_READY_ERROR"), "switched on"),
        ("cyton", ("darwin", "INVALID_ARGUMENTS_ERROR"), "--serial-port /dev/cu.usbserial"),
    ],
)
def test_a_board_that_does_not_open_gets_its_real_cause(refused, board, fault, message):
    refused(*fault)
    with pytest.raises(SourceError, match=message):
        BoardSource(board)


def test_on_macos_a_cyton_is_opened_by_the_port_that_works(refused):
    ports = refused("darwin", "UNABLE_TO_OPEN_PORT_ERROR")
    with pytest.raises(SourceError, match=r"There is no port /dev/cu\.usbserial-A"):
        BoardSource("cyton", {"serial_port": "/dev/tty.usbserial-A"})
    assert ports == ["/dev/cu.usbserial-A"]


def test_a_port_that_is_forbidden_is_named(refused, tmp_path, monkeypatch):
    refused("linux", "UNABLE_TO_OPEN_PORT_ERROR")
    (port := tmp_path / "ttyUSB0").touch()
    monkeypatch.setattr(os, "access", lambda path, mode: path != str(port))
    with pytest.raises(SourceError, match=r"You may not use .*dialout"):
        BoardSource("cyton", {"serial_port": str(port)})
