from uuid import UUID

from django import template

from participants import mail, outbox

register = template.Library()


@register.filter
def unsent_mail(topic: UUID) -> outbox.Unsent | None:
    return outbox.unsent(topic) if mail.is_configured() else None
