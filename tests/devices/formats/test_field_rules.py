"""The rules for files from the field, on other examples than those that they came from."""

import edfio
import numpy as np
import pytest

from devices.formats import FileEvent, FormatError, MissingOptionError, ReadOptions, read_recording
from devices.formats.channels import Channel, Kind, impostors
from devices.formats.grid import build_timeline
from devices.formats.triggers import read_lines

ROWS = np.arange(5120)
TIMES_S = ROWS / 256
ONSETS = np.arange(200, 5000, 300)


def line(rest, heights, width=10):
    values = np.full(5120, float(rest))
    for onset, height in zip(ONSETS, np.resize(heights, len(ONSETS)), strict=True):
        values[onset : onset + width] = height
    return values


def events(codes):
    return [
        FileEvent(int(s), str(c))
        for s, c in zip(ONSETS, np.resize(codes, len(ONSETS)), strict=True)
    ]


@pytest.mark.parametrize("rate_hz", [205, 240, 251, 262, 300])
@pytest.mark.parametrize("stamping", ["exact", "jittery", "chunked"])
def test_a_wrongly_declared_rate_moves_no_event_and_invents_no_gap(rate_hz, stamping):
    rows = np.arange(30_000)
    true_s, ends = 100 + rows / rate_hz, rows // 12 * 12 + 11
    stamps_s = {
        "exact": true_s,
        "jittery": true_s + np.random.default_rng(0).normal(0, 0.0005, len(rows)),
        "chunked": 100 + ends / rate_hz - (ends - rows) / 256,
    }[stamping]

    timeline = build_timeline(len(rows), 256, stamps_s)

    assert timeline.slots[-1] == rows[-1]
    assert np.abs(np.subtract(timeline.locate(true_s[500::500]), rows[500::500])).max() <= 1


@pytest.mark.parametrize("share", [0.03, 0.1])
def test_frequent_losses_are_not_taken_for_a_slow_clock(share):
    kept = np.flatnonzero(np.repeat(np.random.default_rng(1).random(2500) > share, 12))
    assert np.array_equal(build_timeline(len(kept), 256, kept / 256).slots, kept - kept[0])


@pytest.mark.parametrize(
    "cycle", [[0, *np.repeat(range(1, 101), 2)], np.repeat(range(100, 200), 2)], ids=["old", "new"]
)
def test_a_counter_of_pairs_shows_lost_packets(cycle):
    counter = np.resize(cycle, 2010).astype(float)
    lost = np.flatnonzero(counter == counter[50])[2:6]
    kept = np.delete(np.arange(2010), lost)
    assert np.array_equal(build_timeline(len(kept), 200, None, counter[kept]).slots, kept)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (line(255, [254, 253]), [254, 253]),
        (line(0xFF00, [0xFF01, 0xFF02], width=120), [0xFF01, 0xFF02]),
        (line(np.nan, [0, 0, 1], width=1), [0, 0, 1]),
        (line(0, [200, 500]) + np.random.default_rng(0).normal(0, 2, 5120), [200, 500]),
        (line(255, [253, 250], width=90), [253, 250]),
        (line(-1, [0, 0, 1], width=1), [0, 0, 1]),
        (line(np.nan, [0, 0, 1], width=100), [0, 0, 1]),
        (line(0, [200, 500]) + np.random.default_rng(0).normal(0, 0.27, 5120).round(), [200, 500]),
        (line(0, [-1, 1], width=2), [-1, 1]),
    ],
    ids=[
        "active low",
        "upper byte high",
        "zero among blanks",
        "analogue",
        "long pulses",
        "zero among minus ones",
        "long zeros",
        "flicker",
        "plus and minus one",
    ],
)
def test_each_pulse_is_one_event(values, codes):
    assert read_lines([Channel("Trigger", Kind.STIMULUS, values)], False)[0] == [events(codes)]


def test_columns_of_ones_are_told_apart_by_name(read_text, eeg_uv):
    columns = [TIMES_S, eeg_uv[0], line(0, [1, 0]), line(0, [0, 1])]
    recording = read_text("time,Cz,Target,NonTarget", columns)
    assert list(recording.events) == events(["Target", "NonTarget"])


