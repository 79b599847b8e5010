from uuid import UUID

from celery import shared_task

from analytics.tones import calibration_fit, cohort_response, learner
from participants.models import Cohort
from sessions import keys
from sessions.connections import blocking
from sessions.models import Event, Session
from sessions.signals import events_due
from sessions.streams import archive

_LEARN_EVERY_S = 1
# Refining a crowd's models could take every free moment. This holds it to a seventh of a core.
_REST_S = 3
# After this, a task that was lost with its worker is asked for again.
_LEARN_AGAIN_AFTER_S = 30


@shared_task
def calibrate(cue_id: int) -> None:
    if cue := Event.objects.filter(pk=cue_id, is_pending=True).first():
        calibration_fit.fit(cue)
        events_due.send(Session, session_id=cue.session_id)


def ask_to_learn(session_id: UUID) -> None:
    """Queue `learn` for a session, unless it is queued or has only just run."""
    if blocking().set(_asked(session_id), 1, nx=True, ex=_LEARN_AGAIN_AFTER_S):
        learn.delay(session_id)


@shared_task
def learn(session_id: UUID) -> None:
    """Refine some of a session's models, and go to the back of the queue if more are due."""
    sessions = Session.objects.select_related("cohort").filter(pk=session_id, settled=False)
    if (session := sessions.first()) is None:
        return
    progress = learner.learn(session)
    if progress is learner.Progress.MORE_CAN_WAIT:
        blocking().expire(_asked(session_id), _REST_S)
        return
    is_done = progress is learner.Progress.DONE and not session.is_assembled
    if is_done or progress is learner.Progress.ANOTHERS_TURN:
        is_crowd = session.attendances.count() > archive.CROWD
        blocking().expire(_asked(session_id), _REST_S if is_crowd else _LEARN_EVERY_S)
        return
    blocking().delete(_asked(session_id))
    if session.is_assembled:
        events_due.send(Session, session_id=session_id)  # That pass asks again if it has to.
    elif session.is_open:
        ask_to_learn(session_id)


@shared_task(expires=60)
def renew_cohort_response(cohort_id: UUID) -> None:
    """Let the cohort's response take in the calibrations that have been lent since."""
    if cohort := Cohort.objects.filter(pk=cohort_id).first():
        cohort_response.renew(cohort)


def _asked(session_id: UUID) -> str:
    return keys.lock(session_id, "learning-asked")
