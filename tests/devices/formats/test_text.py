from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from devices.formats import (
    FileEvent,
    FormatError,
    MissingOptionError,
    read_recording,
    signal_warnings,
)
from participants.spreadsheets import SpreadsheetError

ROWS = np.arange(5120)
STAMPS = (1_700_000_000 + ROWS / 256).round(3)
MARKERS = np.select([ROWS == 300, ROWS == 4000], [1, 2])
EVENTS = (FileEvent(300, "1"), FileEvent(4000, "2"))
ZEROS = np.zeros(5120)
MUSE = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"


@pytest.fixture
def muse(eeg_uv):
    columns = zip(STAMPS, *eeg_uv, eeg_uv[0], MARKERS, strict=True)
    return [",".join(map(str, row)) for row in columns]


@pytest.fixture
def check(eeg_uv):
    def check(recording, rate_hz=256, events=EVENTS, copies=1):
        assert (recording.rate_hz, recording.events) == (rate_hz, events)
        assert_allclose(recording.samples_uv, np.tile(eeg_uv, (copies, 1)), atol=1e-3)

    return check


def test_muselsl_leaves_out_the_auxiliary_input(read_text, muse, check):
    recording = read_text(MUSE, lines=muse)
    check(recording)
    assert (recording.channels, recording.notes) == (("TP9", "AF7", "AF8", "TP10"), ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_german_spreadsheet_with_a_title_reads_the_same(read_text, muse, check, encoding):
    lines = [line.replace(",", ";").replace(".", ",") for line in [MUSE, *muse]]
    check(read_text("Sitzung 3, Büro;2024;;;;;\n;;;;;;", lines=lines, encoding=encoding))


@pytest.mark.parametrize("spelling", ["{:.0f}", "{:.2E}", '"{:,.2f}"'])
def test_stamps_rounded_by_a_spreadsheet_change_nothing(read_text, eeg_uv, check, spelling):
    check(read_text(MUSE, [map(spelling.format, STAMPS), *eeg_uv, ZEROS, MARKERS]))


def test_a_lost_packet_is_a_gap_and_later_events_stay(read_text, muse):
    recording = read_text(MUSE, lines=muse[:1200] + muse[1212:])
    assert np.flatnonzero(np.isnan(recording.samples_uv[0])).tolist() == list(range(1200, 1212))
    assert recording.events == EVENTS
    assert "12 samples were lost" in recording.notes[0]


def test_resent_rows_are_not_doubled(read_text, muse, check):
    check(read_text(MUSE, lines=muse[:320] + muse[280:]))


def test_rows_of_nan_keep_their_place(read_text, muse):
    muse[25::50] = ["nan," * 6 + "nan"] * len(muse[25::50])
    recording = read_text(MUSE, lines=muse)
    assert np.flatnonzero(np.isnan(recording.samples_uv[0])).tolist() == ROWS[25::50].tolist()
    assert recording.events == EVENTS


def test_a_row_of_units_is_no_sample_and_a_spreadsheet_error_is_a_blank(read_text, muse, check):
    muse[0] = muse[0].replace("1700000000.0", "#DIV/0!")
    check(read_text(f"{MUSE}\ns,-,-,uV,uV,uV,-", lines=muse))


def test_a_missing_header_is_assumed_and_stated(read_text, muse, check):
    recording = read_text("", lines=muse)
    check(recording)
    assert "no header" in recording.notes[0]


def test_a_missing_marker_column_is_stated(read_text, eeg_uv, check):
    recording = read_text("timestamps,TP9,AF7,AF8,TP10", [STAMPS, *eeg_uv])
    check(recording, events=())
    assert "no markers" in recording.notes[0]


@pytest.mark.parametrize("header", [MUSE, MUSE.removesuffix(",Marker0")])
def test_first_rows_may_lack_the_marker(read_text, muse, check, header):
    recording = read_text(header, lines=[row[:-2] for row in muse[:250]] + muse[250:])
    check(recording)
    assert any("marker" in note for note in recording.notes)


def test_a_last_line_cut_short_is_dropped(tmp_path, muse):
    (tmp_path / "run.csv").write_text("\n".join([MUSE, *muse[:-1], muse[-1][:18]]))
    recording = read_recording(tmp_path / "run.csv")
    assert recording.samples_uv.shape == (4, 5119)
    assert "cut short" in recording.notes[0]


@pytest.mark.parametrize(("header", "named"), [("time,Fz,Cz", 3), ("time,A,B,C,D,E", 6)])
def test_a_header_of_another_width_is_refused_with_both_numbers(read_text, eeg_uv, header, named):
    with pytest.raises(FormatError, match=f"names {named} columns, but line 2 has 5"):
        read_text(header, [STAMPS, *eeg_uv])


def test_a_word_among_the_samples_is_refused_with_its_line(read_text, muse):
    muse[700] = "1700000002.734,oops,1,2,3,4,0"
    with pytest.raises(FormatError, match="Line 702, column 2: 'oops'"):
        read_text(MUSE, lines=muse)


@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-6), ("mV", 1e-3)])
def test_another_unit_is_asked_for_unless_the_header_names_it(
    read_text, eeg_uv, check, unit, scale
):
    columns = [STAMPS, *eeg_uv * scale, MARKERS]
    with pytest.raises(MissingOptionError, match="unit") as caught:
        read_text("time,A,B,C,D,event", columns)
    assert caught.value.option == "unit"
    check(read_text("time,A,B,C,D,event", columns, unit=unit))
    check(read_text(f"time,A ({unit}),B [{unit}],C_{unit},D {unit},event", columns))


