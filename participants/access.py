"""Who may open what. Every view wears one of these decorators."""

from collections.abc import Callable, Collection, Mapping
from functools import partial, wraps
from typing import Any, TypeVar
from uuid import UUID

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.views import redirect_to_login
from django.contrib.sessions.backends.base import SessionBase
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from participants import addressee, consent, links, once
from participants.models import Cohort, Participant, PersonalLink, Role, User
from participants.signals import announce_sign_out

LINK_SESSION_KEY = "personal_link"
_SCRIPTS_HEADERS = ("HX-Request", "X-Requested-With")

SignIn = SessionBase | Mapping[str, Any]
View = Callable[..., HttpResponseBase]
V = TypeVar("V", bound=View)


class StaffRequest(HttpRequest):
    user: User


class ParticipantRequest(HttpRequest):
    participant: Participant


def public(view: V) -> V:
    """Says that a view is open to all on purpose, or checks a token of its own."""
    return view


def staff_only(*roles: Role) -> Callable[[View], View]:
    """Lets in an account that holds any of `roles`."""

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                # A script would put the whole sign-in page where it expects a part of its own.
                if any(name in request.headers for name in _SCRIPTS_HEADERS):
                    return HttpResponse(status=401)
                return redirect_to_login(request.get_full_path())
            if set(roles).isdisjoint(request.user.roles):
                raise PermissionDenied
            return once.answer(request, request.user, partial(view, request, *args, **kwargs))

        return never_cache(checked)

    return decorate


administrator_only = staff_only(Role.ADMINISTRATOR)


def participant_only(view: View) -> View:
    """Lets in whoever opened a personal link that is still valid, as `request.participant`.

    A request from a page that was opened for someone else is refused.
    """
    return _for_owner(view, may_have_expired=False)


def participant_even_if_expired(view: View) -> View:
    """The same for withdrawing, downloading and erasing, allowed until the link is revoked."""
    return _for_owner(view, may_have_expired=True)


def _for_owner(view: View, *, may_have_expired: bool) -> View:
    @wraps(view)
    def checked(request: ParticipantRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if (participant := _owner(request.session, may_have_expired=may_have_expired)) is None:
            return link_needed(request, status=403)
        if refusal := addressee.refusal(request, participant):
            return refusal
        request.participant = participant
        return view(request, *args, **kwargs)

    return never_cache(checked)


def link_needed(request: HttpRequest, status: int, is_spent: bool = False) -> HttpResponse:
    """The page that asks for a link. It offers the ways out to someone whose link has expired."""
    has_expired = signed_in_participant(request.session) is None
    owner = link_holder(request.session) if has_expired else None
    may_withdraw = bool(owner and consent.standing(owner))
    context = {"is_spent": is_spent, "owner": owner, "may_withdraw": may_withdraw}
    return render(request, "participants/link_needed.html", context, status=status)


def sign_in_with(request: HttpRequest, link: PersonalLink) -> None:
    """Sign this browser in as the link's participant."""
    # A new key would sign out a meeting's page that this person has open in another tab.
    if (before := signed_in_participant(request.session)) != link.participant:
        request.session.cycle_key()
        if before:
            announce_sign_out(before.pk)
    request.session[LINK_SESSION_KEY] = link.pk


def signed_in_participant(session: SignIn) -> Participant | None:
    return _owner(session, may_have_expired=False)


def link_holder(session: SignIn) -> Participant | None:
    """Whose link this browser has opened, even if it has expired."""
    return _owner(session, may_have_expired=True)


def _owner(session: SignIn, *, may_have_expired: bool) -> Participant | None:
    if (link_id := session.get(LINK_SESSION_KEY)) is None:
        return None
    link = links.unrevoked().select_related("participant__cohort").filter(pk=link_id).first()
    is_accepted = link is not None and (may_have_expired or link.expires_at > timezone.now())
    return link.participant if link and is_accepted else None


def participants_signed_in(keys: Collection[str]) -> dict[str, UUID]:
    """Do as `signed_in_participant` does for many sign-ins, by their keys."""
    now = timezone.now()
    stored = Session.objects.filter(session_key__in=keys, expire_date__gt=now)
    link_ids = {own.session_key: own.get_decoded().get(LINK_SESSION_KEY) for own in stored}
    valid = links.unrevoked().filter(pk__in=link_ids.values(), expires_at__gt=now)
    owners = dict(valid.values_list("pk", "participant"))
    return {key: owners[pk] for key, pk in link_ids.items() if pk in owners}


def sign_in_of(cookies: Mapping[str, str]) -> SignIn:
    """Read a browser's sign-in afresh."""
    key = cookies.get(settings.SESSION_COOKIE_NAME, "")
    return SessionStore(key).load() if key.isalnum() else {}


def safe_next(request: HttpRequest) -> str:
    """The page on this site that `?next=` names, or nothing."""
    path = request.GET.get("next", "")
    is_path = path.startswith("/") and path.isprintable()
    return path if is_path and url_has_allowed_host_and_scheme(path, allowed_hosts=None) else ""


def visitor_with(cookies: Mapping[str, str]) -> tuple[User | None, Participant | None]:
    """Who a browser is signed in as, for code that runs outside Django's middleware."""
    request, key = HttpRequest(), cookies.get(settings.SESSION_COOKIE_NAME)
    request.session = SessionStore(key)
    user = auth.get_user(request)
    return user if isinstance(user, User) else None, signed_in_participant(request.session)


def cohorts_of(user: User) -> QuerySet[Cohort]:
    """The cohorts in which someone is a host or an analyst."""
    return user.cohorts.all() if user.is_host or user.is_analyst else Cohort.objects.none()


def cohorts_studied_by(user: User) -> QuerySet[Cohort]:
    """The cohorts in which someone may work as an analyst."""
    if not user.is_analyst:
        return Cohort.objects.none()
    return user.cohorts.filter(allows_linking=True) if user.can_link else user.cohorts.all()


def attempted_email(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """The address that sign-in attempts are counted against, however it was typed."""
    return str((credentials or request.POST).get("username", "")).strip().lower()
