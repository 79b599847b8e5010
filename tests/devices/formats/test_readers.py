"""Folders, archives and limits."""

import pickle
import stat
import subprocess
import sys
import zipfile

import pytest

from devices.formats import (
    FormatError,
    MissingOptionError,
    archives,
    find_people,
    limits,
    read_person,
    read_recording,
    unpack,
)

RUN = "time,Cz,marker\n" + "".join(f"{row / 256},{row * 7 % 13},0\n" for row in range(300))


def zipped(tmp_path, members):
    with zipfile.ZipFile(tmp_path / "upload.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members:
            archive.writestr(name, text)
    return tmp_path / "upload.zip"


def test_runs_come_in_natural_order_without_side_files(tmp_path):
    files = {"run10.csv": RUN, "Run2.csv": RUN, "._run1.csv": "\0", "notes.txt": "Went well."}
    files |= {"targets.csv": "file,target\na,1\n", "run10_events.csv": "onset,code\n0.5,tone\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    runs = read_person(tmp_path)
    assert [(run.name, len(run.events)) for run in runs] == [("Run2.csv", 0), ("run10.csv", 1)]
    with pytest.raises(FormatError, match="holds 2 recordings"):
        read_recording(tmp_path)


def test_a_zipped_folder_is_read(tmp_path):
    archive = zipped(tmp_path, [("ada/run.csv", RUN), ("__MACOSX/ada/._run.csv", "\0")])
    assert read_recording(archive).samples_uv.shape == (1, 300)


def test_an_archive_of_several_people_can_be_listed(tmp_path):
    unpack(zipped(tmp_path, [("all/p1/a.csv", RUN), ("all/p2/a.csv", RUN)]), tmp_path / "out")
    assert list(find_people(tmp_path / "out")) == ["p1", "p2"]


@pytest.mark.parametrize("name", ["../x.csv", "a/../../x.csv", "..\\x.csv", "C:/x.csv", "{}/x.csv"])
def test_an_archive_writes_nothing_if_a_member_leads_outside(tmp_path, name):
    archive = zipped(tmp_path, [("run.csv", RUN), (name.format(tmp_path), RUN)])
    with pytest.raises(FormatError, match="outside"):
        unpack(archive, tmp_path / "out")
    assert list(tmp_path.iterdir()) == [archive]


def test_an_archive_with_a_link_is_refused(tmp_path):
    link = zipfile.ZipInfo("run.csv")
    link.external_attr = stat.S_IFLNK << 16
    with pytest.raises(FormatError, match="is a link"):
        read_recording(zipped(tmp_path, [(link, "../other.csv")]))


def test_a_link_out_of_a_persons_folder_is_refused(tmp_path):
    (tmp_path / "other.csv").write_text(RUN)
    (tmp_path / "ada").mkdir()
    (tmp_path / "ada" / "run.csv").symlink_to(tmp_path / "other.csv")
    with pytest.raises(FormatError, match="outside"):
        read_person(tmp_path / "ada")


@pytest.mark.parametrize("limit", ["MAX_MEMBERS", "MAX_UNPACKED_BYTES", "MAX_FILE_BYTES"])
def test_an_archive_past_a_limit_is_not_unpacked(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(archives, limit, 1)
    with pytest.raises(FormatError, match="limit"):
        unpack(zipped(tmp_path, [("a.csv", RUN), ("b.csv", RUN)]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "size"), [("a.csv", limits.MAX_TEXT_BYTES), ("a.edf", limits.MAX_FILE_BYTES)]
)
def test_a_file_past_its_limit_is_refused(tmp_path, name, size):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size + 1)
    with pytest.raises(FormatError, match="over the limit"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("suffix", ["fif", "vhdr", "edf", "bdf", "set", "xdf", "csv", "zip", "png"])
def test_garbage_is_refused_by_name(tmp_path, suffix):
    (tmp_path / f"junk.{suffix}").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(FormatError, match=f"^junk.{suffix}"):
        read_recording(tmp_path / f"junk.{suffix}")


def test_a_question_survives_the_trip_from_a_worker_process():
    error = pickle.loads(pickle.dumps(MissingOptionError("Which?", "stream", ("a",))))
    assert (str(error), error.option, error.choices) == ("Which?", "stream", ("a",))


def test_importing_the_readers_loads_no_heavy_library():
    heavy = {"mne", "scipy", "django", "pyxdf", "edfio"}
    code = f"import sys, devices.formats; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
