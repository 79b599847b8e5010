"""News for a cohort's webhook. It waits in the database, so that no restart loses it."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from analytics.models import Webhook, WebhookMessage
from participants.models import Cohort, Restore
from sessions.models import Session

Event = WebhookMessage.Event
# An alert that lasts, or that comes and goes, is told again only after this long.
ALERTS_APART = timedelta(minutes=10)
KEPT_FOR = timedelta(days=7)


def active() -> QuerySet[Webhook]:
    return Webhook.objects.filter(maker__is_active=True, maker__is_administrator=True)


def note_settled(session: Session) -> None:
    """A session that settles again, after late EEG, is not told twice."""
    if session.started_s and (webhook := active().filter(cohort=session.cohort_id).first()):
        webhook.messages.get_or_create(session=session, event=Event.SETTLED)


def awaiting_alert(session: Session) -> Webhook | None:
    """Return the webhook to tell if the session has an alert now."""
    told = WebhookMessage.objects.filter(
        session=session, event=Event.ALERT, created_at__gt=timezone.now() - ALERTS_APART
    )
    found = active().filter(cohort=session.cohort_id).exclude(messages__in=told)
    return found.select_related("maker").first()


def due() -> QuerySet[WebhookMessage]:
    """A restored server sends nothing while it is closed, since a webhook may have been removed."""
    if Restore.objects.filter(opened_at=None).exists():
        return WebhookMessage.objects.none()
    waiting = WebhookMessage.objects.filter(due_at__lte=timezone.now(), webhook__in=active())
    return waiting.order_by("due_at")


def forget_old(cohort: Cohort) -> None:
    own = WebhookMessage.objects.filter(webhook__cohort=cohort)
    own.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
