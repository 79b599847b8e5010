import numpy as np
import pytest
import soundfile

from devices.formats import FormatError
from devices.formats.loudness import read_loudness, read_sources

VALUES = np.round(0.1 + 0.05 * np.sin(np.arange(128) / 3), 5)


def table(header="time_s,loudness", row="{:.6f},{}", rate_hz=64, values=VALUES, end="\n"):
    rows = [row.format(number / rate_hz, value) for number, value in enumerate(values)]
    return end.join([header, *rows] if header else rows) + end


@pytest.fixture
def read(tmp_path):
    def read(content, name="talk.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_loudness(tmp_path / name)

    return read


@pytest.mark.parametrize(
    ("suffix", "rate_hz", "channels"),
    [("wav", 44_100, 1), ("wav", 8_000, 2), ("flac", 48_000, 2), ("ogg", 22_050, 1)],
)
def test_audio_gives_the_rms_of_a_burst_at_its_time(tmp_path, suffix, rate_hz, channels):
    times_s = np.arange(3 * rate_hz) / rate_hz
    sound = 0.4 * np.sin(2 * np.pi * 640 * times_s) * ((times_s >= 1) & (times_s < 2))
    soundfile.write(path := tmp_path / f"talk.{suffix}", np.tile(sound, (channels, 1)).T, rate_hz)

    found = read_loudness(path)

    assert found.duration_s == 3
    assert np.flatnonzero(found.values > 0.1)[[0, -1]].tolist() == [64, 128]
    assert found.values[70:120] == pytest.approx(0.4 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize(
    "content",
    [
        table(),
        table(header=""),
        table(row="{:.3f},{}"),
        table(end="\r\n").encode("utf-8-sig"),
        table("time_s\tloudness", "{:.6f}\t{}").encode("utf-16"),
        table("Time (s);Loudness", "{:.6f};{}").replace(".", ","),
        table("note,loudness,time_s", "a,{1},{0:.6f}"),
    ],
    ids=["plain", "no header", "rounded", "Excel", "UTF-16", "German", "other columns"],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert read(content).values == pytest.approx(VALUES)


@pytest.mark.parametrize("rate_hz", [25, 100, 1000])
def test_a_table_at_another_rate_is_put_on_the_grid(read, rate_hz):
    def wave(times_s):
        return 0.2 + 0.1 * np.sin(2 * np.pi * times_s)

    found = read(table(rate_hz=rate_hz, values=wave(np.arange(2 * rate_hz) / rate_hz)))

    assert found.values[1:120] == pytest.approx(wave(np.arange(1, 120) / 64), abs=0.003)


def test_missing_rows_are_unknown_and_not_silent(read):
    lines = table().splitlines()

    values = read("\n".join(lines[:33] + lines[65:])).values

    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(32, 64))
    assert values[64:] == pytest.approx(VALUES[64:])


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"RIFF and no more", "talk.wav", "not audio that can be read"),
        (table(values=0 * VALUES), "talk.csv", "silent from start to end"),
        (table(values=-200 * VALUES), "talk.csv", "as decibels are"),
        (table(rate_hz=0.064), "talk.csv", "Times must be in seconds"),
        (table() + "0.5,0.1\n", "talk.csv", "Line 130: the time is no later"),
        (table() + "50000,0.1\n", "talk.csv", "limit of 12 hours"),
        (table("a,b,c", "{},{},1"), "talk.csv", "needs the columns time_s and loudness"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(read, content, name, cause):
    with pytest.raises(FormatError, match=f"{name}.*{cause}"):
        read(content, name)


def written(folder, contents):
    for name, content in contents.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content)
    return [folder / name for name in contents]


def test_each_file_is_a_source_with_a_name_of_its_own(tmp_path):
    files = {"a/my talk.csv": table(), "b/my talk.csv": table(values=VALUES[:64])}

    talk = read_sources(written(tmp_path, files), most=2)

    assert {name: len(v) for name, v in talk.sources.items()} == {"my_talk": 128, "my_talk-2": 64}
    assert talk.duration_s == 2


def test_a_table_with_a_column_for_each_source_gives_them_apart(tmp_path):
    cells = [f"{v},{v}," if number < 100 else f"{v},,{v}" for number, v in enumerate(VALUES)]
    content = table("time_s,loudness,loudness_microphone,Loudness tab", values=cells)

    talk = read_sources(written(tmp_path, {"export.csv": content}), most=2)

    is_first = np.arange(128) < 100
    assert list(talk.sources) == ["microphone", "tab"]
    for values, is_on in zip(talk.sources.values(), (is_first, ~is_first), strict=True):
        assert values == pytest.approx(np.where(is_on, VALUES, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("a.csv b.csv absent.csv", "at most 2 sources"),
        ("a.csv two.csv", "two.csv: A talk has at most 2 sources"),
        ("a.csv a.csv", "a.csv is given twice"),
        ("same.csv", "Two of its columns are called loudness_x"),
    ],
)
def test_too_many_sources_or_the_same_one_twice_are_refused(tmp_path, names, cause):
    two = table("time_s,loudness_x,loudness_y", "{0:.6f},{1},{1}")
    files = {"a.csv": table(), "b.csv": table(), "two.csv": two, "same.csv": two.replace("y", "x")}
    written(tmp_path, files)

    with pytest.raises(FormatError, match=cause):
        read_sources([tmp_path / name for name in names.split()], most=2)
