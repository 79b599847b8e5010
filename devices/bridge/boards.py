"""EEG from the boards that BrainFlow drives: Muse, OpenBCI, Unicorn and others."""

import asyncio
import difflib
import importlib.resources
import re
import sys
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.bridge import board_faults
from devices.bridge.clock import Clock, steady_time
from devices.bridge.package_numbers import package_counter
from devices.bridge.source import FRAME_S, Block, Headset, SourceError, channel_names

# After this many empty reads in a row, which take 5 s, the board is opened again.
EMPTY_READS = 10
# Options that name one headset. Without one, opening a board again could find somebody else's.
_IDENTITIES = ("mac_address", "serial_number", "ip_address")
# These are tied to their dongle or paired with the computer.
_IDENTIFIED_BOARDS = ("cyton", "cyton_daisy", "unicorn")


def board_ids() -> dict[str, int]:
    """BrainFlow's boards, by names such as `muse_2` and `cyton_daisy`."""
    boards = _brainflow().BoardIds
    return {b.name.lower().replace("_board", ""): int(b) for b in boards if b != boards.NO_BOARD}


class BoardSource:
    """Connects at once, but starts the board only when `blocks` is read. Close it afterwards.

    `options` are fields of BrainFlow's `BrainFlowInputParams`, such as `serial_port`.
    """

    exact = False

    def __init__(
        self, board: str, options: Mapping[str, str] | None = None, *, clock: Clock = steady_time
    ) -> None:
        self._clock, self._name = clock, board_name(board)
        self._options = dict(options or {})
        if port := self._options.get("serial_port"):
            self._options["serial_port"] = board_faults.usable_port(port)
        shim, params = _brainflow().BoardShim, _parameters(self._options)
        with self._plain_errors():
            self.board = shim(board_ids()[self._name], params)
            self._rows = shim.get_board_descr(self.board.get_board_id())
            # A played file has the layout of the board that recorded it.
            self._layout = board_name(str(self.board.get_board_id()))
            self._counter = package_counter(self._layout)
            self.headset = _headset(self._rows, simulated=self._layout == "synthetic")
            self.board.prepare_session()

    async def blocks(self) -> AsyncIterator[Block]:
        with self._plain_errors():
            await asyncio.to_thread(self.board.start_stream)
            empty_reads = 0
            while True:
                await asyncio.sleep(FRAME_S)
                if (table := self.board.get_board_data()).size:
                    empty_reads = 0
                    yield self._block(table)
                elif (empty_reads := empty_reads + 1) >= EMPTY_READS and self._is_identified:
                    # BrainFlow neither reports nor mends a lost link. Its reads are just empty.
                    await self._wait_for_return()
                    empty_reads = 0

    def close(self) -> None:
        with suppress(_brainflow().BrainFlowError):
            self.board.release_session()

    @property
    def _is_identified(self) -> bool:
        return self._name in _IDENTIFIED_BOARDS or any(map(self._options.get, _IDENTITIES))

    async def _wait_for_return(self) -> None:
        self._counter = package_counter(self._layout)  # the headset starts to count afresh
        while True:
            with suppress(_brainflow().BrainFlowError):
                return await asyncio.to_thread(self._reopen)
            await asyncio.sleep(FRAME_S)

    def _reopen(self) -> None:
        self.close()
        self.board.prepare_session()
        self.board.start_stream()

    def _block(self, table: NDArray[np.float64]) -> Block:
        rows, lost, early = self._rows, None, None
        if self._counter:
            packages = table[rows["package_num_channel"]]
            lost = self._counter.lost_before(packages)
            early = self._counter.early_stamps(packages, lost)
        markers = table[rows["marker_channel"]]
        return Block(
            table[[*rows["eeg_channels"], *_eye_rows(rows)]].T.astype(np.float32),
            table[rows["timestamp_channel"]],
            to_bridge_s=self._clock() - time.time(),
            lost=lost,
            codes={int(i): f"{markers[i]:.15g}" for i in np.flatnonzero(markers)},
            early=early,
        )

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except _brainflow().BrainFlowError as error:
            advice = board_faults.explain(self._name, self._options, str(error))
            raise SourceError(f"BrainFlow cannot use {self._name} ({error}). {advice}") from None


def _headset(rows: dict[str, Any], simulated: bool) -> Headset:
    if not (count := len(rows.get("eeg_channels", ()))):
        raise SourceError(f"{rows['name']} has no EEG channel.")
    labels = rows["eeg_names"].split(",") if "eeg_names" in rows else [""] * count
    labels += [f"EOG {number}" for number, _ in enumerate(_eye_rows(rows), 1)]
    rate_hz = rows["sampling_rate"]
    return Headset(channel_names(labels), rate_hz, model=rows["name"], simulated=simulated)


def _eye_rows(rows: dict[str, Any]) -> list[int]:
    """A general-purpose board lists each input as both EEG and EOG, and those are taken as EEG."""
    return [row for row in rows.get("eog_channels", ()) if row not in rows["eeg_channels"]]


def board_name(text: str) -> str:
    wanted, boards = re.sub(r"[-_ ]|board", "", text.lower()), board_ids()
    for name, number in boards.items():
        if wanted == name.replace("_", "") or text.strip() == str(number):
            return name
    nearest = difflib.get_close_matches(wanted, boards) or sorted(boards)
    raise SourceError(f"BrainFlow has no board {text!r}. Try one of: {', '.join(nearest)}.")


def _parameters(options: Mapping[str, str]) -> Any:
    params = _brainflow().BrainFlowInputParams()
    for key, text in options.items():
        if key not in vars(params):
            raise SourceError(f"BrainFlow has no option {key!r}. It has {', '.join(vars(params))}.")
        if key == "master_board":
            params.master_board = board_ids()[board_name(text)]
        elif isinstance(getattr(params, key), str):
            setattr(params, key, text)
        elif text.isdecimal():
            setattr(params, key, int(text))
        else:
            raise SourceError(f"BrainFlow's {key} is a whole number, not {text!r}.")
    return params


def _brainflow() -> Any:
    try:
        from brainflow import board_shim
    except ImportError:
        raise SourceError(
            "BrainFlow is not installed. Install the bridge with the line on its help page, "
            "or add it with: pip install brainflow bleak"
        ) from None
    if sys.version_info < (3, 12):
        # BrainFlow looks for its library by its module's name, which these Pythons refuse, and
        # then falls back on pkg_resources, which setuptools no longer ships.
        board_shim.files = lambda _: importlib.resources.files("brainflow")
    try:
        board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise SourceError(f"BrainFlow cannot load its library on this computer: {error}") from None
    return board_shim
