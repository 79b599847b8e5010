from celery import shared_task

from analytics.tones import calibration_fit
from sessions.models import Event, Session
from sessions.signals import events_due


@shared_task
def calibrate(cue_id: int) -> None:
    if cue := Event.objects.filter(pk=cue_id, is_pending=True).first():
        calibration_fit.fit(cue)
        events_due.send(Session, session_id=cue.session_id)
