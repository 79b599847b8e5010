"""A form that was open while someone else saved must not undo their change unseen."""

import re

import pytest
from django.urls import reverse

from participants import consent
from participants.models import Cohort, Participant, User
from sessions.models import Session
from tests.support.people import client_for

pytestmark = pytest.mark.consent


def hidden_in(page):
    return {"opened_with": re.search(r'name="opened_with" value="([^"]*)"', page.text)[1]}


def test_an_older_editor_does_not_undo_a_published_form(administrator, cohort):
    office, url = client_for(administrator), reverse("consent-form-revise", args=[cohort.pk])
    first = consent.wording_of(consent.current_form(cohort))
    typed = {name: text.replace("\n", "\r\n") for name, text in first.items()}
    typed["live_text"] = "My own words."
    preview = office.post(url, typed | hidden_in(office.get(url)) | {"step": "preview"})
    assert "Check version 2" in preview.text
    consent.publish(cohort, first | {"text": "Ask the data protection officer."})

    refusal = office.post(url, typed | hidden_in(preview) | {"step": "publish"})

    assert consent.current_form(cohort).version == 2
    assert set(refusal.context["form"].errors) == {"text", "__all__"}
    assert "My own words." in refusal.text
    assert "Ask the data protection officer." in refusal.text
    typed["text"] = "Ask the data protection officer."
    office.post(url, typed | hidden_in(refusal) | {"step": "publish"})
    assert consent.current_form(cohort).live_text == "My own words."


SETTINGS = {"name": "Team", "min_group_size": 3, "retention_days": 90}
# For each page: what it edits, what is sent, and what someone else saves meanwhile.
EDITORS = {
    "cohort-settings": (Cohort, SETTINGS, ("min_group_size", 12)),
    "participant-edit": (Participant, {"name": "Zoë"}, ("email", "new@example.org")),
    "staff-edit": (User, {"role": "host", "is_active": "on"}, ("is_active", False)),
    "session-edit": (Session, {"title": "Plans"}, ("agenda", "News")),
    "console": (Session, {"alert_after_s": 60}, ("alert_below_percent", 33)),
}


@pytest.mark.parametrize("route", EDITORS)
def test_no_editor_undoes_a_change_unseen(administrator, host, participant, cohort, redis, route):
    model, typed, (field, saved) = EDITORS[route]
    session = cohort.sessions.create(title="Plans")
    row = {Cohort: cohort, Participant: participant, User: host, Session: session}[model]
    browser = client_for(host if model is Session else administrator)
    url, stored = reverse(route, args=[row.pk]), model.objects.filter(pk=row.pk)
    opened = hidden_in(browser.get(url))
    stored.update(**{field: saved})

    refusal = browser.post(url, typed | opened)

    assert getattr(stored.get(), field) == saved
    assert "while your page was open" in refusal.text
    assert "It is now" in refusal.text
    for _ in range(2):  # The second is a double click, which replaces nothing.
        assert browser.post(url, typed | hidden_in(refusal)).status_code == 302
    assert getattr(stored.get(), field) != saved


def test_an_older_editor_does_not_bring_back_a_removed_question(administrator, cohort):
    office, url = client_for(administrator), reverse("consent-form-revise", args=[cohort.pk])
    first, opened = consent.wording_of(consent.current_form(cohort)), hidden_in(office.get(url))
    consent.publish(cohort, first | {"cohort_use_text": ""})

    refusal = office.post(url, first | opened | {"step": "publish"})

    assert "cohort_use_text" in refusal.context["form"].errors
    assert consent.current_form(cohort).version == 2


def test_a_double_click_publishes_once_and_reports_no_conflict(administrator, cohort):
    office, url = client_for(administrator), reverse("consent-form-revise", args=[cohort.pk])
    typed = consent.wording_of(consent.current_form(cohort)) | {"text": "One line.\r\nAnother."}
    typed |= hidden_in(office.get(url)) | {"step": "publish"}

    _, second = office.post(url, typed), office.post(url, typed)

    assert not second.context["form"].is_stale
    assert consent.current_form(cohort).version == 2
