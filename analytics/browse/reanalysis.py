"""A stored session run again with other settings. The live result is only ever read."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar
from uuid import UUID

import numpy as np

from analytics import jobs, research
from analytics.browse import rescorer
from analytics.browse.reanalysis_record import (
    KIND,
    RecordingOutcome,
    RerunPoint,
    RerunResult,
    Settings,
    require_settled,
)
from analytics.browse.rescorer import LeftOutError, Rescorer
from analytics.models import Job
from analytics.science.experiments.report import StudyError
from analytics.science.papers.majority.rules import Averaging, Labelled, Voting
from analytics.tones import share_track
from analytics.tones.share_track import Evidence
from devices.blocks import Block
from devices.formats.channels import eeg_rows
from participants.models import User
from sessions.models import Recording, Session

_READING_PART = 0.85

T = TypeVar("T")
Figures = dict[str, Any]


def draft(session: Session, user: User | None, settings: Settings, title: str = "") -> Job:
    """A job for `tasks.reanalyse`, or a JobError that says why there can be none."""
    require_settled(session)
    title = title or f"Reanalysis {session.jobs.filter(kind=KIND).count() + 1}"
    people = {recording.attendance.participant_id for recording in _chosen(session, settings)}
    return jobs.create(KIND, title, user, session, settings.model_dump(), people)


def run(job: Job, progress: jobs.Progress) -> dict[str, Any]:
    assert job.session is not None
    return _Run(job.session, Settings(**job.settings), progress).result().model_dump()


def _chosen(session: Session, settings: Settings) -> list[Recording]:
    people = set(settings.people)
    return [r for r in research.recordings(session) if _pseudonym(r) in people]


def _pseudonym(recording: Recording) -> str:
    return recording.attendance.participant.pseudonym


class _Run:
    def __init__(self, session: Session, settings: Settings, progress: jobs.Progress) -> None:
        self._session, self._settings, self._progress = session, settings, progress
        self._fewest = session.cohort.min_group_size
        self._parts: dict[Recording, RecordingOutcome] = {}

    def result(self) -> RerunResult:
        estimates = self._posterior() if self._settings.rule == "posterior" else self._papers_rule()
        points, probes = [], self._session.estimates.count()
        for i, fields in enumerate(estimates):
            self._progress(_READING_PART + (1 - _READING_PART) * i / probes, "Combining people")
            at_s = round(fields["onset_s"] - (self._session.started_s or 0), 2)
            points.append(RerunPoint.model_validate({"at_s": at_s, **fields}))
        return RerunResult(points=points, people=list(self._parts.values()))

    def _posterior(self) -> Iterator[Figures]:
        evidence: dict[int, list[Evidence]] = defaultdict(list)
        rescore = partial(Rescorer.rescore, use_ignore_block=self._settings.use_ignore_block)
        for recording, rescored in self._each(rescore):
            part = self._parts[recording]
            part.note, part.verdict = rescored.source, rescored.verdict
            part.auc, part.has_ignore_block = rescored.auc, rescored.has_ignore_block
            for probe, own in rescorer.evidence(recording, rescored.targets):
                evidence[probe].append(own)
        self._require_group()
        return share_track.series(self._session, evidence, self._settings.memory_s)

    def _papers_rule(self) -> Iterator[Figures]:
        """Fitted on each person's attend block, and applied to one probe at a time."""
        calibrations = {}
        epochs: dict[int, dict[UUID, tuple[Recording, Any]]] = defaultdict(dict)
        for recording, (labelled, targets) in self._each(_for_papers_rule):
            calibrations[recording] = labelled
            for probe, samples in targets.items():
                epochs[probe][recording.attendance_id] = recording, samples
        self._require_group()
        rule = Averaging() if self._settings.rule == "averaging" else Voting()
        try:
            rule.fit(calibrations)
        except StudyError as error:
            raise jobs.JobError(str(error)) from None
        for recording in calibrations.keys() - rule.people_.keys():
            part = self._parts[recording]
            part.is_counted, part.note = False, "Too few clean calibration epochs"
        self._require_group()

        def figures_at(probe: int) -> Figures:
            ruling = rule.judge(dict(epochs[probe].values()))
            if ruling is None or ruling.people < self._fewest:
                return {"people": ruling.people if ruling else 0}
            return {**vars(ruling), "is_informative": True}

        probes = self._session.estimates.order_by("probe").values("probe", "onset_s")
        return ({**row, **figures_at(row["probe"])} for row in probes)

    def _each(self, read: Callable[[Rescorer], T]) -> Iterator[tuple[Recording, T]]:
        """What `read` makes of each chosen recording, noting why any is left out."""
        recordings = _chosen(self._session, self._settings)
        for i, recording in enumerate(recordings):
            done, message = i / len(recordings), f"Recording {i + 1} of {len(recordings)}"
            report = partial(self._progress, _READING_PART * done, message)
            report()
            part = RecordingOutcome(
                pseudonym=_pseudonym(recording), note="Fitted again", is_counted=True
            )
            self._parts[recording] = part
            try:
                yield recording, read(Rescorer(recording, self._settings.channels, report))
            except LeftOutError as reason:
                part.is_counted, part.note = False, str(reason)

    def _require_group(self) -> None:
        parts = self._parts.values()
        if (left := len({p.pseudonym for p in parts if p.is_counted})) < self._fewest:
            reasons = sorted({part.note for part in parts if not part.is_counted})
            raise jobs.JobError(
                f"These settings leave {left} of the {self._fewest} people that a figure needs."
                + (f" Why others are left out: {'. '.join(reasons)}." if reasons else "")
            )


def _for_papers_rule(rescorer: Rescorer) -> tuple[Labelled, dict[int, Any]]:
    """The attend block, and the meeting's target epochs by probe."""
    events, epochs = rescorer.calibration_blocks()
    attended = np.array([event.block == Block.ATTEND for event in events])
    is_target = np.array([event.is_target for event in events])[attended]
    rows = eeg_rows(rescorer.channels)
    channels = tuple(rescorer.channels[row] for row in rows)
    labelled = Labelled(epochs.take(attended).samples[:, rows].astype(float), is_target, channels)
    probes = (event.probe or 0 for event in rescorer.events)
    return labelled, dict(zip(probes, rescorer.cut(rescorer.events).samples[:, rows], strict=True))
