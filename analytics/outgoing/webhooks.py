"""Writes, signs and sends a webhook's messages, as the Standard Webhooks specification has it."""

import base64
import hmac
import html
import json
import time
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from analytics import webhook_queue
from analytics.figures.versions import Figures
from analytics.models import Webhook, WebhookMessage
from analytics.outgoing import posting
from analytics.summary import published
from participants import audit, ledger, links
from participants.models import Action, Cohort, User
from sessions.models import Session

Event = WebhookMessage.Event
# After each try. The wait also covers a worker that dies while it sends.
_WAITS = [timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 480, 720)]
# An alert that comes much later would mislead.
_ALERT_TRIES = 3


@transaction.atomic
def set_up(cohort: Cohort, url: str, is_for_teams: bool, administrator: User) -> Webhook:
    """Replace the cohort's webhook, and tell the new one that it works."""
    remove(cohort, administrator)
    webhook = Webhook.objects.create(
        cohort=cohort, maker=administrator, url=url, is_for_teams=is_for_teams
    )
    webhook.messages.create(event=Event.TEST)
    detail = f"Webhook set to {urlsplit(url).hostname}"
    audit.record(Action.COHORT_CHANGED, actor=administrator, cohort=cohort, detail=detail)
    return webhook


@transaction.atomic
def remove(cohort: Cohort, administrator: User | None = None) -> None:
    for webhook in Webhook.objects.filter(cohort=cohort):
        detail = "Webhook removed"
        audit.record(Action.COHORT_CHANGED, actor=administrator, cohort=cohort, detail=detail)
        ledger.record(ledger.Kind.WEBHOOK_REMOVED, webhook.pk)
        webhook.delete()


def send_due() -> None:
    while message := webhook_queue.due().select_related("webhook__maker", "session").first():
        own, tries = WebhookMessage.objects.filter(pk=message.pk), message.tries + 1
        is_last = tries > len(_WAITS) or (message.event == Event.ALERT and tries >= _ALERT_TRIES)
        next_at = None if is_last else timezone.now() + _WAITS[message.tries]
        taking = {"tries": F("tries") + 1, "due_at": next_at, "error": "It was interrupted."}
        if not own.filter(tries=message.tries).update(**taking):
            continue  # Another worker has taken it.
        body = json.dumps(_content(message)).encode()
        try:
            posting.post(message.webhook.url, body, _headers(message, body))
        except posting.PostError as error:
            own.update(error=str(error))
        else:
            own.update(due_at=None, error="")


def _headers(message: WebhookMessage, body: bytes) -> dict[str, str]:
    key, at_s = base64.b64decode(message.webhook.secret.removeprefix("whsec_")), int(time.time())
    signature = hmac.digest(key, f"{message.pk}.{at_s}.".encode() + body, "sha256")
    return {
        "Content-Type": "application/json",
        "webhook-id": str(message.pk),
        "webhook-timestamp": str(at_s),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _content(message: WebhookMessage) -> dict[str, Any]:
    content: dict[str, Any] = {
        "version": 1,
        "event": message.event,
        "at": message.created_at.isoformat(),
    }
    text = f"CBCI Web will tell this address of the sessions of “{message.webhook.cohort}”."
    if session := message.session:
        url = links.address("summary", session.pk)
        content["session"] = {
            "id": str(session.pk),
            "title": session.title,
            "origin_label": session.origin_label,
            "url": url,
        }
        if message.event == Event.ALERT:
            news = _alert_in_words(session)
        else:
            summary = published.summary_of(Figures.for_viewer(message.webhook.maker, session))
            content["summary"], news = (
                summary.model_dump(mode="json"),
                f"It has ended. {summary.in_words()}",
            )
        label = f" ({session.origin_label})" if session.origin_label else ""
        text = f"“{session.title}”{label}: {news} {url}"
    # Slack reads these three signs as commands, such as one that calls a whole channel.
    content |= {"text": html.escape(text, quote=False), "mrkdwn": False}
    return content | (_as_card(text) if message.webhook.is_for_teams else {})


def _alert_in_words(session: Session) -> str:
    of_what = " of its baseline" if session.follows_speech else ""
    return f"The group’s figure is below {session.alert_below_percent}%{of_what}."


def _as_card(text: str) -> dict[str, Any]:
    """A workflow in Teams shows only cards. A run of text in one is never read as Markdown."""
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
