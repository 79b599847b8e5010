from django.urls import reverse

from participants import conditions, enrolment, roster
from participants.models import Letter
from sessions import access
from sessions.guests import door
from sessions.models import Session
from sessions.planning import invitation_mail
from tests.support.people import client_for, make_participant


def test_a_draw_is_balanced_and_later_people_keep_it_so_and_move_nobody(cohort, administrator):
    def draw(newcomers):
        for _ in range(newcomers):
            make_participant(cohort, purposes=())
        address = reverse("cohort-conditions", args=[cohort.pk])
        client_for(administrator).post(address, {"names": "Old, New,"})
        return dict(cohort.participants.values_list("pk", "condition"))

    first = draw(21)
    assert sorted(conditions.sizes(cohort).values()) == [10, 11]
    assert first.items() <= draw(3).items()
    assert conditions.sizes(cohort) == {"New": 12, "Old": 12}
    conditions.clear(cohort, administrator)
    assert not first.items() <= draw(0).items()


def test_a_rosters_column_gives_new_and_known_people_their_condition(cohort, administrator):
    def enrol(text):
        enrolment.enrol(cohort, roster.read(text.encode()).people, administrator)

    enrol("Name,Email,Condition\nAda,ada@example.org,A\nBen,,\nCy,,A")
    enrol("Name,Email,Condition\nAda,ada@example.org,\nBen,,B")

    assert dict(cohort.participants.values_list("name", "condition")) == {
        "Ada": "A",
        "Ben": "B",
        "Cy": "A",
    }


def test_a_session_for_one_condition_invites_and_admits_only_its_people(cohort, host):
    cohort.allows_guests = True
    cohort.save()
    own, other = (
        cohort.participants.create(name=n, email=f"{n}@example.org", condition=n) for n in "AB"
    )
    for name in "CA":
        form = {"title": "Talk", "cohort": cohort.pk, "condition": name}
        client_for(host).post(reverse("session-create"), form)
    session = Session.objects.get()

    invitation_mail.invite_cohort(session, host)

    assert [letter.participant for letter in Letter.objects.all()] == [own]
    assert [list(access.meetings_of(person)) for person in (own, other)] == [[session], []]
    assert client_for(other).get(session.join_path).status_code == 404
    assert not door.takes_guests(session)
