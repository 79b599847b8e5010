"""What an analyst may take away. Every export starts here, where it is audited."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.utils.text import slugify

from analytics import jobs, research
from analytics.exchange import bids, html_report, speech_tables, tables
from analytics.figures.versions import Figures
from analytics.models import Job
from participants import audit
from participants.downloads import as_csv, as_zip, store_zip, stored
from participants.models import Action, User
from sessions.models import Recording, Session

KIND = "export"


@dataclass(frozen=True)
class Format:
    ending: str
    content_type: str
    write: Callable[[Session], Iterable[bytes]]

    def filename(self, session: Session) -> str:
        return f"{slugify(session.title)[:60] or 'session'}-{self.ending}"


def _as_report(session: Session) -> list[bytes]:
    return [html_report.render(Figures.for_research(session), is_detailed=True).encode()]


def _as_bids(session: Session) -> Iterator[bytes]:
    return as_zip(bids.files(session, _for_bids(session), lambda done: None))


def _table(name: str, rows: Callable[[Session], tables.Rows]) -> Format:
    return Format(f"{name}.csv", "text/csv; charset=utf-8", lambda session: as_csv(rows(session)))


FORMATS = {
    "estimates": _table("estimates", tables.estimates),
    "scores": _table("scores", tables.scores),
    "levels": _table("levels", tables.levels),
    "speech-scores": _table("speech-scores", speech_tables.scores),
    "loudness": _table("loudness", speech_tables.trace),
    "rounds": _table("rounds", tables.rounds),
    "answers": _table("answers", tables.answers),
    "report": Format("report.html", "text/html", _as_report),
    "bids": Format("bids.zip", "application/zip", _as_bids),
}


def export(session: Session, name: str, analyst: User) -> Iterable[bytes]:
    content = FORMATS[name].write(session)
    _audit(session, FORMATS[name].ending, analyst)
    return content


def _for_bids(session: Session) -> Sequence[Recording]:
    if not session.settled:
        raise jobs.JobError("The raw EEG can be exported once the session has ended.")
    if not (recordings := list(research.with_raw_eeg(session))):
        raise jobs.JobError("Nobody in this session has raw EEG that is kept for research.")
    return recordings


def archives_of(session: Session) -> QuerySet[Job]:
    return session.jobs.filter(kind=KIND)


def new_archive(session: Session, analyst: User) -> Job:
    """A draft of the session's BIDS archive, in place of any earlier one."""
    _for_bids(session)
    people = research.people(session)  # Those without raw EEG are in its figures and answers.
    job = jobs.create(KIND, f"EEG-BIDS of {session}", analyst, session, {"version": 1}, people)
    archives_of(session).exclude(pk=job.pk).delete()
    return job


def write_archive(job: Job, progress: jobs.Progress) -> dict[str, Any]:
    assert job.session is not None
    job.people.add(*research.people(job.session))  # Some may have agreed while it waited.
    recordings = list(research.with_raw_eeg(job.session))
    files = bids.files(job.session, recordings, lambda done: progress(done, "Writing the EEG"))
    name, size = store_zip(f"{job.folder}/bids.zip", files)
    return {"version": 1, "file": name, "bytes": size}


def fetch_archive(job: Job, analyst: User) -> Iterator[bytes]:
    """If someone in it no longer agrees, the archive is deleted instead."""
    assert job.session is not None
    assert job.result is not None
    if Job.objects.filter(jobs.outlived_consent(), pk=job.pk).exists():
        job.delete()
        raise jobs.JobError(
            "Someone’s consent has changed since then, or the minimum group size was raised. "
            "Prepare it again."
        )
    _audit(job.session, FORMATS["bids"].ending, analyst)
    return stored(job.result["file"])


def _audit(session: Session, what: str, analyst: User) -> None:
    detail = f"{what} of session {session.pk}"
    audit.record(Action.EXPORTED, actor=analyst, cohort=session.cohort, detail=detail)
