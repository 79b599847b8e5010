"""Which sites may show an overlay in a frame. No other page can ever be framed."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from csp.constants import NONE, SELF
from csp.decorators import csp_replace
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.views.decorators.clickjacking import xframe_options_exempt

from analytics.models import Framing
from participants import audit
from participants.models import Action, User

_SITES = {
    "teams": (
        "https://teams.microsoft.com",
        "https://*.teams.microsoft.com",
        "https://*.cloud.microsoft",
    ),
    "zoom": ("https://zoom.us", "https://*.zoom.us"),
    "meet": ("https://meet.google.com",),
}
# Each maker's library, which only that app's pages load. package.json has the same versions.
SCRIPTS = {
    "teams": "https://res.cdn.office.net/teams-js/2.58.0/js/MicrosoftTeams.min.js",
    "meet": "https://www.gstatic.com/meetjs/addons/1.2.0/meet.addons.js",
}
TEAMS_INTEGRITY = "sha384-sMo/EOqQPa1OCup2/VBRum7oFeOS22kvs8WGDc45xK53tUVZzFR5WwFYDUYN1LO4"
_TEAMS_DOMAINS = "https://res.cdn.office.net/teams-js/validDomains/json/validDomains.json"

View = Callable[..., HttpResponseBase]


def current() -> Framing:
    return Framing.objects.first() or Framing(pk=1)


def apps_of(framing: Framing) -> list[str]:
    allowed = framing.allows_teams, framing.allows_zoom, framing.meet_project
    return [app for app, is_allowed in zip(_SITES, allowed, strict=True) if is_allowed]


def sites_of(framing: Framing) -> list[str]:
    return [
        *(site for app in apps_of(framing) for site in _SITES[app]),
        *framing.other_sites.split(),
    ]


@transaction.atomic
def save(framing: Framing, administrator: User) -> None:
    framing.save()
    detail = f"Overlays may be framed by: {', '.join(sites_of(framing)) or 'no site'}"
    audit.record(Action.SERVER_CHANGED, actor=administrator, detail=detail)


def may_be_framed(view: View) -> View:
    """For a view that takes `about_app`: what the template needs of the app that it runs in.

    The app is named in the route or as `?app=`, and counts only if it is allowed.
    """

    @wraps(view)
    def framed(request: HttpRequest, app: str = "", **kwargs: Any) -> HttpResponseBase:
        framing, app = current(), app or request.GET.get("app", "")
        sites, about = sites_of(framing), {}
        policy: dict[str, Any] = {"frame-ancestors": sites or [NONE]}
        if app in apps_of(framing):
            about = {"name": app, "script": SCRIPTS.get(app), "project": framing.meet_project}
            policy["script-src"] = [SELF, *filter(None, [about["script"]])]
        if about and app == "teams":
            about["integrity"], policy["connect-src"] = TEAMS_INTEGRITY, [SELF, _TEAMS_DOMAINS]
        answer: View = csp_replace(policy)(xframe_options_exempt(view) if sites else view)
        return answer(request, about_app=about, **kwargs)

    return framed