def test_offsets_are_kept_and_only_dead_channels_are_flagged(read_text, eeg_uv):
    columns = [STAMPS, eeg_uv[0] + 60_000, ZEROS, ZEROS - 187_500]
    recording = read_text("time,Fz,Cz,Pz", columns)
    assert_allclose(recording.samples_uv[0] - 60_000, eeg_uv[0], atol=0.01)
    assert signal_warnings(recording) == ("Flat: Cz.", "Railed: Pz.")


def test_plain_columns_need_a_rate_and_take_names(read_text, eeg_uv, check):
    with pytest.raises(MissingOptionError) as caught:
        read_text("", eeg_uv)
    assert caught.value.option == "rate_hz"
    recording = read_text("", eeg_uv, rate_hz=200, channels=tuple("ABCD"))
    check(recording, 200, ())
    assert recording.channels == tuple("ABCD")
    with pytest.raises(FormatError, match="4 EEG channels, but 2 names"):
        read_text("", eeg_uv, rate_hz=200, channels=("A", "B"))


def test_pandas_index_milliseconds_words_and_eog_find_their_places(read_text, eeg_uv, check):
    words = np.where(ROWS == 9, "target", "")
    columns = [ROWS, ROWS * 4, *eeg_uv, eeg_uv[0], words]
    recording = read_text(",Time (ms),Fz,Cz,Pz,Oz,VEOG,marker", columns)
    check(recording, 250, (FileEvent(9, "target"),))
    assert recording.eog_uv.shape == (1, 5120)


@pytest.mark.parametrize(
    "table",
    [
        "onset;code\n1,172;1\n15,625;2",
        "sample,label\n300,1\n4000,2",
        "timestamp,marker\n1700000001.172,1\n1700000015.625,2",
    ],
)
def test_an_events_file_supplies_the_events(read_text, eeg_uv, check, tmp_path, table):
    (tmp_path / "tones.csv").write_text(table)
    check(read_text("time,A,B,C,D", [STAMPS, *eeg_uv], events=tmp_path / "tones.csv"))


def test_events_without_a_time_are_reported(read_text, eeg_uv, tmp_path):
    (tmp_path / "tones.csv").write_text("onset,code\n1,target\n#VALUE!,target\n,standard\n")

    recording = read_text("time,A,B,C,D", [STAMPS, *eeg_uv], events=tmp_path / "tones.csv")

    assert len(recording.events) == 1
    assert "left out of tones.csv: 2, of which the first is on line 3" in " ".join(recording.notes)


def test_events_in_uptime_beside_eeg_in_unix_time_are_refused(read_text, muse, tmp_path):
    (tmp_path / "run_events.csv").write_text("timestamp,marker\n12.5,1\n")
    with pytest.raises(FormatError, match="clocks differ"):
        read_text(MUSE, lines=muse)


@pytest.mark.parametrize("times", [0, 1, 2])
def test_old_openbci_files_have_no_column_names(read_text, eeg_uv, check, times):
    header = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex"
    header += "\n%Last Column = Timestamp" * bool(times)
    clock = [f"12:00:{row / 250:06.3f}" for row in ROWS]
    stamps = [clock, 1_557_936_000_000 + 4 * ROWS][:times]
    columns = [ROWS % 256, *eeg_uv, *eeg_uv, ZEROS, ZEROS, ZEROS, *stamps]
    check(read_text(header, columns, delimiter=", "), 250, (), copies=2)


