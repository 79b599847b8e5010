"""The few pages that belong to no app."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from participants import cohorts
from participants.access import public, signed_in_participant


@public
def home(request: HttpRequest) -> HttpResponse:
    """Sends everyone to where their work starts."""
    if request.user.is_authenticated:
        if cohorts.needs_first(request.user):
            return redirect("cohort-new")
        has_sessions = request.user.is_host or request.user.is_analyst
        return redirect("session-list" if has_sessions else "cohort-list")
    return redirect("my-home" if signed_in_participant(request.session) else "sign-in")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return render(request, "errors/expired_form.html", status=403)
