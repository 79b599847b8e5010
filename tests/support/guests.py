"""A guest's browser."""

from django.urls import reverse

from participants import consent
from participants.tokens import new_token
from tests.support.people import Browser


def knock(session, name="", purposes=("live",), client=None, **fields):
    """Answer the form at a meeting's door. The response's `client` is the guest's browser."""
    form = consent.current_form(session.cohort)
    answer = {"form": form.pk, "purposes": purposes, "name": name, "ticket": new_token(), **fields}
    return (client or Browser()).post(reverse("guest-door", args=[session.pk]), answer)
