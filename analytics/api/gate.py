"""Who is calling, and whether they have called too often."""

from django.http import HttpRequest
from ninja.errors import AuthorizationError, Throttled
from ninja.security import HttpBearer

from analytics import api_tokens
from participants.models import User
from sessions.messaging.connections import redis_client

MOST_REQUESTS = 300
WINDOW_S = 60
LARGEST_BODY_BYTES = 64 * 1024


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
    """In Redis, so that every web process and all of a user's tokens share one count."""
    key = f"cbci:user:{user.pk}:requests"
    counting = redis_client().pipeline()
    counting.set(key, 0, nx=True, ex=WINDOW_S)
    counting.incr(key)
    counting.ttl(key)
    _, count, left_s = counting.execute()
    if count > MOST_REQUESTS:
        raise Throttled(wait=left_s + 1)