def test_codes_joined_by_colons_are_events_of_their_own(read_text, eeg_uv):
    codes = [{300: "11:12", 900: "33285:32779:1"}.get(row, "") for row in ROWS]
    recording = read_text("Time:256Hz,Cz,Event Id", [TIMES_S, eeg_uv[0], codes])
    found = [(event.sample, event.code) for event in recording.events]
    assert found == [(300, "11"), (300, "12"), (900, "33285"), (900, "32779"), (900, "1")]


def test_a_column_is_judged_by_what_it_holds(read_text, eeg_uv):
    others = {
        "n": ROWS % 200,
        "charge": 90 - ROWS // 1000,
        "band1": np.repeat(eeg_uv[1, :160], 32),
        "space": line(0, [1]),
        "room": ROWS * 0 + 12,
    }
    columns = [TIMES_S, eeg_uv[0], ROWS * 0, *others.values()]
    recording = read_text(",".join(["time", "left ear", "Pz", *others]), columns)

    assert recording.channels == ("left ear", "Pz")
    assert all(f"{name} (" in " ".join(recording.notes) for name in others)


def test_poor_eeg_is_still_eeg(eeg_uv):
    railed = np.where(ROWS < 5000, 187_500, eeg_uv[0])
    drifting, coarse = 40_000 + 2 * ROWS + eeg_uv[1], (eeg_uv[2] / 5).round()
    assert impostors(["ch1", "ch2", "ch3", "ch4"], [railed, drifting, coarse, ROWS * 0]) == {}


@pytest.mark.parametrize("column", ["onset", "onset (ms)", "time_ms", "timestamp"])
def test_an_events_table_may_be_in_milliseconds(read_text, eeg_uv, tmp_path, column):
    rows = [f"{1000 * onset / 256},go" for onset in ONSETS]
    (tmp_path / "run_events.csv").write_text("\n".join([f"{column},code", *rows]))
    assert list(read_text("time,Cz", [TIMES_S, eeg_uv[0]]).events) == events(["go"])


def test_a_label_that_names_its_role_is_not_divided_by_value(read_text, eeg_uv, tmp_path):
    kinds = np.resize(["standard\t1", "standard\t2", "target\t3"], len(ONSETS))
    rows = [f"{onset}\t{kind}" for onset, kind in zip(ONSETS, kinds, strict=True)]
    (table := tmp_path / "log.tsv").write_text("\n".join(["sample\ttrial_type\tvalue", *rows]))
    read_text("time,Cz", [TIMES_S, eeg_uv[0]])

    recording = read_recording(tmp_path / "run.csv", ReadOptions(events=table))

    assert list(recording.events) == events(["standard", "standard", "target"])


def test_wide_digits_in_the_first_row_are_numbers(read_text, eeg_uv):
    lines = ["０．０,－１．５", *(f"{t},{v}" for t, v in zip(TIMES_S[1:], eeg_uv[0], strict=False))]  # noqa: RUF001
    assert read_text("time,Cz", lines=lines).samples_uv[0, 0] == -1.5


@pytest.mark.parametrize(
    ("names", "rest"),
    [(["Standard", "Deviant"], 0), (["TRIG A", "TRIG B"], 0), (["trg1", "trg2"], 1)],
)
def test_lines_for_one_code_each_have_many_names_and_may_rest_high(read_text, eeg_uv, names, rest):
    lines = [line(rest, [1 - rest, rest]), line(rest, [rest, 1 - rest])]
    recording = read_text(",".join(["time", "Cz", *names]), [TIMES_S, eeg_uv[0], *lines])
    assert list(recording.events) == events(names)


def test_the_noise_of_a_trigger_in_volts_is_not_rounded_to_codes(tmp_path, eeg_uv):
    volts = line(0, [5]) + np.random.default_rng(0).normal(0.2, 0.12, 5120)
    signals = [
        edfio.EdfSignal(v, 256, label=n) for n, v in {"Cz": eeg_uv[0], "TRIG": volts}.items()
    ]
    edfio.Edf(signals).write(tmp_path / "run.edf")
    assert [event.sample for event in read_recording(tmp_path / "run.edf").events] == list(ONSETS)


