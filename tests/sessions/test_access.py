"""What an analyst who can link people to their data may study. The access walk tries the routes."""

import pytest
from django.urls import reverse

from analytics import jobs
from participants import cohorts, consent
from participants.models import Purpose, Role
from sessions import access
from sessions.models import Session
from tests.support.people import client_for, make_participant, make_staff

pytestmark = pytest.mark.consent


@pytest.fixture
def both(cohort):
    return make_staff([Role.HOST, Role.ANALYST], cohort, "both@example.org")


@pytest.fixture
def choose(cohort, administrator):
    def choose(is_allowed):
        cohort.allows_linking = is_allowed
        cohorts.save(cohort, administrator)

    return choose


def answer(person, purposes=(Purpose.LIVE, Purpose.RESEARCH)):
    consent.give(person, consent.current_form(person.cohort), purposes)


def meeting_of(person):
    session = Session.objects.create(cohort=person.cohort, title="Plan")
    session.attendances.create(participant=person)
    return session


@pytest.fixture
def early(cohort):
    """Someone who agreed before the cohort made its choice."""
    answer(person := make_participant(cohort, purposes=()))
    return person


def test_a_session_opens_when_everyone_in_it_has_been_told(both, analyst, cohort, choose, early):
    old = meeting_of(early)
    assert "does not allow that" in access.closed_because(both, old)

    choose(True)
    answer(late := make_participant(cohort, purposes=()))
    new = meeting_of(late)
    assert list(access.studied_by(both)) == [new]
    assert set(access.studied_by(analyst)) == {old, new}
    page = client_for(both).get(reverse("session-people", args=[old.pk]))
    assert "has not yet agreed to a consent form that says so" in page.text

    answer(early)
    assert set(access.studied_by(both)) == {old, new}
    choose(False)
    assert not access.studied_by(both)


@pytest.mark.parametrize("then", [consent.withdraw, lambda person: answer(person, ())])
def test_saying_no_does_not_open_the_sessions_that_someone_was_in(both, choose, early, then):
    meeting_of(early)
    choose(True)

    then(early)

    assert not access.studied_by(both)


def test_the_last_form_that_someone_agreed_to_is_the_one_that_counts(both, cohort, choose, early):
    meeting_of(early)
    choose(True)
    answer(early)
    choose(False)
    consent.publish(cohort, consent.wording_of(consent.current_form(cohort)))
    answer(early)

    choose(True)

    assert not access.studied_by(both)


def test_a_recorded_basis_needs_only_the_cohorts_choice(both, participant, choose):
    session = meeting_of(participant)
    assert not access.studied_by(both)

    choose(True)

    assert list(access.studied_by(both)) == [session]


def test_a_role_added_later_hides_the_analysts_own_jobs(analyst, cohort, choose, early):
    meeting_of(early)
    choose(True)
    study = jobs.create("study", "Of the cohort", analyst, cohort, {}, [early])
    assert list(jobs.visible_to(analyst)) == [study]

    analyst.is_administrator = True
    analyst.save()

    assert not jobs.visible_to(analyst)
    assert client_for(analyst).get(reverse("job-progress", args=[study.pk])).status_code == 404
