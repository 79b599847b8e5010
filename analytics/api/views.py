"""Hosts and analysts make and revoke their tokens. An administrator can revoke anyone's."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analytics import api_tokens
from analytics.models import ApiToken
from participants.access import StaffRequest, administrator_only, staff_only


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100)


@staff_only(*api_tokens.ROLES)
def token_list(request: StaffRequest) -> HttpResponse:
    form, secret = TokenForm(request.POST if request.method == "POST" else None), ""
    if form.is_valid():
        try:
            form, secret = TokenForm(), api_tokens.issue(request.user, form.cleaned_data["name"])
        except ValidationError as error:
            form.add_error("name", error)
    context = {
        "form": form,
        "secret": secret,
        "tokens": request.user.api_tokens.order_by("-created_at"),
    }
    return render(request, "analytics/api/tokens.html", context)


@staff_only(*api_tokens.ROLES)
@require_POST
def revoke(request: StaffRequest, pk: UUID) -> HttpResponse:
    api_tokens.revoke(get_object_or_404(request.user.api_tokens, pk=pk), request.user)
    messages.success(request, "The token is revoked.")
    return redirect("api-tokens")


@administrator_only
@require_POST
def revoke_for_staff(request: StaffRequest, pk: UUID) -> HttpResponse:
    token = get_object_or_404(ApiToken, pk=pk)
    api_tokens.revoke(token, request.user)
    messages.success(request, "The token is revoked.")
    return redirect("staff-edit", token.user_id)