@pytest.mark.parametrize("marker", ["Other", "Marker Channel"])
def test_new_openbci_files_have_markers_after_the_time(read_text, eeg_uv, check, marker):
    names = ", ".join(f"EXG Channel {number}" for number in range(4))
    header = f"%Sample Rate = 200 Hz\nSample Index, {names}, Other, Timestamp, {marker}"
    columns = [ROWS % 201, *eeg_uv, ZEROS + 192, 1.7e9 + ROWS / 200, MARKERS]
    check(read_text(header, columns, delimiter=", "), 200)


@pytest.mark.parametrize(("width", "rate_hz", "copies"), [(8, 256, 1), (15, 200, 1), (24, 250, 2)])
def test_brainflow_boards_are_known_by_width(read_text, eeg_uv, check, width, rate_hz, copies):
    spare = [ZEROS] * (width - 3 - 4 * copies)
    columns = [ROWS % 256, *[*eeg_uv] * copies, *spare, 1.7e9 + ROWS / rate_hz, MARKERS]
    check(read_text("", columns, delimiter="\t"), rate_hz, copies=copies)


@pytest.mark.parametrize("has_header", [True, False])
def test_unicorn_rows_marked_invalid_are_missing(read_text, eeg_uv, has_header):
    names = [f"EEG {number}" for number in range(1, 9)]
    names += [f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"]
    header = ",".join([*names, "BAT", "CNT", "VALID", "DT", "STATUS"]) * has_header
    rest = [ROWS + 9, (ROWS != 7).astype(int), ZEROS + 4, MARKERS]
    recording = read_text(header, [*eeg_uv, *eeg_uv, *[ZEROS + 1] * 7, *rest])
    assert (recording.rate_hz, len(recording.channels), recording.events) == (250, 8, EVENTS)
    assert np.flatnonzero(np.isnan(recording.samples_uv[0])).tolist() == [7]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S", "%M:%S.%f"])
def test_mind_monitor_markers_have_rows_of_their_own(read_text, eeg_uv, check, spelling):
    start = datetime.fromisoformat("2024-03-01 12:30:00")
    times = [(start + timedelta(seconds=row / 256)).strftime(spelling) for row in ROWS.tolist()]
    lines = [",".join(map(str, row)) for row in zip(times, ZEROS, *eeg_uv, ZEROS, strict=True)]
    lines.insert(300, f"{times[300]},,,,,,,/Marker/1")
    lines.insert(0, f"{times[0]},,,,,,,/muse/event/connected")
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Elements"
    events = (FileEvent(0, "/muse/event/connected"), FileEvent(300, "/Marker/1"))
    check(read_text(header, lines=lines), events=events)


def test_gaps_cannot_grow_a_small_file_past_the_limit(read_text):
    stamps = np.arange(4000) / 100_000 + np.arange(4000) // 100 * 59
    with pytest.raises(FormatError, match="gaps included"):
        read_text("counter,A,B", [(stamps * 100_000).round(), *[stamps] * 2], rate_hz=100_000)


CELLS = st.sampled_from(["", "nan", "inf", "1e400", "-1", "0", "1,5", "x", '"', "12:00", "1e308"])


@given(st.data())
def test_damaged_text_gives_a_recording_or_a_named_cause(tmp_path_factory, data):
    header = data.draw(st.sampled_from([MUSE, "", "%OpenBCI", "Counter,A,B,C,D,E,Elements"]))
    rows = [[str(row / 256), *[str(row * 7 % 13)] * 5, "0"] for row in range(30)]
    for row, column, cell in data.draw(
        st.lists(st.tuples(st.integers(0, 29), st.integers(0, 6), CELLS))
    ):
        rows[row][column] = cell
    text = "\n".join([header, *map(",".join, rows)]).encode()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text[: data.draw(st.integers(0, 900))] + data.draw(st.binary(max_size=8)))
    try:
        recording = read_recording(path)
    except FormatError as error:
        assert isinstance(error.__cause__, SpreadsheetError | None)  # noqa: PT017
    else:
        assert len(recording.channels) == len(recording.samples_uv)
        assert not np.isinf(recording.samples_uv).any()
