"""Tests against real LSL outlets. test_lsl.py runs them where liblsl can reach no network."""

import asyncio
import gc
import itertools
import json
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from click.testing import CliRunner

from cbci_web.cli import main
from devices.bridge import lsl, terminal
from devices.bridge.client import Bridge
from devices.bridge.source import SourceError

RATE_HZ = 256


@pytest.fixture(autouse=True)
def pylsl(monkeypatch):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run these through test_lsl.py"
    monkeypatch.setattr(lsl, "SEARCH_S", 0.3)
    # An earlier test's outlet lives until it is collected. If it ended between two listings, the
    # numbers in the list would change.
    gc.collect()
    return lsl._pylsl()


def outlet(
    pylsl, name, count, channels=(), rate_hz=RATE_HZ, kind="EEG", number="float32", source=None
):
    info = pylsl.StreamInfo(name, kind, count, rate_hz, number, name if source is None else source)
    parent = info.desc().append_child("channels")
    for channel in channels:
        node = parent.append_child("channel")
        for key, value in zip(("label", "type", "unit"), channel, strict=True):
            node.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


@pytest.mark.parametrize("eeg_in_unix_time", [False, True])
async def test_eeg_and_markers_arrive_aligned_in_microvolts(server, pylsl, eeg_in_unix_time):
    name = f"Headset {eeg_in_unix_time}"
    channels = [
        ("Cz", "EEG", "volts"),
        ("X", "Accelerometer", "g"),
        ("Pz", "EEG", "millivolts"),
        ("Right AUX", "EEG", "microvolts"),
    ]
    eeg = outlet(pylsl, name, 4, channels)
    cues = outlet(pylsl, f"Cues of {name}", 1, rate_hz=0, kind="Markers", number="string")
    source = lsl.LslSource(name, f"Cues of {name}")
    assert not eeg.have_consumers()
    bridge = Bridge(server.url, "t", source)
    running = asyncio.create_task(bridge.run())
    await server.until(lambda: eeg.have_consumers() and cues.have_consumers())

    start_s = pylsl.local_clock()
    shift_s = time.time() - start_s if eeg_in_unix_time else 0
    for i in [*range(120), *range(132, 480)]:
        await server.until(lambda i=i: pylsl.local_clock() >= start_s + i / RATE_HZ)
        eeg.push_sample([i * 1e-6, 9.8, i * 1e-3, 0], start_s + shift_s + i / RATE_HZ)
        if i == 200:
            cues.push_sample(["target"], start_s + i / RATE_HZ)
    await server.until(lambda: bridge.samples_sent == 468)
    bridge.stop()
    await running

    assert (server.hellos[0].channels, server.hellos[0].model) == (("Cz", "Pz"), name)
    assert server.sample_frames[0].stamps_s[0] == start_s + shift_s
    assert len(server.samples) == 468
    for frame in server.sample_frames:
        np.testing.assert_allclose(frame.samples[0], frame.first_sample, atol=1e-3)
    assert [(e.code, server.sample_at(e.onset_s)) for e in server.events] == [("target", 200)]


def test_eye_channels_are_kept_under_names_that_say_so(pylsl):
    channels = [
        ("Cz", "EEG", ""),
        ("VEOG", "EEG", ""),
        ("EXG1", "EOG", ""),
        ("MarkerIndex", "", ""),
    ]
    _outlet = outlet(pylsl, "Eyes", 4, channels)
    assert lsl.LslSource("Eyes").headset.channels == ("Cz", "VEOG", "EOG EXG1")


def test_channels_without_a_description_are_numbered(pylsl):
    _outlet = outlet(pylsl, "Bare", 2)
    assert lsl.LslSource("Bare").headset.channels == ("EEG 1", "EEG 2")


def test_streams_that_cannot_be_used_get_a_plain_message(pylsl):
    _outlets = [
        outlet(pylsl, "Short", 5, [("Cz", "EEG", ""), ("Pz", "EEG", "")]),
        outlet(pylsl, "Slow", 2, rate_hz=10),
        outlet(pylsl, "Text", 1, number="string"),
        outlet(pylsl, "Twin", 2),
        outlet(pylsl, "Twin", 2),
    ]
    for name, message in [
        ("Short", "names 2 channels and sends 5"),
        ("Slow", "10 samples a second"),
        ("Text", "holds text"),
        ("Twin", "2 LSL streams are named"),
        ("Absent", "No LSL stream is named 'Absent'.*'Slow'"),
    ]:
        with pytest.raises(SourceError, match=message):
            lsl.LslSource(name)


