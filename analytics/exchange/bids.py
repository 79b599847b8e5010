"""A session as an EEG-BIDS data set, one recording in memory at a time.

The samples are BrainVision's float32 in µV, which is how they are stored, so nothing is rounded
and lost samples stay NaN.
"""

import gzip
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version

import numpy as np

from analytics import research
from analytics.exchange import own_export, speech_tables, tables
from analytics.figures.versions import Figures
from devices.blocks import Block
from devices.formats import FileRecording
from participants.downloads import Files, as_csv
from participants.spreadsheets import safe_cell
from sessions.ingest import raw
from sessions.models import Recording, Session
from sessions.speech import loudness

BIDS_VERSION = "1.9.0"
_VALUES_AT_ONCE = 250_000
_EVENT_COLUMNS = {
    "sample": "The sample of the onset, from 0.",
    "trial_type": "The event's code.",
    "value": "A number for the code, within this file.",
    "block": "The part of the session.",
    "is_target": (
        "1 for a rare tone or picture, a flash of the cell to copy, or a trial whose right answer "
        "is yes. 0 for any other, and n/a where it is not known."
    ),
    "probe": "The number of the group estimate that the event belongs to.",
    "round": "The id of the round that the event belongs to.",
    "number": "The event's place in its round, from 0. It is the same for everyone.",
}
_BLOCKS = {
    Block.ATTEND: "Calibration: counting the rare tones or pictures.",
    Block.IGNORE: "Calibration: ignoring the tones.",
    Block.MEETING: "Tones or pictures during the meeting, which are scored.",
    Block.SPELLING: "Practice for a choice: flashes while watching a given cell.",
    Block.CHOICE: "A choice: flashes while watching a cell of one's own choosing.",
    Block.TRAINING: "Practice for a decision: yes-or-no trials with a known answer.",
    Block.DECISION: "A decision: yes-or-no trials that the group decides.",
}
_LOUDNESS = (
    "The RMS amplitude of the talk at the host's computer, where full scale is 1. "
    "Each listener heard it later, by their own sound delay."
)
_ONE_SOURCE = "The RMS amplitude of one source of sound. Each source has a delay of its own."
_RECOMPUTED = (
    "The estimates were worked out again from those who agree to research, so they differ from "
    "the live ones."
)


def files(
    session: Session, recordings: Sequence[Recording], progress: Callable[[float], None]
) -> Files:
    task = session.mode.replace("_", "")
    runs: Counter[str] = Counter()
    stimuli, has_events = tables.Stimuli(session), False
    for number, recording in enumerate(recordings):
        progress(number / len(recordings))
        if whole := research.load(recording):
            subject = "sub-" + "".join(filter(str.isalnum, whole.eeg.name))
            runs[subject] += 1
            has_events |= bool(whole.eeg.events)
            stem = f"{subject}_task-{task}_run-{runs[subject]}"
            for ending, content in _run(stem, task, recording, whole, stimuli):
                yield f"{subject}/eeg/{stem}_{ending}", content
            for ending, content in _loudness(session, whole):
                yield f"{subject}/eeg/{stem}_{ending}", content
        del whole  # Before the next is loaded.

    about = f"{session.title} ({session.origin_label or 'Live'})"
    note = _RECOMPUTED if Figures.for_research(session).is_recomputed else ""
    yield "dataset_description.json", _json(_description(about, "raw"))
    notes = about, session.provenance, note, _damage(recordings)
    yield "README", ["\n\n".join(filter(None, notes)).encode(), b"\n"]
    yield "participants.tsv", _tsv([("participant_id",), *((subject,) for subject in runs)])
    columns = {name: {"Description": text} for name, text in _EVENT_COLUMNS.items()}
    block = {"block": {**columns["block"], "Levels": _BLOCKS}}
    if has_events:
        yield f"task-{task}_events.json", _json(columns | block)
    yield "derivatives/cbci/dataset_description.json", _json(_description(about, "derivative"))
    yield "derivatives/cbci/estimates.csv", as_csv(tables.estimates(session))
    yield "derivatives/cbci/markers.csv", as_csv(tables.markers(session))
    yield "derivatives/cbci/scores.csv", as_csv(tables.scores(session, recordings))
    if session.follows_speech:
        yield "derivatives/cbci/levels.csv", as_csv(tables.levels(session))
        yield "derivatives/cbci/speech-scores.csv", as_csv(speech_tables.scores(session))
    if session.rounds.exists():
        yield "derivatives/cbci/rounds.csv", as_csv(tables.rounds(session))
        yield "derivatives/cbci/answers.csv", as_csv(tables.answers(session))


def _damage(recordings: Sequence[Recording]) -> str:
    lost_s = sum(to_s - from_s for own in recordings for from_s, to_s in raw.damaged_spans(own))
    if not lost_s:
        return ""
    return f"Some stored files were damaged, so up to {lost_s:.0f} s of EEG are missing."


def _description(name: str, kind: str) -> dict[str, object]:
    made_by = [{"Name": "CBCI Web", "Version": version("cbci-web")}]
    return {"Name": name, "BIDSVersion": BIDS_VERSION, "DatasetType": kind, "GeneratedBy": made_by}


