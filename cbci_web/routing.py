"""WebSocket routes. Each consumer checks access itself, and goes on checking while it is open."""

from collections.abc import Awaitable, Callable
from typing import Any

from channels.routing import URLRouter
from channels.sessions import CookieMiddleware
from django.conf import settings
from django.http.request import split_domain_port, validate_host
from django.urls import path

from analytics.gauge import sockets as gauge
from analytics.gauge.rounds_socket import RoundsSocket
from cbci_web import restore_gate
from devices.protocol import SOCKET_PATH
from sessions.ingest.browser_socket import BrowserSocket
from sessions.messaging.sockets import FORBIDDEN, turn_away, with_database
from sessions.participation.page_socket import PageSocket
from sessions.participation.stand_ins import TellingBridgeSocket
from sessions.speech.socket import LoudnessSocket

_CONSUMERS: dict[str, tuple[str, Any]] = {
    "bridge-socket": (SOCKET_PATH.lstrip("/"), TellingBridgeSocket),
    "listener-socket": ("ws/sessions/<uuid:pk>/listener/", PageSocket),
    "headset-socket": ("ws/sessions/<uuid:pk>/headset/", BrowserSocket),
    "loudness-socket": ("ws/sessions/<uuid:pk>/loudness/", LoudnessSocket),
    "gauge-socket": ("ws/sessions/<uuid:pk>/gauge/", gauge.GaugeSocket),
    "presenter-socket": ("ws/sessions/<uuid:pk>/presenter/", gauge.PresenterSocket),
    "audience-socket": ("ws/sessions/<uuid:pk>/audience/", gauge.AudienceGaugeSocket),
    "analyst-socket": ("ws/sessions/<uuid:pk>/analyst/", gauge.AnalystSocket),
    "rounds-socket": ("ws/sessions/<uuid:pk>/rounds/", RoundsSocket),
    "overlay-socket": ("ws/overlay/<slug:token>/", gauge.OverlaySocket),
}
urlpatterns: list[Any] = [
    path(route, consumer.as_asgi(), name=name) for name, (route, consumer) in _CONSUMERS.items()
]
_routed: Any = CookieMiddleware(URLRouter(urlpatterns))


async def sockets(
    scope: dict[str, Any],
    receive: Callable[[], Awaitable[Any]],
    send: Callable[[dict[str, Any]], Awaitable[None]],
) -> None:
    is_known = any(route.resolve(scope["path"][1:]) for route in urlpatterns)
    if not (is_known and _is_same_origin(dict(scope["headers"]))):
        await receive()
        await send({"type": "websocket.close"})
    elif await with_database(restore_gate.is_closed)():
        await turn_away(receive, send, FORBIDDEN, restore_gate.CLOSED)
    else:
        await _routed(scope, receive, send)


def _is_same_origin(headers: dict[bytes, bytes]) -> bool:
    """A browser always names the page behind a socket. Other programs need not.

    Channels' own validator ignores the port, which would trust any page served from localhost.
    """
    if (origin := headers.get(b"origin", b"").decode("latin-1")) in ("", settings.PUBLIC_URL):
        return True
    host = headers.get(b"host", b"").decode("latin-1")
    return origin.partition("://")[2] == host and _is_allowed(host)


def _is_allowed(host: str) -> bool:
    return validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
