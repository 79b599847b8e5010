"""Tags with which a participant's page names its person. Every template has them.

The person is `request.participant`, or `owner` on a page that anyone may open.
"""

from django import template
from django.template import RequestContext
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString

from participants import addressee
from participants.models import Participant

register = template.Library()


def _owner(context: RequestContext) -> Participant | None:
    owner: Participant | None = context.get("owner")
    return owner or getattr(context.get("request"), "participant", None)


@register.simple_tag(takes_context=True)
def own_name(context: RequestContext) -> str:
    return addressee.name_of(_owner(context))


@register.simple_tag(takes_context=True)
def own_url(context: RequestContext, route: str, *args: object) -> str:
    """Like `url`, for a link to a participant's page or download."""
    return addressee.addressed(reverse(route, args=args), _owner(context))


@register.simple_tag(takes_context=True)
def own_socket(context: RequestContext, session_id: object, name: str) -> str:
    return addressee.addressed(f"/ws/sessions/{session_id}/{name}/", _owner(context))


@register.simple_tag(takes_context=True)
def own_field(context: RequestContext) -> SafeString:
    """The hidden field that every form of a participant needs."""
    field = '<input type="hidden" name="{}" value="{}">'
    return format_html(field, addressee.PARAMETER, own_name(context))
