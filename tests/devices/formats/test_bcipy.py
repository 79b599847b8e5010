"""BciPy's `triggers.txt` beside its `raw_data.csv`."""

import pytest

from devices.formats import FileEvent, FormatError, read_recording

CURRENT = """starting_offset offset -3400.5
starting_offset_EYETRACKER offset -3390
" nontarget 3402.5
, target 3403
daq_sample_offset system 2
"""
OLD = """calibration_trigger calib 10
A nontarget 11
B target 11.5
offset offset_correction 1
"""


@pytest.fixture
def read(tmp_path, eeg_uv):
    def read(triggers):
        rows = [f"{i + 1},{value},{3400.5 + i / 256}" for i, value in enumerate(eeg_uv[0])]
        head = ["daq_type,Amp", "sample_rate,256", "timestamp,Cz,lsl_timestamp"]
        (tmp_path / "raw_data.csv").write_text("\n".join([*head, *rows]))
        (tmp_path / "triggers.txt").write_text(triggers)
        return read_recording(tmp_path)

    return read


@pytest.mark.parametrize(
    "triggers", [CURRENT, OLD, CURRENT.replace(" ", "\t")], ids=["current", "old", "tabs"]
)
def test_a_triggers_type_is_its_code_and_the_offset_places_it(read, triggers):
    assert read(triggers).events == (FileEvent(512, "nontarget"), FileEvent(640, "target"))


def test_an_empty_file_of_triggers_gives_no_events(read):
    assert read("").events == ()


@pytest.mark.parametrize("line", ["C target", "C target soon", "C target nan"])
def test_a_broken_line_is_named(read, line):
    with pytest.raises(FormatError, match=r"triggers\.txt, line 6"):
        read(CURRENT + line)
