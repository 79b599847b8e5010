from functools import partial

import pytest
from django.db import IntegrityError, transaction
from django.template.loader import render_to_string
from django.urls import reverse

from participants import cohorts, consent, links
from participants.models import Action, AuditEntry, ConsentForm, Purpose
from tests.support.people import client_for, make_participant

pytestmark = pytest.mark.consent


def allowed(person):
    return {purpose for purpose in Purpose if consent.allows(person.pk, purpose)}


def answer(person, purposes, form=None, query=""):
    form = form or consent.current_form(person.cohort)
    data = {"form": form.pk, "purposes": [purpose.value for purpose in purposes]}
    return client_for(person).post(reverse("my-consent") + query, data)


def revise(cohort, text="New words"):
    return consent.publish(
        cohort, consent.wording_of(consent.current_form(cohort)) | {"text": text}
    )


def test_nothing_is_allowed_or_ticked_before_an_answer(newcomer):
    page = client_for(newcomer).get(reverse("my-consent"))

    assert allowed(newcomer) == set()
    assert page.text.count('type="checkbox"') == 4
    assert " checked" not in page.text
    assert "deleted after 90 days" in page.text


@pytest.mark.parametrize("purposes", [set(), *({purpose} for purpose in Purpose), set(Purpose)])
def test_each_purpose_is_answered_on_its_own(volunteer, purposes):
    answer(volunteer, purposes)

    assert allowed(volunteer) == purposes


@pytest.mark.parametrize(
    ("purposes", "wanted", "reached"),
    [
        ([Purpose.LIVE], "/me/devices/", "/me/devices/"),
        ([Purpose.LIVE], "//elsewhere.example/", "/me/"),
        ([Purpose.LIVE], "sign-out", "/me/"),
        ([Purpose.RESEARCH], "/me/devices/", "/me/"),
    ],
)
def test_only_a_yes_leads_on_and_only_within_the_site(newcomer, purposes, wanted, reached):
    assert answer(newcomer, purposes, query=f"?next={wanted}").url == reached


def test_withdrawal_is_one_request_and_ends_every_purpose(volunteer, announced):
    heard = announced(lambda: client_for(volunteer).post(reverse("my-withdraw")))

    assert heard == [volunteer.pk]
    assert allowed(volunteer) == set()
    assert AuditEntry.objects.first().action == Action.CONSENT_WITHDRAWN


def test_the_loss_of_raw_eeg_is_told_before_the_click(volunteer):
    browser = client_for(volunteer)

    assert "deletes your stored raw EEG" in browser.get(reverse("my-home")).text
    assert "raw EEG is deleted at once" in browser.get(reverse("my-consent")).text


def test_a_new_version_suspends_recording_alone_until_it_is_answered(volunteer, announced):
    assert announced(lambda: revise(volunteer.cohort)) == [volunteer.pk]
    assert allowed(volunteer) == set(Purpose) - {Purpose.LIVE}

    answer(volunteer, Purpose)
    assert allowed(volunteer) == set(Purpose)


def test_a_new_version_leaves_simulated_seats_alone(participant):
    revise(participant.cohort)

    assert allowed(participant) == set(Purpose)


def test_an_answer_to_a_replaced_form_is_not_taken(newcomer):
    read = consent.current_form(newcomer.cohort)
    revise(newcomer.cohort)

    assert answer(newcomer, Purpose, form=read).url == reverse("my-consent")
    assert not newcomer.consents.exists()


def test_the_database_refuses_to_change_a_published_form(cohort):
    consent.current_form(cohort)

    with pytest.raises(IntegrityError), transaction.atomic():
        ConsentForm.objects.update(text="Other words")


def test_the_copy_holds_what_was_agreed_whatever_came_later(newcomer):
    revise(newcomer.cohort, "Tom & <Jerry> are responsible.")
    answer(newcomer, [Purpose.LIVE])
    newcomer.cohort.retention_days = 400
    revise(newcomer.cohort, "Later words")

    url = reverse("my-consent-copy", args=[newcomer.consents.get().pk])
    copy = client_for(newcomer).get(url).getvalue().decode()

    assert "Tom & <Jerry> are responsible." in copy
    assert "90 days" in copy
    assert "[YES] Live group estimate" in copy
    assert "[NO] Keeping raw EEG" in copy


def test_a_form_is_previewed_and_then_published_once(office, cohort):
    url = reverse("consent-form-revise", args=[cohort.pk])
    wording = consent.wording_of(consent.current_form(cohort)) | {"text": "One.\r\n\r\n<b>Two."}

    assert "<p>&lt;b&gt;Two.</p>" in office.post(url, wording | {"step": "preview"}).text
    assert cohort.consent_forms.count() == 1
    for _ in range(2):
        office.post(url, wording | {"step": "publish"})
    assert [form.version for form in cohort.consent_forms.all()] == [2, 1]


def test_staff_cannot_record_a_basis_for_someone_with_a_link(newcomer):
    links.issue(newcomer)

    with pytest.raises(consent.ConsentError, match="answers for themselves"):
        consent.record_basis(newcomer, "They said so", [Purpose.LIVE])


def test_a_basis_stops_allowing_live_recording_once_its_seat_gets_a_link(cohort):
    seat = make_participant(cohort)
    links.issue(seat)

    assert allowed(seat) == {Purpose.KEEP_RAW, Purpose.RESEARCH}


def test_archiving_stops_recording_and_keeps_the_rest(volunteer, administrator, announced):
    for archive, target in (
        (cohorts.set_participant_archived, volunteer),
        (cohorts.set_archived, volunteer.cohort),
    ):
        assert announced(partial(archive, target, True, administrator)) == [volunteer.pk]
        assert allowed(volunteer) == set(Purpose) - {Purpose.LIVE}
        archive(target, False, administrator)
        assert allowed(volunteer) == set(Purpose)


def test_the_starting_form_and_the_invitation_say_what_rounds_store_and_analysts_see(cohort):
    form = consent.current_form(cohort)
    invitation = render_to_string("sessions/join/round.html")

    assert all("response times" in text for text in (form.text, form.research_text, invitation))
    assert "in no figure that analysts see" in form.research_text


def test_a_form_that_does_not_ask_about_the_cohorts_use_cannot_grant_it(newcomer, office):
    cohort = newcomer.cohort
    url = reverse("consent-form-revise", args=[cohort.pk])
    wording = consent.wording_of(consent.current_form(cohort))
    suggested = wording.pop("cohort_use_text")
    office.post(url, wording | {"step": "publish"})

    answer(newcomer, Purpose)

    assert allowed(newcomer) == set(Purpose) - {Purpose.COHORT}
    shown = [client_for(newcomer).get(reverse(page)).text for page in ("my-consent", "my-home")]
    shown.append(consent.copy_of(consent.standing(newcomer)))
    assert not any(Purpose.COHORT.label in text for text in shown)
    versions = office.get(reverse("consent-form-list", args=[cohort.pk]))
    assert "does not ask people whether" in versions.text
    assert suggested in office.get(url).text
