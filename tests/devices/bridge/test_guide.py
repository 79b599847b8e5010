"""The questions that lead to one headset. Bluetooth and the boards are stand-ins."""

import json
from types import SimpleNamespace

import pytest
from bleak import BleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason
from click.testing import CliRunner

from cbci_web.cli import main
from devices.bridge import board_faults, boards, guide, terminal


class Room:
    """`in_range` has names with the strongest signal last. `opened` is what BrainFlow was given."""

    def __init__(self, config):
        self.config, self.in_range, self.opened, self.scans = config, [], [], 0

    async def discover(self, scan_s, return_adv):
        self.scans += 1
        return {
            n: (SimpleNamespace(name=None), SimpleNamespace(local_name=name, rssi=n - 90))
            for n, name in enumerate(self.in_range)
        }

    def open(self, board):
        given = json.loads(board.input_json)
        keys = "serial_port", "mac_address", "serial_number"
        self.opened.append(
            (boards.board_name(str(board.board_id)), *filter(None, map(given.get, keys)))
        )

    def bridge(self, *arguments, typed=None):
        runner = CliRunner(env={"CBCI_BRIDGE_CONFIG": str(self.config)})
        return runner.invoke(main, ["bridge", *arguments], input=typed, catch_exceptions=False)


@pytest.fixture
def room(tmp_path, monkeypatch):
    room = Room(tmp_path / "bridge.json")
    paired = {"server": "http://127.0.0.1:1", "token": "t", "source": {"kind": "simulate"}}
    room.config.write_text(json.dumps(paired))
    monkeypatch.setattr(BleakScanner, "discover", room.discover)
    monkeypatch.setattr(boards._brainflow().BoardShim, "prepare_session", lambda b: room.open(b))
    monkeypatch.setattr(terminal, "stream", lambda *arguments: None)
    monkeypatch.setattr(guide, "_can_ask", lambda: True)
    return room


def test_of_two_muses_the_person_confirms_theirs_once(room):
    room.in_range = ["Muse-1A2B", None, "Loudspeaker", "MuseS-9F00"]
    first = room.bridge("--brainflow", "muse-2", typed="2\n")
    room.bridge()

    assert "1. MuseS-9F00\n  2. Muse-1A2B\n  3. None of these" in first.output
    assert room.opened == [("muse_2", "Muse-1A2B")] * 2
    assert (room.scans, json.loads(room.config.read_text())["version"]) == (1, 1)


@pytest.mark.parametrize(
    ("in_range", "typed", "message"),
    [
        ([], None, "was not found"),
        (["Ganglion-77aa"], "2\n", "was not found"),
        (["Simblee", "Simblee"], "1\n", "Give yours with --mac-address"),
    ],
)
def test_a_headset_that_is_not_surely_theirs_is_not_opened(room, in_range, typed, message):
    room.in_range = in_range
    result = room.bridge("--brainflow", "ganglion_native", typed=typed)
    assert (result.exit_code, room.opened) == (1, [])
    assert message in result.output


def test_a_script_gets_the_only_muse_in_range_but_never_one_of_two(room, monkeypatch):
    monkeypatch.setattr(guide, "_can_ask", lambda: False)
    room.in_range = ["Muse-1A2B"]
    assert "Found Muse-1A2B" in room.bridge("--brainflow", "muse_2").output
    room.in_range += ["Muse-9F00"]
    assert room.bridge("--brainflow", "muse_2").exit_code == 1
    assert room.opened == [("muse_2", "Muse-1A2B")]


def test_an_address_needs_no_search(room):
    room.bridge("--brainflow", "muse_2", "--mac-address", "00:55:DA:B0:00:01")
    assert (room.scans, room.opened) == (0, [("muse_2", "00:55:DA:B0:00:01")])


def test_a_muse_behind_a_dongle_is_named_by_its_wearer(room):
    room.bridge("--brainflow", "muse_2_bled", "--serial-port", "COM4", typed="Muse-1A2B\n")
    assert room.opened == [("muse_2_bled", "COM4", "Muse-1A2B")]


def test_bluetooth_that_is_off_is_named_and_does_not_waste_the_code(room, monkeypatch):
    async def discover(scan_s, return_adv):
        reason = BleakBluetoothNotAvailableReason.POWERED_OFF
        raise BleakBluetoothNotAvailableError("Bluetooth is turned off", reason)

    monkeypatch.setattr(BleakScanner, "discover", discover)
    output = room.bridge("--code", "A", "--brainflow", "muse_s").output
    assert "Bluetooth cannot be used (Bluetooth is turned off)" in output
    assert "code has not been used" in output


def test_an_athena_is_offered(room):
    room.in_range = ["MuseS-9F00"]
    assert "3. Muse S Athena" in room.bridge("--choose", typed="3\n1\n").output
    assert room.opened == [("muse_s_athena", "MuseS-9F00")]


def test_on_macos_a_cytons_port_is_suggested(room, monkeypatch):
    monkeypatch.setattr(board_faults, "system", lambda: "darwin")
    monkeypatch.setattr(board_faults, "dongle_ports", lambda: ["/dev/cu.usbserial-DM03"])
    assert "such as /dev/cu.usbserial" in room.bridge("--choose", typed="5\n\n").output
    assert room.opened == [("cyton", "/dev/cu.usbserial-DM03")]
