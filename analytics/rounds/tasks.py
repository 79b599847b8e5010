from celery import shared_task
from django.db.models import QuerySet

from analytics.rounds import practice
from participants.prepared import first, prepared
from sessions.models import Entrant


@shared_task
def fit_practice(entrant_id: int) -> None:
    if entrant := first(_awaiting_fit(entrant_id)):
        practice.fit(entrant)


@prepared
def _awaiting_fit(entrant_id: int) -> QuerySet[Entrant]:
    found = Entrant.objects.filter(pk=entrant_id, awaits_fit=True)
    return found.select_related("round", "recording", "attendance").defer("round__stored_plan")
