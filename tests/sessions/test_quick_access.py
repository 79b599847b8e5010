"""The prepared lookups must let in exactly those whom the full rules let in."""

from participants.models import Cohort, Participant, Role
from sessions import access
from sessions.models import Session
from tests.support.live import make_session
from tests.support.people import make_participant, make_staff


def test_staff_find_the_sessions_that_are_open_to_them(cohort, host, analyst, administrator):
    make_session(cohort), make_session(Cohort.objects.create(name="Other"))
    make_session(Cohort.with_rehearsals.create(name="Rehearsal", rehearsal_host=host))
    outsider = make_staff(Role.HOST, email="outsider@example.org")

    for user, count in [(host, 2), (analyst, 1), (administrator, 0), (outsider, 0)]:
        found = {access.find(user, session.pk) for session in Session.objects.all()} - {None}

        assert (found, len(found)) == (set(access.open_to(user)), count)


def test_a_member_finds_their_cohorts_meetings_and_a_guest_only_their_own(cohort, participant):
    visited, _ = make_session(cohort), make_session(cohort)
    make_session(Cohort.objects.create(name="Other"))
    guest = make_participant(cohort)
    Participant.objects.filter(pk=guest.pk).update(is_guest=True)
    guest.refresh_from_db()
    visited.guest_places.create(guest=guest)

    for person, count in [(participant, 2), (guest, 1)]:
        found = {access.meeting_of(person, s.pk) for s in Session.objects.all()} - {None}

        assert (found, len(found)) == (set(access.meetings_of(person)), count)
