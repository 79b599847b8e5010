"""A guest's browser."""

from django.test import Client
from django.urls import reverse

from participants import consent


def knock(session, name="", purposes=("live",), client=None):
    """Answer the form at a meeting's door. The response's `client` is the guest's browser."""
    answer = {"form": consent.current_form(session.cohort).pk, "purposes": purposes, "name": name}
    return (client or Client()).post(reverse("guest-door", args=[session.pk]), answer)
