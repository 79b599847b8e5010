"""Makes captions from a recording, with a Whisper model. It needs the extra `transcribe`."""

import zlib
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from itertools import chain
from typing import IO, Any
from uuid import UUID

import numpy as np
from celery import shared_task
from django.conf import settings
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet
from numpy.typing import NDArray

from analytics import jobs
from analytics.models import Job, Review
from analytics.science import sound_match
from analytics.words import captions
from analytics.words.caption_file import Caption
from participants.models import User
from participants.roster import tidy
from sessions import storage
from sessions.models import Session, State

KIND = "transcription"
LONGEST_H = 6
_RATE_HZ = 16_000
# Whisper hears this much at once.
_WINDOW = 30 * _RATE_HZ
_BLOCK = _RATE_HZ // sound_match.RATE_HZ
# Whisper invents words for silence, and for noise it repeats a few, which then compress well.
_SILENT, _MOST_COMPRESSED = 1e-3, 2.4


@cache
def is_installed() -> bool:
    return all(find_spec(name) for name in ("av", "torch", "transformers"))


def newest(session: Session, user: User) -> Job | None:
    return session.jobs.filter(kind=KIND, created_by=user).first()


def begin(session: Session, recording: UploadedFile, user: User) -> None:
    if not is_installed():
        raise jobs.JobError("This server cannot transcribe. It needs the extra “transcribe”.")
    if session.state != State.ENDED:
        raise jobs.JobError("A recording can be transcribed once the session has ended.")
    job = jobs.create(KIND, f"Transcription of {session.title}", user, session, {"version": 1})
    default_storage.save(f"{job.folder}/sound", recording)
    with transaction.atomic():
        session.jobs.filter(kind=KIND).exclude(pk=job.pk).delete()
        jobs.queue(job, transcribe)


@shared_task
def transcribe(job_id: UUID) -> None:
    jobs.run(job_id, _run)
    drop_sound(Job.objects.filter(pk=job_id))


def drop_sound(found: QuerySet[Job]) -> None:
    """Delete the recordings of those transcriptions that are over, however they ended."""
    for job in found.filter(kind=KIND):
        if not (job.is_active or job.state == Job.State.DRAFT):
            storage.delete_folder(job.folder)


def _run(job: Job, progress: jobs.Progress) -> dict[str, Any]:
    assert job.session is not None
    progress(0, "Loading the model")
    hear, found, loudness = _load_model(), list[Caption](), []
    with default_storage.open(f"{job.folder}/sound") as file:
        for from_s, done, samples in _windows(file):
            progress(done, "Transcribing")
            loudness.append(np.sqrt((samples.reshape(-1, _BLOCK) ** 2).mean(axis=1)))
            if loudness[-1].max() > _SILENT:
                found += _captions(hear(samples, return_timestamps=True), from_s, len(samples))
    if not found:
        raise jobs.JobError("No speech was found in the recording.")
    progress(1)
    pattern = sound_match.of_loudness(np.concatenate(loudness), sound_match.RATE_HZ)
    stored = captions.keep(job.session, found, job.created_by, pattern=pattern)
    if stored.is_matched:
        Review.objects.update_or_create(
            {"recording_offset_s": stored.offset_s}, session=job.session
        )
    return {"version": 1}


def _load_model() -> Any:
    from transformers import pipeline

    try:
        return pipeline("automatic-speech-recognition", settings.WHISPER_MODEL)
    except OSError as error:
        name = settings.WHISPER_MODEL
        raise jobs.JobError(f"The server could not load the model {name}.") from error


def _captions(heard: dict[str, Any], from_s: float, samples: int) -> Iterator[Caption]:
    length_s = samples / _RATE_HZ
    for chunk in heard["chunks"]:
        begin_s, end_s = (
            min(length_s if at is None else at, length_s) for at in chunk["timestamp"]
        )
        text = tidy(chunk["text"])
        if 0 < len(text.encode()) < _MOST_COMPRESSED * len(zlib.compress(text.encode())):
            yield Caption(from_s + begin_s, from_s + max(begin_s, end_s), text)


def _windows(file: IO[bytes]) -> Iterator[tuple[float, float, NDArray[np.float32]]]:
    """Yield each window's start, the part of the file that is done, and its samples.

    A window ends at the quietest moment of its last seconds, so that it cuts no word.
    """
    held, first = np.zeros(0, np.float32), 0
    for done, samples in _decoded(file):
        if len(held := np.concatenate([held, samples])) >= _WINDOW:
            power = (held[:_WINDOW].reshape(-1, _BLOCK) ** 2).sum(axis=1)
            size = _WINDOW - _BLOCK * int(power[: -5 * sound_match.RATE_HZ : -1].argmin())
            yield first / _RATE_HZ, done, held[:size]
            held, first = held[size:], first + size
        if first > LONGEST_H * 3600 * _RATE_HZ:
            raise jobs.JobError(f"The recording is longer than {LONGEST_H} hours.")
    if len(held) >= _BLOCK:
        yield first / _RATE_HZ, 1.0, held[: len(held) // _BLOCK * _BLOCK]


def _decoded(file: IO[bytes]) -> Iterator[tuple[float, NDArray[np.float32]]]:
    import av

    # Without this list, a playlist that is uploaded could make FFmpeg open other files.
    formats = {"format_whitelist": "aac,flac,matroska,mov,mp3,ogg,wav"}
    resampler = av.AudioResampler("flt", "mono", _RATE_HZ, frame_size=_RATE_HZ)
    try:
        with av.open(file, "r", container_options=formats) as container:
            length_s = (container.duration or 0) / av.time_base or np.inf
            for frame in chain(container.decode(audio=0), [None]):
                for second in resampler.resample(frame):
                    done = min((second.time or 0) / length_s, 1.0)
                    yield done, second.to_ndarray()[0].astype(np.float32)
    except (av.FFmpegError, IndexError) as error:
        raise jobs.JobError(
            "The file has no sound that can be read. Try MP4, M4A or WAV."
        ) from error