def _run(
    stem: str, task: str, recording: Recording, whole: research.Whole, stimuli: tables.Stimuli
) -> Files:
    eeg = whole.eeg
    yield "eeg.vhdr", _header(f"{stem}_eeg", eeg)
    yield "eeg.vmrk", _lines(_markers(f"{stem}_eeg"))
    yield "eeg.eeg", _samples(eeg)
    rows = [(name, "EEG", "µV") for name in eeg.channels]
    rows += [(name, "EOG", "µV") for name in eeg.eog_channels]
    yield "channels.tsv", _tsv([("name", "type", "units"), *rows])
    if eeg.events:
        yield "events.tsv", _tsv(_event_rows(whole, stimuli))
    session = recording.attendance.session
    zero_s = session.started_s or 0
    start_s = float(whole.grid.times_s(np.zeros(1))[0]) - zero_s
    about = own_export.About(
        start_s=start_s if zero_s else 0,
        refines_models=session.refines_models,
        has_pictures=session.has_pictures,
        checks=[
            own_export.ExportedCheck(
                cue_s=check.cue_s - zero_s,
                end_s=check.end_s - zero_s,
                first_probe=check.first_probe,
                probes=check.probes,
            )
            for check in session.checks.all()
            if session.has_checks
        ],
    )
    sidecar = {
        "TaskName": task,
        "SamplingFrequency": eeg.rate_hz,
        "EEGChannelCount": len(eeg.channels),
        "EOGChannelCount": len(eeg.eog_channels),
        "RecordingDuration": eeg.samples_uv.shape[1] / eeg.rate_hz,
        "RecordingType": "continuous",
        "ManufacturersModelName": recording.model,
        **dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
        own_export.KEY: about.model_dump(),
    }
    yield "eeg.json", _json(sidecar)


def _loudness(session: Session, whole: research.Whole) -> Files:
    """Yield the speaker's loudness as a BIDS stimulus, which starts with the run's first sample."""
    if not (sources := loudness.sources_in(session.loudness.all())):
        return
    places = np.arange(0, whole.eeg.samples_uv.shape[1], whole.eeg.rate_hz / loudness.RATE_HZ)
    numbers = np.round(whole.grid.times_s(places) * loudness.RATE_HZ).astype(int)
    first, count = int(numbers.min()), int(np.ptp(numbers)) + 1
    table = loudness.columns(loudness.read(session.pk, first, count), sources, count)
    rows = (
        "\t".join("n/a" if np.isnan(value) else f"{value:.9g}" for value in row)
        for row in table[numbers - first]
    )
    yield "stim.tsv.gz", [gzip.compress(b"".join(_lines(rows)), mtime=0)]
    together, *apart = names = loudness.column_names(sources)
    sidecar = {
        "SamplingFrequency": loudness.RATE_HZ,
        "StartTime": 0,
        "Columns": names,
        together: {"Description": _LOUDNESS},
        **{name: {"Description": _ONE_SOURCE} for name in apart},
    }
    yield "stim.json", _json(sidecar)


def _header(stem: str, eeg: FileRecording) -> Iterator[bytes]:
    names = [_cell(name).replace(",", r"\1") for name in (*eeg.channels, *eeg.eog_channels)]
    return _lines(
        [
            "Brain Vision Data Exchange Header File Version 1.0",
            "[Common Infos]",
            "Codepage=UTF-8",
            f"DataFile={stem}.eeg",
            f"MarkerFile={stem}.vmrk",
            "DataFormat=BINARY",
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(names)}",
            f"SamplingInterval={1e6 / eeg.rate_hz!r}",
            "[Binary Infos]",
            "BinaryFormat=IEEE_FLOAT_32",
            "[Channel Infos]",
            *(f"Ch{number}={name},,1,µV" for number, name in enumerate(names, 1)),
            "[Comment]",
        ]
    )


def _markers(stem: str) -> list[str]:
    """BIDS keeps the events in a table of their own."""
    return [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={stem}.eeg",
        "[Marker Infos]",
        "Mk1=New Segment,,1,1,0",
    ]


def _samples(eeg: FileRecording) -> Iterator[bytes]:
    parts = [eeg.samples_uv] if eeg.eog_uv is None else [eeg.samples_uv, eeg.eog_uv]
    step = _VALUES_AT_ONCE // sum(map(len, parts))
    for at in range(0, eeg.samples_uv.shape[1], step):
        yield np.vstack([part[:, at : at + step] for part in parts]).T.astype("<f4").tobytes()


def _event_rows(whole: research.Whole, stimuli: tables.Stimuli) -> Iterator[tuple[object, ...]]:
    yield "onset", "duration", *_EVENT_COLUMNS
    values = {code: n for n, code in enumerate(sorted({row.code for row in whole.events}), 1)}
    for placed, row in zip(whole.eeg.events, whole.events, strict=True):
        when = placed.sample / whole.eeg.rate_hz, 0, placed.sample
        what = row.code, values[row.code], row.block, stimuli.is_target(row)
        yield *when, *what, row.probe, stimuli.round_id(row), row.number


def _cell(value: object) -> str:
    """BIDS tables have no escapes, and people open them in spreadsheets too."""
    text = safe_cell(value).replace('"', "'")
    return "".join(char if char.isprintable() else " " for char in text) or "n/a"


def _tsv(rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    return _lines("\t".join(map(_cell, row)) for row in rows)


def _lines(lines: Iterable[str]) -> Iterator[bytes]:
    return (f"{line}\n".encode() for line in lines)


def _json(content: object) -> list[bytes]:
    return [json.dumps(content, indent=2, ensure_ascii=False).encode()]
