"""FIF, BrainVision, EDF, EEGLAB and BIDS, written by other libraries and read back."""

import struct

import edfio
import h5py
import mne
import mne_bids
import numpy as np
import pybv
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from devices.formats import FileEvent, FormatError, find_people, matlab, read_person, read_recording

NAMES = ["Fz", "Cz", "Pz", "EOG"]
EVENTS = (FileEvent(256, "target"), FileEvent(1000, "7"))
TRIGGER = np.where((np.arange(5120) >= 1000) & (np.arange(5120) < 1010), 7.0, 0)


@pytest.fixture
def raw(eeg_uv):
    info = mne.create_info([*NAMES, "STI"], 256, ["eeg"] * 3 + ["eog", "stim"])
    raw = mne.io.RawArray([*eeg_uv * 1e-6, TRIGGER], info, first_samp=500, verbose="error")
    return raw.set_annotations(mne.Annotations([1.0], [0], ["target"]))


@pytest.fixture
def write(tmp_path, raw, eeg_uv):
    def write(suffix, **changes):
        path = tmp_path / "person" / f"run_raw{suffix}"
        path.parent.mkdir(exist_ok=True)
        if suffix == ".fif":
            raw.save(path, verbose="error")
        elif suffix == ".vhdr":
            pybv.write_brainvision(
                data=eeg_uv * 1e-6,
                sfreq=256,
                ch_names=NAMES,
                fname_base=path.stem,
                folder_out=path.parent,
                events=[
                    {"onset": e.sample, "description": e.code, "type": "Comment"} for e in EVENTS
                ],
            )
        elif suffix == ".edf":
            signals = [
                edfio.EdfSignal(row / 1000, 256, label=name, physical_dimension="mV")
                for name, row in zip(NAMES, eeg_uv, strict=True)
            ]
            signals.append(edfio.EdfSignal(TRIGGER, 256, label="Trigger"))
            signals.append(
                edfio.EdfSignal(np.arange(20.0), 1, label="Skin", physical_dimension="C")
            )
            edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "target")]).write(path)
        else:
            fields = {"data": eeg_uv, "nbchan": 4, "pnts": 5120, "srate": 256, "trials": 1}
            fields["chanlocs"] = [{"labels": name} for name in NAMES]
            fields["event"] = [{"type": "target", "latency": 257}, {"type": 7.0, "latency": 1001}]
            savemat(path, {"EEG": fields | changes}, do_compression=True)
        return path

    return write


@pytest.mark.parametrize("suffix", [".fif", ".vhdr", ".edf", ".set"])
def test_samples_and_events_of_both_kinds_are_read_back(write, eeg_uv, suffix):
    [recording] = read_person(write(suffix).parent)
    assert (recording.rate_hz, recording.channels) == (256, ("Fz", "Cz", "Pz"))
    assert recording.events == EVENTS
    assert_allclose(np.vstack([recording.samples_uv, recording.eog_uv]), eeg_uv, atol=0.01)


@pytest.mark.parametrize("suffix", [".fif", ".vhdr", ".edf", ".set"])
@pytest.mark.parametrize("share", [0, 0.001, 0.02, 0.61])
def test_a_file_cut_short_is_refused(write, suffix, share):
    path = write(suffix)
    cut = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    cut.write_bytes(cut.read_bytes()[: int(share * cut.stat().st_size)])
    with pytest.raises(FormatError, match=r"run_raw.*(empty|cut short|not an? )"):
        read_recording(path)


def test_a_renamed_brainvision_set_is_read(write):
    folder = write(".vhdr").parent
    for path in list(folder.iterdir()):
        path.rename(path.with_stem("renamed"))
    assert read_recording(folder / "renamed.vhdr").events == EVENTS


def test_brainvision_samples_may_be_vectorized_text(write, eeg_uv):
    path = write(".vhdr")
    header = path.read_text().replace("=BINARY", "=ASCII").replace("=MULTIPLEXED", "=VECTORIZED")
    path.write_text(header)
    np.savetxt(path.with_suffix(".eeg"), eeg_uv * 10)
    assert_allclose(read_recording(path).samples_uv, eeg_uv[:3], atol=0.01)


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk"])
@pytest.mark.parametrize("way", ["parent", "backslash", "absolute", "link"])
def test_a_brainvision_header_cannot_leave_its_folder(write, tmp_path, suffix, way):
    path = write(".vhdr")
    part = path.with_suffix(suffix)
    moved = part.rename(tmp_path / part.name)
    names = {"parent": f"../{part.name}", "backslash": f"..\\{part.name}", "absolute": str(moved)}
    path.write_text(path.read_text().replace(part.name, names.get(way, part.name)))
    if way == "link":
        part.symlink_to(moved)
    with pytest.raises(FormatError, match="outside its folder"):
        read_recording(path)


