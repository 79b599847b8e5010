"""Who is looking at a session's pages: a member of staff, or its speaker by their link."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase
from django.views.decorators.cache import never_cache

from participants import once
from participants.access import SignIn, View, signed_in_participant, staff_only
from participants.models import Role, User
from sessions import access, links
from sessions.messaging.sockets import Socket
from sessions.models import Session, SessionLink

_SIGN_IN_KEY = "speaker_links"
_MOST_TALKS = 50


@dataclass(frozen=True)
class Viewer:
    """They get the figures that `user` gets. For a speaker, that is whoever made their link."""

    session: Session
    user: User
    may_run: bool
    is_speaker: bool = False

    @property
    def is_host(self) -> bool:
        """Whether they may also change the session, and share it."""
        return self.may_run and not self.is_speaker


class ViewerRequest(HttpRequest):
    viewer: Viewer


def find(user: User | None, sign_in: SignIn, session_id: UUID) -> Viewer | None:
    own = access.find(user, session_id) if user else None
    if user and own and access.may_run(user, own):
        return Viewer(own, user, may_run=True)
    link_id = sign_in.get(_SIGN_IN_KEY, {}).get(str(session_id))
    if link_id and (link := links.valid(SessionLink.objects.filter(pk=link_id))):
        # An analyst must not get other figures by giving a talk.
        reader = user if user and own and user.is_analyst else link.maker
        return Viewer(link.session, reader, may_run=True, is_speaker=True)
    return Viewer(own, user, may_run=False) if user and own else None


def behind(socket: Socket) -> Viewer | None:
    """Return who has a session's socket open, as their browser is signed in at this moment."""
    return find(socket.visitor()[0], socket.browser_sign_in(), socket.route["pk"])


def sign_in_speaker(request: HttpRequest, link: SessionLink) -> None:
    """Open one more talk to this browser."""
    # A new key would sign out a participant's page that is open in another tab.
    if not (_SIGN_IN_KEY in request.session or signed_in_participant(request.session)):
        request.session.cycle_key()
    talks = list(request.session.get(_SIGN_IN_KEY, {}).items())[-_MOST_TALKS:]
    request.session[_SIGN_IN_KEY] = dict(talks) | {str(link.session_id): str(link.pk)}


def staff_or_speaker(*roles: Role, to_run: bool = False) -> Callable[[View], View]:
    """For a view of the session `pk`, which gets `request.viewer`.

    With `to_run`, a host must also be one of that session's own.
    """

    def decorate(view: View) -> View:
        def as_staff(request: ViewerRequest, pk: UUID, **kwargs: Any) -> HttpResponseBase:
            if not hasattr(request, "viewer"):
                raise Http404
            if to_run and not request.viewer.may_run:
                raise PermissionDenied(access.NOT_YOURS)
            return view(request, pk, **kwargs)

        for_staff = staff_only(*roles)(as_staff)

        @wraps(view)
        def checked(request: ViewerRequest, pk: UUID, **kwargs: Any) -> HttpResponseBase:
            user = request.user if request.user.is_authenticated else None
            if viewer := find(user, request.session, pk):
                request.viewer = viewer
                if viewer.is_speaker:
                    return once.answer(request, viewer.user, partial(view, request, pk, **kwargs))
            return for_staff(request, pk, **kwargs)

        return never_cache(checked)

    return decorate


to_run = staff_or_speaker(Role.HOST, to_run=True)