@pytest.mark.parametrize(
    ("header", "cells", "codes"),
    [
        ("trial_type,value", ["oddball,3", "oddball,4"], ["oddball/3", "oddball/4"]),
        (
            "trial_type,value",
            ["oddball,3", "oddball,4", "standard,1"],
            ["oddball", "oddball", "standard"],
        ),
        ("trial_type,stim_file", ["n/a,low.wav", "n/a,high.wav"], ["low.wav", "high.wav"]),
    ],
)
def test_codes_are_found_where_trial_type_does_not_give_them(
    read_text, eeg_uv, tmp_path, header, cells, codes
):
    rows = [f"{s},{c}" for s, c in zip(ONSETS, np.resize(cells, len(ONSETS)), strict=True)]
    (tmp_path / "run_events.csv").write_text("\n".join([f"sample,{header}", *rows]))
    assert list(read_text("time,Cz", [TIMES_S, eeg_uv[0]]).events) == events(codes)


def test_neurositys_columns_may_have_names(read_text, eeg_uv):
    columns = [ROWS % 32, eeg_uv[0], line(np.nan, [1, 2], 1), TIMES_S * 1000]
    recording = read_text("Sample Count,CP3,Marker Column,Time (milliseconds)", columns)
    assert (recording.rate_hz, list(recording.events)) == (256, events([1, 2]))


def test_rows_of_an_unknown_sensor_are_not_lost_samples(read_text, eeg_uv):
    lines = [
        text
        for row in ROWS
        for text in [f"{TIMES_S[row]},{eeg_uv[0, row]},", f"{TIMES_S[row]},,0"][
            : 1 + (row % 25 == 0)
        ]
    ]
    recording = read_text("timestamps,eeg_1,blink", lines=lines)
    assert recording.rate_hz == 256
    assert np.allclose(recording.samples_uv, eeg_uv[:1])


@pytest.mark.parametrize(("header", "index"), [("1,2,3,4", []), (",1,2,3,4", [ROWS])])
def test_a_header_that_numbers_the_columns_from_one_is_no_sample(read_text, eeg_uv, header, index):
    assert np.allclose(read_text(header, [*index, *eeg_uv], rate_hz=256).samples_uv, eeg_uv)


def muselab(stamps, eeg_uv):
    return [
        f"{t};/muse/eeg;" + ";".join(map(str, v)) for t, v in zip(stamps, eeg_uv.T, strict=True)
    ]


@pytest.mark.parametrize("decimals", [3, 5, 6])
def test_unix_times_with_points_as_thousands_marks_give_the_rate(read_text, eeg_uv, decimals):
    digits = [f"{1512345678.1 + row / 220:.{decimals}f}".rstrip("0") for row in ROWS]
    stamps = [f"{int(text.replace('.', '')):,}".replace(",", ".") for text in digits]
    recording = read_text("", lines=muselab(stamps, eeg_uv))
    assert (recording.rate_hz, recording.samples_uv.shape) == (220, (4, 5120))


def test_muselabs_rate_is_not_guessed(read_text, eeg_uv):
    with pytest.raises(MissingOptionError, match="no sampling rate"):
        read_text("", lines=muselab(["1,5E+15"] * 5120, eeg_uv))


@pytest.mark.parametrize(
    ("count", "end"), [(4, ""), (16, "\0" * 99 + "\n%Total time mS:\n00005F53")]
)
def test_an_sd_cards_file_is_named_as_such_in_a_folder_too(tmp_path, count, end):
    values = np.random.default_rng(0).integers(0, 2**24, (200, count))
    rows = [f"{i:02X}," + ",".join(f"{v:06X}" for v in row) for i, row in enumerate(values)]
    (tmp_path / "OBCI_01.TXT").write_text("\n".join(["%START AT", "00001C70", *rows, end]))
    with pytest.raises(FormatError, match="SD card"):
        read_recording(tmp_path)