def test_an_eeglab_header_cannot_leave_its_folder(write, tmp_path, eeg_uv):
    eeg_uv.T.astype("<f4").tofile(tmp_path / "other.fdt")
    with pytest.raises(FormatError, match="outside its folder"):
        read_recording(write(".set", data="../other.fdt"))


def test_an_eeglab_file_is_not_unpacked_past_the_limit(write, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_FILE_BYTES", 1000)
    with pytest.raises(FormatError, match="unpacks to over"):
        read_recording(write(".set"))


def test_a_byte_that_crashes_the_matlab_parser_gives_a_message(tmp_path):
    savemat(path := tmp_path / "run.set", {"data": np.ones((2, 2))})
    doubles, no_type = b"\x09\0\0\0\x20", b"\xf0\0\0\0\x20"
    path.write_bytes(path.read_bytes().replace(doubles, no_type))
    with pytest.raises(FormatError, match="MATLAB variables cannot be read"):
        read_recording(path)


def test_fif_tags_that_run_in_a_circle_are_refused(write):
    path = write(".fif")
    data = path.read_bytes()
    path.write_bytes(data[:48] + (36).to_bytes(4) + data[52:])
    with pytest.raises(FormatError, match="damaged"):
        read_recording(path)


def test_a_split_fif_is_one_run_and_cannot_leave_its_folder(tmp_path):
    samples = np.random.default_rng(0).normal(0, 2e-5, (8, 50_000))
    raw = mne.io.RawArray(samples, mne.create_info(8, 1000, "eeg"), verbose="error")
    (folder := tmp_path / "person").mkdir()
    first, second = raw.save(folder / "run_raw.fif", split_size="2MB", verbose="error")
    [recording] = read_person(folder)
    assert recording.samples_uv.shape == (8, 50_000)

    second.rename(tmp_path / "parted.fif")
    first.write_bytes(first.read_bytes().replace(b"run_raw-1.fif", b"../parted.fif"))
    with pytest.raises(FormatError, match="outside its folder"):
        read_recording(first)


@pytest.mark.parametrize(("pause_s", "length", "breaks"), [(10, 7680, ()), (70, 5120, (4864,))])
def test_a_discontinuous_edf_keeps_its_events_on_their_samples(
    tmp_path, eeg_uv, pause_s, length, breaks
):
    signal = edfio.EdfSignal(eeg_uv[0], 256, label="Cz", physical_dimension="uV")
    marks = [edfio.EdfAnnotation(onset_s, None, "go") for onset_s in (1, 19.5)]
    data = edfio.Edf([signal], annotations=marks).to_bytes().replace(b"EDF+C", b"EDF+D")
    for ending in (b"\x14\x14", b".5"):
        data = data.replace(b"+19" + ending, b"+%d" % (19 + pause_s) + ending)
    (tmp_path / "run.edf").write_bytes(data)

    recording = read_recording(tmp_path / "run.edf")

    assert (recording.samples_uv.shape[1], recording.breaks) == (length, breaks)
    samples = [event.sample for event in recording.events]
    assert_allclose(recording.samples_uv[0, samples], eeg_uv[0, [256, 4992]], atol=0.01)


@pytest.mark.parametrize("version", ["1.25", "2.20"])
def test_gdf(tmp_path, eeg_uv, version):
    is_old, count = version < "2", len(NAMES)
    fixed = bytearray(f"GDF {version}".encode().ljust(256, b"\0"))
    struct.pack_into("<q", fixed, 184, 256 * (count + 1) if is_old else count + 2)
    struct.pack_into("<qIII", fixed, 236, 20, 1, 1, count)
    limits = np.repeat([-1000, 1000], count)
    fields = [
        b"".join(name.encode().ljust(16) for name in NAMES) + bytes(80 * count),
        b"uV      " * count if is_old else bytes(6 * count) + struct.pack("<H", 4275) * count,
        limits.astype("<f8").tobytes() + limits.astype("<i8" if is_old else "<f8").tobytes(),
        bytes(80 * count) + np.repeat([256, 16], count).astype("<i4").tobytes() + bytes(32 * count),
        b"" if is_old else bytes(256),
        eeg_uv.reshape(count, 20, 256).swapaxes(0, 1).astype("<f4").tobytes(),
        struct.pack("<BHxI", 1, 256, 2) if is_old else struct.pack("<BHxf", 1, 2, 256),
        struct.pack("<IIHH", 257, 1001, 33285, 7),
    ]
    (path := tmp_path / "run.gdf").write_bytes(fixed + b"".join(fields))

    recording = read_recording(path)

    assert (recording.rate_hz, recording.channels) == (256, ("Fz", "Cz", "Pz"))
    assert_allclose(recording.samples_uv, eeg_uv[:3], atol=1e-3)
    assert recording.events == (FileEvent(256, "33285"), FileEvent(1000, "7"))
    path.write_bytes(path.read_bytes()[:40_000])
    with pytest.raises(FormatError, match="cut short"):
        read_recording(path)


def test_a_set_in_matlabs_newer_format(tmp_path, eeg_uv):
    def keep(group, name, value):
        is_text = isinstance(value, str)
        values = np.array([list(map(ord, value))], "<u2") if is_text else np.atleast_2d(value)
        dataset = group.create_dataset(name, data=values.T)
        dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return dataset.ref

    with h5py.File(path := tmp_path / "run.set", "w", userblock_size=512) as file:
        eeg, others = file.create_group("EEG"), file.create_group("#refs#")
        for name, value in {"data": eeg_uv, "nbchan": 4.0, "pnts": 5120.0, "srate": 256.0}.items():
            keep(eeg, name, value)
        lists = {
            "chanlocs/labels": NAMES,
            "event/type": ["target", 7.0],
            "event/latency": [257.0, 1001.0],
        }
        for name, values in lists.items():
            references = [[keep(others, f"{name}{i}", value)] for i, value in enumerate(values)]
            eeg.create_dataset(name, data=references, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")

    recording = read_recording(path)

    assert (recording.channels, recording.events) == (("Fz", "Cz", "Pz"), EVENTS)
    assert_allclose(recording.samples_uv, eeg_uv[:3], atol=1e-3)

    with h5py.File(path, "r+") as file:
        del file["EEG/data"]
        (tmp_path / "secret").write_bytes(eeg_uv.tobytes())
        outside = [(str(tmp_path / "secret"), 0, eeg_uv.nbytes)]
        file["EEG"].create_dataset("data", (5120, 4), "f8", external=outside)
    with pytest.raises(FormatError):
        read_recording(path)


@pytest.mark.filterwarnings("ignore")
def test_a_bids_data_set_lists_its_people_and_its_tables_count(tmp_path, raw, eeg_uv):
    raw.drop_channels("STI").set_channel_types({"Pz": "ecg"})
    for subject, session in [("2", "a"), ("2", "b"), ("10", "a")]:
        path = mne_bids.BIDSPath(subject, session, "oddball", root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(
            raw, path, event_id={"target": 1}, allow_preload=True, format="BrainVision", verbose=50
        )
    people = find_people(tmp_path)
    assert [(name, len(runs)) for name, runs in people.items()] == [("sub-2", 2), ("sub-10", 1)]
    recording = read_person(tmp_path / "sub-2")[1]
    assert (recording.channels, recording.events) == (("Fz", "Cz"), EVENTS[:1])
    assert_allclose(recording.samples_uv, eeg_uv[:2], atol=0.01)
    with pytest.raises(FormatError, match="2 people"):
        read_person(tmp_path)

    [table] = tmp_path.glob("sub-10/**/*_events.tsv")
    table.symlink_to(table.rename(tmp_path / "elsewhere.tsv"))
    with pytest.raises(FormatError, match="outside its folder"):
        read_recording(people["sub-10"][0])


def test_a_dat_file_holds_one_channel_after_another(write, eeg_uv):
    path = write(".set", data="run_raw.dat")
    eeg_uv.astype("<f4").tofile(path.with_suffix(".dat"))
    assert_allclose(read_recording(path).samples_uv, eeg_uv[:3], atol=1e-3)


def test_a_newer_set_may_keep_its_events_in_a_cell_array(tmp_path, eeg_uv):
    with h5py.File(path := tmp_path / "run.set", "w", userblock_size=512) as file:
        file.update({"data": eeg_uv.T, "nbchan": 4.0, "pnts": 5120.0, "srate": 256.0})
        file.update({"#refs#/a/type": 7.0, "#refs#/a/latency": 1001.0})
        file.create_dataset("event", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert read_recording(path).events == EVENTS[1:]


@pytest.mark.parametrize(("declared", "zeros"), [(b"20", 20_000), (b"", 0)])
def test_an_edf_may_end_in_zeros_or_leave_its_count_blank(write, declared, zeros):
    data = (path := write(".edf")).read_bytes()
    path.write_bytes(data[:236] + declared.ljust(8) + data[244:] + bytes(zeros))
    recording = read_recording(path)
    assert (recording.samples_uv.shape, recording.events) == ((3, 5120), EVENTS)
