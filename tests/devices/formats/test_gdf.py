"""GDF 2.51, laid out as BioSig's converter writes it."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devices.formats import FileEvent, FormatError, read_recording

MICROVOLTS, NANOVOLTS, CELSIUS = 4275, 4276, 6048


@pytest.fixture
def write(tmp_path, eeg_uv):
    """Write records of a quarter of a second. The event table counts at 512 Hz."""

    def write(marks):
        wide = np.round(eeg_uv[0] * 1000).astype("<i4").view("u1").reshape(-1, 4)[:, :3]
        signals = [  # label, unit, gain, samples in a record, type, stored values
            (b"Fz", NANOVOLTS, 1, 64, 279, wide),
            (b"Cz", MICROVOLTS, 0.01, 64, 3, np.round(eeg_uv[1] * 100).astype("<i2")),
            (b"Skin", CELSIUS, 1, 64, 16, eeg_uv[2].astype("<f4")),
            (b"Mic", MICROVOLTS, 1, 128, 17, eeg_uv[2:].ravel()),
        ]
        labels, units, gains, lengths, types, stored = zip(*signals, strict=True)
        fixed = bytearray(b"GDF 2.51".ljust(256, b"\0"))
        struct.pack_into("<H", fixed, 184, 6)
        struct.pack_into("<qdH", fixed, 236, 80, 0.25, 4)
        ranges = [np.negative(gains), gains, [-1] * 4, [1] * 4]
        names = b"\0target\0standard\0"
        parts = [
            np.array(labels, "S16").tobytes() + bytes(80 * 4),
            np.array([b"", b"", b"degC", b""], "S6").tobytes() + np.array(units, "<u2").tobytes(),
            np.array(ranges, "<f8").tobytes() + bytes(80 * 4),
            np.array([lengths, types], "<u4").tobytes() + bytes(32 * 4),
            (b"\3\2\0\0ab" + struct.pack("<BHx", 1, len(names)) + names).ljust(256, b"\0"),
            *(np.split(values, 80)[i].tobytes() for i in range(80) for values in stored),
            struct.pack("<BHxf", 1, len(marks), 512),
            np.array([2 * sample + 1 for sample in marks], "<u4").tobytes(),
            np.array(list(marks.values()), "<u2").tobytes(),
        ]
        (path := tmp_path / "run.gdf").write_bytes(fixed + b"".join(parts))
        return path

    return write


def test_each_signal_has_its_own_type_unit_and_rate(write, eeg_uv):
    recording = read_recording(write({}))
    assert (recording.rate_hz, recording.channels) == (256, ("Fz", "Cz"))
    assert_allclose(recording.samples_uv, eeg_uv[:2], atol=0.01)


def test_a_channel_of_unknown_unit_is_still_eeg(write):
    path = write({})
    data = bytearray(path.read_bytes())
    data[646], data[666:668] = ord("?"), bytes(2)  # The unit of Cz, as text and as a code.
    path.write_bytes(data)
    recording = read_recording(path)
    assert recording.channels == ("Fz", "Cz")
    assert "microvolts were assumed" in " ".join(recording.notes)


def test_events_have_their_names_and_a_new_segment_is_a_break(write):
    recording = read_recording(write({100: 2, 300: 1, 640: 0x7FFE, 700: 0x7FFF, 900: 769}))
    assert recording.events == (
        FileEvent(100, "standard"),
        FileEvent(300, "target"),
        FileEvent(900, "769"),
    )
    assert recording.breaks == (640,)


def test_an_event_table_cut_short_is_refused(write):
    path = write({100: 1, 300: 2})
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(FormatError, match="fewer events"):
        read_recording(path)
