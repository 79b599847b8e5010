"""Stored recordings as the people of a study."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from django.db.models import Exists, OuterRef, TextChoices

from analytics import research
from analytics.models import EpochFile, Job
from analytics.science.experiments.report import StudyError
from analytics.science.experiments.sample import STANDARD, TARGET, Runs, Sample, Subject
from analytics.science.p300.recordings import split_person
from devices.blocks import Block
from devices.formats import FileEvent
from participants.models import Cohort, Participant
from sessions import segments
from sessions.models import Chunk, Origin, Recording, Session

MOST_PEOPLE = 100
MOST_SESSIONS = 50
NOBODY = (
    "Nobody has stored EEG for these epochs. A study needs responses to tones, and raw EEG from "
    "people who agreed to research and to its storage. Following a speaker gives no epochs."
)


class Split(TextChoices):
    CALIBRATION = "calibration", "Halves of the calibration"
    BOTH = "both", "Calibration, then meeting"
    MEETING = "meeting", "Halves of the meeting"
    AGENDA = "agenda", "Two agenda items"


_BLOCKS = {
    Split.CALIBRATION: (Block.ATTEND,),
    Split.BOTH: (Block.ATTEND, Block.MEETING),
    Split.MEETING: (Block.MEETING,),
    Split.AGENDA: (Block.MEETING,),
}
_PARTS = {
    Split.CALIBRATION: ("the first half of the calibration", "its second half"),
    Split.BOTH: ("the calibration", "the meeting"),
    Split.MEETING: ("the first half of the meeting", "its second half"),
}


@dataclass(frozen=True)
class AgendaSpan:
    """An agenda item, which lasts until the next. Its times are the server's."""

    name: str
    from_s: float
    to_s: float


def agenda(session: Session) -> dict[str, AgendaSpan]:
    """The session's items in order, by the id of their mark."""
    zero_s = session.started_s or 0
    return {
        str(own.pk): AgendaSpan(f"item {n} ({own.label})", zero_s + own.from_s, zero_s + own.to_s)
        for n, own in enumerate(segments.of(session, inf), 1)
    }


def recordings(about: Session | Cohort, blocks: Sequence[Block]) -> list[Recording]:
    """Each person's latest recording that has raw EEG, and events in all of `blocks`."""
    latest: dict[object, Recording] = {}
    for session in [about] if isinstance(about, Session) else about.sessions.all()[:MOST_SESSIONS]:
        found = research.recordings(session).filter(
            Exists(Chunk.objects.filter(recording=OuterRef("pk"))),
            *(
                Exists(EpochFile.objects.filter(recording=OuterRef("pk"), blocks__contains=b))
                for b in blocks
            ),
        )
        latest = {r.attendance.participant_id: r for r in found} | latest
    return sorted(latest.values(), key=lambda found: found.attendance.participant.pseudonym)


def people_with_eeg(about: Session | Cohort, split: str) -> list[Participant]:
    """Those whom a study of these epochs would use."""
    return [found.attendance.participant for found in recordings(about, _BLOCKS[Split(split)])]


def sample(job: Job) -> Sample:
    """The job's people who still agree, split as its settings say."""
    split, people = Split(job.settings["split"]), set(job.people.all())
    found = recordings(job.session or job.cohort, _BLOCKS[split])
    found = [recording for recording in found if recording.attendance.participant in people]
    if not found:
        raise StudyError(NOBODY)
    items = _items(job) if split == Split.AGENDA else []
    return Sample(
        people={
            recording.attendance.participant.pseudonym: partial(_person, recording, split, items)
            for recording in found[:MOST_PEOPLE]
        },
        parts=(items[0].name, items[1].name) if items else _PARTS[split],
        channels=[name.strip() for name in job.settings["channels"].split(",") if name.strip()],
        notes=list(_notes(found, len(people), split)),
        seed=job.settings["seed"],
        shuffle=job.settings["shuffle"],
    )


def block_runs(whole: research.Whole, block: Block, during: AgendaSpan | None = None) -> Runs:
    """The recording with just that block's events, or nothing if it has none."""
    events = tuple(
        FileEvent(placed.sample, TARGET if event.is_target else STANDARD)
        for placed, event in zip(whole.eeg.events, whole.events, strict=True)
        if event.block == block and (not during or during.from_s <= event.onset_s < during.to_s)
    )
    return [replace(whole.eeg, events=events)] if events else []


def _items(job: Job) -> list[AgendaSpan]:
    assert job.session is not None
    found = agenda(job.session)
    return [found[job.settings[name]] for name in ("first_item", "second_item")]


def _person(recording: Recording, split: Split, items: Sequence[AgendaSpan]) -> Subject:
    whole = research.load(recording)
    parts = [block_runs(whole, block) for block in _BLOCKS[split]] if whole else []
    if whole and items:
        parts = [block_runs(whole, Block.MEETING, item) for item in items]
    if not whole or not all(parts):
        raise StudyError("Their raw EEG does not cover those epochs.")
    first, later = parts if len(parts) == 2 else split_person(parts[0])
    return Subject(first, later, block_runs(whole, Block.IGNORE))


def _notes(found: Sequence[Recording], asked: int, split: Split) -> Iterator[str]:
    if len(found) < asked:
        yield f"{asked - len(found)} of {asked} people have no EEG for “{split.label}”."
    if len(found) > MOST_PEOPLE:
        yield f"Of {len(found)} people, the first {MOST_PEOPLE} by pseudonym are studied."
    if len(sessions := Counter(recording.attendance.session for recording in found)) > 1:
        listed = ", ".join(f"{count} from “{own.title}”" for own, count in sessions.items())
        yield f"Each person’s latest recording is used: {listed}."
    if len(headsets := Counter(" ".join(recording.channels) for recording in found)) > 1:
        listed = "; ".join(f"{count} with {channels}" for channels, count in headsets.items())
        yield f"Different headsets are pooled: {listed}. To study one, name its channels."
    if simulated := sum(recording.is_simulated for recording in found):
        yield (
            f"The EEG of {simulated} of {len(found)} people is simulated. It shows how the study "
            "works, and not how accurate it is."
        )
    meetings = Session.objects.exclude(origin=Origin.IMPORTED)
    if split != Split.CALIBRATION and meetings.filter(pk__in=[s.pk for s in sessions]).exists():
        yield (
            "Every target in the meeting is taken to have been attended to. Wherever attention "
            "wandered, the figures understate the method."
        )
