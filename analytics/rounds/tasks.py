import time

from celery import shared_task
from django.db.models import QuerySet

from analytics.rounds import practice
from participants.prepared import first, prepared
from sessions.models import Entrant

# A live worker helps for this long at a time, and then returns to its own tasks.
HELP_FOR_S = 0.7


@shared_task
def fit_practice(entrant_id: int) -> None:
    if entrant := first(_awaiting_fit(entrant_id)):
        practice.fit(entrant)


@shared_task(expires=1)
def help_with_fits(entrant_ids: list[int]) -> None:
    """Fit as many of these practices as there is time for, although they are queued already.

    The calibration worker has one core and a low priority, and a round's result waits for it.
    """
    stop_at = time.monotonic() + HELP_FOR_S
    for entrant_id in entrant_ids:
        fit_practice(entrant_id)
        if time.monotonic() > stop_at:
            return


@prepared
def _awaiting_fit(entrant_id: int) -> QuerySet[Entrant]:
    found = Entrant.objects.filter(pk=entrant_id, awaits_fit=True)
    return found.select_related("round", "recording", "attendance").defer("round__stored_plan")
