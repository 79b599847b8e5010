import pytest

from devices.formats.channels import Kind, kind_of


@pytest.mark.parametrize(
    "name",
    ["Interpolate", "EEG.Interpolated", "HardwareMarker", "OriginalTimestamp", "RightAUX", "dT"],
)
def test_a_programs_bookkeeping_is_not_eeg_however_its_words_are_joined(name):
    assert kind_of(name, "EEG") is Kind.OTHER


@pytest.mark.parametrize("name", ["Fp1", "FCz", "AFp3h", "POz", "EEG.AF3", "eegCz", "LeftMastoid"])
def test_an_electrode_is_eeg_whatever_its_capitals(name):
    assert kind_of(name) is Kind.EEG
