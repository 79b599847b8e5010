from celery import shared_task

from analytics.rounds import practice
from sessions.models import Entrant


@shared_task
def fit_practice(entrant_id: int) -> None:
    awaiting = Entrant.objects.filter(pk=entrant_id, awaits_fit=True)
    whole = awaiting.select_related("round", "recording", "attendance").defer("round__stored_plan")
    if entrant := whole.first():
        practice.fit(entrant)
