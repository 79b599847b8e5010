"""Getting in: the first run, signing in, passwords and lost links."""

from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.contrib.auth import authenticate, login, update_session_auth_hash
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from participants import forms, mail, staff, tasks
from participants.access import StaffRequest, public, staff_only
from participants.models import Letter, Participant, Role, User
from participants.models.staff import FIRST_ROLES

MAIL_PAUSE = timedelta(minutes=5)

sign_in = public(
    LoginView.as_view(template_name="accounts/sign_in.html", form_class=forms.SignInForm)
)


@public
@never_cache
@sensitive_post_parameters()
def first_run(request: HttpRequest, token: str) -> HttpResponse:
    if not staff.opens_first_run(token):
        return render(request, "accounts/link_spent.html", status=404)
    form = forms.FirstRunForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/first_run.html", {"form": form})
    email, name, password = (form.cleaned_data[key] for key in ("email", "name", "password"))
    with transaction.atomic():
        if staff.has_administrator():  # the form was sent twice at once
            return redirect("sign-in")
        return _let_in(request, staff.add(email, name, FIRST_ROLES, password=password))


@public
@never_cache
@sensitive_post_parameters()
def set_password(request: HttpRequest, user_id: UUID, token: str) -> HttpResponse:
    member = User.objects.filter(pk=user_id).first()
    if member is None or not staff.opens_password(member, token):
        return render(request, "accounts/link_spent.html", status=404)
    form = forms.NewPasswordForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/set_password.html", {"form": form, "member": member})
    staff.set_password(member, form.cleaned_data["password"])
    return _let_in(request, member)


@staff_only(*Role)
@sensitive_post_parameters()
def change_password(request: StaffRequest) -> HttpResponse:
    form = forms.ChangePasswordForm(request.POST or None)
    if form.is_valid():
        current = form.cleaned_data["current_password"]
        # Through `authenticate`, so that guesses are throttled here as they are at sign-in.
        if authenticate(request, username=request.user.email, password=current):
            staff.set_password(request.user, form.cleaned_data["password"])
            update_session_auth_hash(request, request.user)
            messages.success(request, "Your password is changed.")
            return redirect("home")
        form.add_error("current_password", "This is not your current password.")
    return render(request, "accounts/change_password.html", {"form": form})


@public
def reset_password(request: HttpRequest) -> HttpResponse:
    form = forms.EmailForm(request.POST or None)
    if mail.is_configured() and form.is_valid():
        if member := staff.claim_reset(form.cleaned_data["email"], MAIL_PAUSE):
            tasks.post([Letter(member=member)])
        return _say_sent(request)
    context = {"form": form, "can_mail": mail.is_configured()}
    return render(request, "accounts/reset_password.html", context)


@public
def request_link(request: HttpRequest) -> HttpResponse:
    form = forms.EmailForm(request.POST or None)
    if mail.is_configured() and form.is_valid():
        now = timezone.now()
        people = Participant.objects.filter(email__iexact=form.cleaned_data["email"])
        due = people.exclude(link_requested_at__gt=now - MAIL_PAUSE)
        for participant_id in list(due.values_list("pk", flat=True)):
            if due.filter(pk=participant_id).update(link_requested_at=now):
                tasks.post([Letter(participant_id=participant_id)])
        return _say_sent(request)
    context = {"form": form, "can_mail": mail.is_configured()}
    return render(request, "accounts/request_link.html", context)


def _say_sent(request: HttpRequest) -> HttpResponse:
    """The same answer for every address, so that it tells nobody who is known here."""
    messages.success(request, "If we know that address, a link is on its way to it.")
    return redirect(request.path)


def _let_in(request: HttpRequest, user: User) -> HttpResponse:
    login(request, user, backend="django.contrib.auth.backends.ModelBackend")
    return redirect("home")
