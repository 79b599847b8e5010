"""What is stored of each person in a speech session: their decoder, and their scores.

A batch of scores, version 1, is the byte 1 and then one `_SCORE` record for each scored step.
"""

import io
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from uuid import UUID

import numpy as np
from django.db.models import Q, QuerySet

from analytics.models import SpeechDecoder, SpeechScores
from analytics.science.speech.fusion import PersonStep
from analytics.science.speech.listener import Listener
from analytics.science.speech.steps import STEP_S
from participants import consent
from participants.downloads import Files, as_csv
from participants.models import Participant, Purpose
from sessions.models import Attendance

STEPS_PER_BATCH = 120
_VERSION = b"\x01"
_SCORE = np.dtype([("step", "<u4"), ("score", "<f8"), ("seconds", "<f8"), ("delay_s", "<f8")])


def listeners_of(attendances: QuerySet[Attendance] | Collection[UUID]) -> dict[UUID, Listener]:
    """Return what has been learned of these people, in order of their attendances' ids."""
    stored = SpeechDecoder.objects.filter(attendance__in=attendances).values_list("pk", "listener")
    return {pk: Listener.from_bytes(data) for pk, data in sorted(stored)}


def scores_of(
    attendances: QuerySet[Attendance] | Collection[UUID], after: int = -1
) -> dict[UUID, list[PersonStep]]:
    """Return each person's scored steps `after` this one, in order, if they have any."""
    scores: dict[UUID, list[PersonStep]] = defaultdict(list)
    batches = SpeechScores.objects.filter(
        attendance__in=attendances, batch__gte=(after + 1) // STEPS_PER_BATCH
    )
    for pk, data in batches.order_by("batch").values_list("attendance", "scores"):
        if bytes(data[:1]) != _VERSION:
            raise ValueError(f"This version reads speech score format 1, not {bytes(data)[0]}.")
        rows = np.frombuffer(data, _SCORE, offset=1)
        if wanted := rows[rows["step"].astype(int) > after].tolist():
            scores[pk] += [PersonStep(*row) for row in wanted]
    return dict(scores)


def keep_listeners(listeners: Mapping[UUID, Listener]) -> None:
    """Store each attendance's listener, in place of the earlier one."""
    SpeechDecoder.objects.bulk_create(
        [SpeechDecoder(pk=pk, listener=listener.to_bytes()) for pk, listener in listeners.items()],
        update_conflicts=True,
        unique_fields=["attendance"],
        update_fields=["listener"],
    )


def add_scores(scores: Mapping[UUID, Sequence[PersonStep]]) -> None:
    """Append steps that are later than any that are stored for these attendances."""
    new = defaultdict(list)
    for pk, steps in scores.items():
        for step in steps:
            new[pk, step.step // STEPS_PER_BATCH].append(tuple(vars(step).values()))
    begun = SpeechScores.objects.filter(attendance__in=scores, batch__in={b for _, b in new})
    before = {
        (pk, b): bytes(data) for pk, b, data in begun.values_list("attendance", "batch", "scores")
    }
    SpeechScores.objects.bulk_create(
        [
            SpeechScores(
                attendance_id=pk,
                batch=batch,
                scores=before.get((pk, batch), _VERSION) + np.array(rows, _SCORE).tobytes(),
            )
            for (pk, batch), rows in new.items()
        ],
        update_conflicts=True,
        unique_fields=["attendance", "batch"],
        update_fields=["scores"],
    )


def drop_needless_decoders(attendances: QuerySet[Attendance], is_over: bool = False) -> None:
    """Delete the decoders that neither a meeting nor an analyst may use any more.

    A decoder holds the person's response to speech, so after the meeting it needs research consent.
    """
    needless = attendances.exclude(participant__in=consent.consenting(Purpose.RESEARCH))
    if not is_over:
        is_in_use = Q(session__settled=False, participant__in=consent.consenting(Purpose.LIVE))
        needless = needless.exclude(is_in_use)
    SpeechDecoder.objects.filter(attendance__in=needless).delete()


def own_files(participant: Participant) -> Files:
    """Yield a participant's scores and decoders, as files for their download."""
    attendances = participant.attendances.all()
    scores, listeners = scores_of(attendances), listeners_of(attendances)
    for attendance in attendances.select_related("session"):
        folder = f"speech/{attendance.joined_at:%Y-%m-%d}-{attendance.pk.hex[:8]}"
        if steps := scores.get(attendance.pk):
            yield f"{folder}/scores.csv", as_csv(_score_rows(attendance.session.title, steps))
        if listener := listeners.get(attendance.pk):
            arrays = io.BytesIO()
            np.savez(arrays, **vars(listener))
            yield f"{folder}/decoder.npz", [arrays.getvalue()]


def _score_rows(title: str, steps: Iterable[PersonStep]) -> Iterator[tuple[object, ...]]:
    yield "session", "start_s", "score", "speech_s", "delay_s"
    for step in steps:
        yield title, step.step * STEP_S, step.score, step.seconds, step.delay_s
