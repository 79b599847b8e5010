import struct

import numpy as np
import pytest

from devices.formats import FileEvent, FormatError, MissingOptionError, ReadOptions, read_recording

STAMPS = 1.7e9 + np.arange(5120) / 256


def chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def stream(number, name, kind, stamps, samples, offset_s=0.0):
    is_text = isinstance(samples[0], str) if len(samples) else kind == "Markers"
    fields = {
        "name": name,
        "type": kind,
        "channel_count": 1 if is_text else samples.shape[1],
        "nominal_srate": 0 if kind == "Markers" else 256,
        "channel_format": "string" if is_text else "double64",
    }
    header = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    body = struct.pack("<BI", 4, len(stamps)) + b"".join(
        struct.pack("<Bd", 8, stamp) + (bytes([1, len(x)]) + x.encode() if is_text else x.tobytes())
        for stamp, x in zip(stamps, samples, strict=True)
    )
    offsets = (chunk(4, number, struct.pack("<dd", stamps[i], offset_s)) for i in (0, -1))
    return (
        chunk(2, number, f"<info>{header}</info>".encode())
        + chunk(3, number, body)
        + b"".join(offsets)
    )


@pytest.fixture
def read(tmp_path):
    def read(*streams, **options):
        (tmp_path / "run.xdf").write_bytes(b"XDF:" + b"".join(streams))
        return read_recording(tmp_path / "run.xdf", ReadOptions(**options))

    return read


@pytest.fixture
def eeg(eeg_uv):
    kept = np.delete(np.arange(5120), np.arange(1200, 1212))
    return stream(1, "Amp", "EEG", STAMPS[kept], eeg_uv.T[kept])


def test_markers_in_uptime_are_aligned_by_their_offsets_across_a_gap(read, eeg):
    markers = stream(2, "Tones", "Markers", [101, 115], ["low", "high"], offset_s=1.7e9 - 100)
    recording = read(eeg, markers)
    assert recording.events == (FileEvent(256, "low"), FileEvent(3840, "high"))
    assert np.isnan(recording.samples_uv[0]).sum() == 12


def test_markers_on_another_clock_without_offsets_are_refused(read, eeg):
    with pytest.raises(FormatError, match=r"clocks differ.*Tones"):
        read(eeg, stream(2, "Tones", "Markers", [101, 115], ["low", "high"]))


def test_two_eeg_streams_need_a_choice(read, eeg, eeg_uv):
    second = stream(2, "Band", "EEG", STAMPS, eeg_uv[:2].T)
    with pytest.raises(MissingOptionError) as caught:
        read(eeg, second)
    assert (caught.value.option, caught.value.choices) == ("stream", ("Amp", "Band"))
    assert len(read(eeg, second, stream="Band").channels) == 2


def test_a_file_cut_short_is_refused(read, eeg):
    with pytest.raises(FormatError, match="cut short"):
        read(eeg[:5000])


def test_a_chunk_that_claims_billions_of_samples_is_refused(read, eeg):
    with pytest.raises(FormatError, match="claims more samples"):
        read(eeg, chunk(3, 1, struct.pack("<BI", 4, 4_000_000_000)))


@pytest.mark.parametrize(
    "first", [np.arange(12) // 4, np.sin(np.arange(12))], ids=["block", "reading"]
)
def test_the_channel_that_looks_like_codes_is_chosen(read, eeg, first):
    codes = np.resize([7.0, 7.0, 8.0], 12)
    markers = stream(2, "Task", "Markers", STAMPS[100:4900:400], np.column_stack([first, codes]))
    assert [event.code for event in read(eeg, markers).events] == ["7", "7", "8"] * 4


def test_stamps_may_be_nanoseconds(read, eeg_uv):
    stamps = (STAMPS - 1.7e9 + 50) * 1e9
    markers = stream(2, "Task", "Markers", stamps[[300, 900]], ["a", "b"])
    recording = read(stream(1, "Amp", "EEG", stamps, eeg_uv.T), markers)
    assert recording.events == (FileEvent(300, "a"), FileEvent(900, "b"))