async def test_a_stream_can_be_picked_from_a_list(server, pylsl, tmp_path):
    _outlets = outlet(pylsl, "A mine", 2), outlet(pylsl, "A motion", 3, kind="Accelerometer")
    await server.refuse("stop", "That is all.")
    arguments = ["bridge", "--server", server.url, "--token", "t", "--lsl"]
    runner = CliRunner(env={"CBCI_BRIDGE_CONFIG": str(tmp_path / "bridge.json")})
    result = await asyncio.to_thread(runner.invoke, main, arguments, input="1\n")

    assert "1. A mine (2 channels, 256 Hz) on this computer" in result.output
    assert "A motion" not in result.output
    assert server.hellos[0].model == "A mine"


PROGRAM = """
import socket, sys, time, pylsl
name, source, label, computer, value = sys.argv[1:]
if computer:
    socket.sethostname(computer)
info = pylsl.StreamInfo(name, "EEG", 1, 256, "float32", source)
info.set_channel_labels([label])
outlet = pylsl.StreamOutlet(info)
print("up", flush=True)
for _ in range(6000):
    outlet.push_sample([float(value)])
    time.sleep(0.01)
"""
MINE, THEIRS, RESTARTED = 1, 2, 3


@contextmanager
def program(name, value, source="openbcigui", label="Cz", computer="", uptime_s=0):
    """A headset's program that sends `value`. Another computer has its own name or clock."""
    own_clock = ["--time", f"--monotonic={uptime_s}", "--kill-child"]
    apart = ["unshare", "--uts", *(own_clock if uptime_s else [])]
    arguments = [sys.executable, "-c", PROGRAM, name, source, label, computer, str(value)]
    with subprocess.Popen([*apart, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "up\n"
            yield process
        finally:
            process.kill()


class Reader:
    def __init__(self, name):
        self.source, self.values = lsl.LslSource(name), set()

    def until(self, condition):
        for _ in range(1000):
            self.values.update(self.source._pull().samples[:, 0].tolist())
            if condition():
                return
            time.sleep(0.01)
        raise AssertionError(f"the condition never held, with {self.values}")

    def until_it_has(self, value):
        self.until(lambda: value in self.values)

    def until_it_could_have_moved(self, pylsl, name):
        """Wait until a new inlet has had 300 samples of the other stream."""
        [info] = pylsl.resolve_byprop("name", name, timeout=10)
        witness, stamps = pylsl.StreamInlet(info), []
        self.until(lambda: stamps.extend(witness.pull_chunk()[1]) or len(stamps) > 300)


@pytest.mark.parametrize("other", [{"computer": "neighbour"}, {"uptime_s": 5000}], ids=str)
def test_a_stream_is_followed_through_a_restart_but_not_to_another_computer(pylsl, other):
    name = f"obci_eeg1 {next(iter(other))}"
    with program(name, MINE) as mine:
        reader = Reader(name)
        reader.until_it_has(MINE)
        with program(name, THEIRS, **other):
            mine.kill()
            mine.wait()
            reader.until_it_could_have_moved(pylsl, name)
            assert reader.values == {MINE}
            with program(name, RESTARTED):
                reader.until_it_has(RESTARTED)
    assert reader.values == {MINE, RESTARTED}


def test_a_stream_is_not_followed_to_one_that_ran_beside_it(pylsl):
    with program("Shared", MINE) as mine:
        reader = Reader("Shared")
        reader.until_it_has(MINE)
        with program("Shared", THEIRS):
            mine.kill()
            with pytest.raises(SourceError, match=r"has ended.*may be somebody else's"):
                reader.until_it_has(THEIRS)
    assert reader.values == {MINE}


def test_a_headset_with_an_id_of_its_own_may_restart_before_the_meeting(pylsl):
    source = "Muse00:55:DA:B0:00:01"
    with program("Early", MINE, source):
        reader = Reader("Early")
    with program("Early", RESTARTED, source):
        reader.until_it_has(RESTARTED)
    assert reader.values == {RESTARTED}


def test_a_stream_that_returns_with_other_channels_is_not_followed(pylsl):
    with program("Changed", MINE):
        reader = Reader("Changed")
        reader.until_it_has(MINE)
    reader.until(lambda: reader.source._eeg._search)
    with program("Changed", RESTARTED, label="Oz"), pytest.raises(SourceError, match="other chan"):
        reader.until_it_has(RESTARTED)


@pytest.fixture
def bridge(tmp_path, monkeypatch):
    """Runs the command on a computer that is paired. `streamed` holds the headsets it opened."""
    config = tmp_path / "bridge.json"
    paired = {"server": "http://127.0.0.1:1", "token": "t", "source": {"kind": "simulate"}}
    config.write_text(json.dumps(paired))

    def run(*arguments, typed=None):
        runner = CliRunner(env={"CBCI_BRIDGE_CONFIG": str(config)})
        return runner.invoke(main, ["bridge", *arguments], input=typed, catch_exceptions=False)

    run.streamed = []
    monkeypatch.setattr(terminal, "stream", lambda *a: run.streamed.append(a[2].headset.channels))
    return run


def number_of(text, output):
    return next(line for line in output.splitlines() if text in line).split(".")[0].strip()


def test_the_stream_that_was_picked_is_remembered_with_its_computer(bridge):
    with program("Lab", THEIRS, label="Oz", computer="neighbour"):
        with program("Lab", MINE):
            assert "pick yours from the list" in bridge("--lsl", "Lab").output
            mine = number_of("Lab (1 channels, 256 Hz) on this computer", bridge("--lsl").output)
            bridge("--lsl", typed=f"{mine}\n")
            bridge()
        refusal = bridge()

    assert bridge.streamed == [("Cz",), ("Cz",)]
    assert "on neighbour, source openbcigui may be somebody else's" in refusal.output


def test_of_muselsls_streams_with_one_name_the_eeg_is_taken(pylsl):
    labels = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
    _outlets = [
        outlet(pylsl, "Muse", 3, rate_hz=64, kind="PPG"),
        outlet(pylsl, "Muse", 5, [(label, "EEG", "microvolts") for label in labels]),
        outlet(pylsl, "Muse", 3, rate_hz=52, kind="ACC"),
        outlet(pylsl, "Muse", 3, rate_hz=52, kind="GYRO"),
        outlet(pylsl, "Muse", 1, rate_hz=0, kind="Markers", number="string"),
    ]
    source = lsl.LslSource("Muse", markers="Muse")
    assert source.headset.channels == ("TP9", "AF7", "AF8", "TP10")
    assert source._markers.info.type() == "Markers"


def test_two_muses_on_one_computer_are_told_apart_by_their_addresses(pylsl, bridge):
    _outlets = [
        outlet(pylsl, "Pair", 1, [(label, "EEG", "")], source=f"Muse00:55:DA:B0:00:0{number}")
        for number, label in enumerate(["TP9", "TP10"])
    ]
    bridge("--lsl", typed=number_of("B0:00:01", bridge("--lsl").output) + "\n")
    bridge()
    assert bridge.streamed == [("TP10",), ("TP10",)]


@pytest.mark.parametrize(
    ("name", "kind", "count", "source"),
    [
        ("My cap", "Data", 17, "any"),
        ("UN-2021.05.36_EEG", "EEG", 8, "UN-2021.05.36"),
        ("Unicorn", "EEG", 16, "ab12cd"),
    ],
)
def test_a_unicorn_is_listed_and_has_eight_named_channels(pylsl, bridge, name, kind, count, source):
    unicorn = outlet(pylsl, name, count, rate_hz=250, kind=kind, source=source)
    bridge("--lsl", typed=number_of(f"{name} (", bridge("--lsl").output) + "\n")
    assert bridge.streamed == [("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")]

    source, rows = lsl.LslSource(name), []
    for _ in range(1000):
        unicorn.push_sample(list(range(count)))
        if rows := source._pull().samples.tolist():
            break
        time.sleep(0.01)
    assert rows[0] == list(range(8))


def test_other_data_is_not_taken_for_a_unicorn(pylsl):
    _outlets = (
        outlet(pylsl, "Glove", 17, rate_hz=100, kind="Data"),
        outlet(pylsl, "Cyton", 8, rate_hz=250),
    )
    assert [s.is_eeg for s in lsl.find_streams() if s.name == "Glove"] == [False]
    assert lsl.LslSource("Cyton").headset.channels[0] == "EEG 1"


def test_emotivpros_bookkeeping_channels_are_left_out(pylsl):
    sensors = ("AF3", "T7", "Pz", "T8", "AF4")
    labels = ["Timestamp", "Counter", "Interpolate", *sensors, "HardwareMarker", "Markers"]
    _outlet = outlet(pylsl, "EmotivDataStream-EEG", 10, [(label, "EEG", "") for label in labels])
    assert lsl.LslSource("EmotivDataStream-EEG").headset.channels == sensors


def test_channels_are_judged_by_what_they_hold_as_in_a_file(pylsl):
    labels = ["left", "n", "charge", "right"]
    eeg = outlet(pylsl, "Home-made", 4, [(label, "EEG", "") for label in labels])
    noise, stop = np.random.default_rng(0), threading.Event()

    def push():
        for count in itertools.count():
            eeg.push_sample([noise.normal(0, 20), count % 256, 88, noise.normal(0, 20)])
            if stop.wait(1 / RATE_HZ):
                return

    with ThreadPoolExecutor() as threads:
        threads.submit(push)
        try:
            source = lsl.LslSource("Home-made")
        finally:
            stop.set()

    assert source.headset.channels == ("left", "right")
    assert list(source.left_out.values()) == ["n (a counter or a clock)", "charge (one value)"]
