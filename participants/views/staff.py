"""The administrator's pages about staff."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Case, Q, Value, When
from django.db.models.functions import Concat
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from participants import audit, forms, mail, staff
from participants.access import StaffRequest, administrator_only
from participants.lists import matching, page_of
from participants.models import Action, Role, User


@administrator_only
def index(request: StaffRequest) -> HttpResponse:
    held = (Case(When(Q((f"is_{role}", True)), then=Value(f"{role} "))) for role in Role)
    found = User.objects.alias(role=Concat(*held)).filter(
        matching(request, "name", "email", "role")
    )
    page = page_of(request, found.prefetch_related("cohorts").order_by("-is_active", "email"))
    return render(request, "accounts/staff_list.html", {"page": page})


@administrator_only
def invite(request: StaffRequest) -> HttpResponse:
    form = forms.InvitationForm(request.POST or None)
    if form.is_valid():
        return _deliver_link(request, staff.add(**form.account(), actor=request.user))
    return render(request, "accounts/staff_invite.html", {"form": form})


@administrator_only
def edit(request: StaffRequest, user_id: UUID) -> HttpResponse:
    member = get_object_or_404(User, pk=user_id)
    initial = {"name": member.name, "role": member.roles, "is_active": member.is_active}
    form = forms.StaffForm(
        request.POST or None, initial=initial | {"cohorts": member.cohorts.all()}
    )
    if form.is_valid():
        try:
            staff.change(member, **form.account(), actor=request.user)
        except staff.StaffError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, "The account is saved.")
            return redirect("staff-list")
    context = {"form": form, "member": member, "can_mail": mail.is_configured()}
    return render(request, "accounts/staff_edit.html", context)


@administrator_only
@require_POST
def send_link(request: StaffRequest, user_id: UUID) -> HttpResponse:
    return _deliver_link(request, get_object_or_404(User, pk=user_id, is_active=True))


@administrator_only
@require_POST
def sign_out(request: StaffRequest, user_id: UUID) -> HttpResponse:
    staff.sign_out_everywhere(get_object_or_404(User, pk=user_id), request.user)
    messages.success(request, "The account is signed out, and its tokens and links are revoked.")
    return redirect("staff-edit", user_id)


def _deliver_link(request: StaffRequest, member: User) -> HttpResponse:
    detail = f"Password link for {member.email}"
    audit.record(Action.LINK_ISSUED, actor=request.user, detail=detail)
    if mail.is_configured():
        try:
            mail.send_password_link(member)
        except mail.MailError as error:
            messages.warning(request, f"{error} Pass the link on yourself.")
        else:
            messages.success(request, f"A link was sent to {member.email}.")
            return redirect("staff-list")
    context = {"member": member, "link": staff.password_link(member)}
    return render(request, "accounts/staff_link.html", context)
