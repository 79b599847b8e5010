"""Who is calling, and whether they have called too often."""

from django.http import HttpRequest
from ninja.errors import AuthorizationError, Throttled
from ninja.security import HttpBearer

from analytics import api_tokens
from participants.models import User
from sessions.messaging import rates

MOST_REQUESTS = 300
WINDOW_S = 60
LARGEST_BODY_BYTES = 64 * 1024
# For the operations whose paths end in this way.
LARGE_BODIES, LARGEST_LARGE_BODY_BYTES = ("/events", "/captions"), 2 * 1024 * 1024


class TokenRequest(HttpRequest):
    auth: User


class Bearer(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := api_tokens.user_of(token):
            _count_request(user)
        return user


class HostBearer(Bearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        user = super().authenticate(request, token)
        if user and not user.is_host:
            raise AuthorizationError(message="Only a host can run sessions.")
        return user


def _count_request(user: User) -> None:
    """All of a user's tokens share one count."""
    if wait_s := rates.wait_s(f"cbci:user:{user.pk}:requests", MOST_REQUESTS, WINDOW_S):
        raise Throttled(wait=wait_s)
