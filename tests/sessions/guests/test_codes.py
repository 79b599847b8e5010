import re
from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from sessions import series
from sessions.guests import codes, door, guessing
from sessions.models import MeetingCode
from sessions.planning import calendar_file, removal
from tests.support.guests import knock
from tests.support.people import client_for

pytestmark = pytest.mark.consent

WRONG = "2222-2222"


def type_code(code, client=None, address="127.0.0.1"):
    return (client or Client()).post(reverse("code-entry"), {"code": code}, REMOTE_ADDR=address)


def door_of(session):
    return reverse("guest-door", args=[session.pk])


def schedule_weekly(session):
    session.state, session.starts_at = "scheduled", timezone.now() + timedelta(days=1)
    session.save()
    series.set_weekly(session, True)


def test_the_console_shows_a_code_that_opens_the_door_however_it_is_typed(session, host, redis):
    console = client_for(host).get(reverse("console", args=[session.pk])).text
    code = re.search(r"data-meeting-code>([^<]+)", console)[1]

    for typed in (code, code.lower(), f" {code.replace('-', ' ')} ", code.replace("-", "–")):
        assert type_code(typed).url == door_of(session)
    assert Client().get(codes.of(session).url).url == door_of(session)


@pytest.mark.parametrize("typed", ["ABC", "OOOO-1111", "<script>", "A\0BCD-EFG", "é" * 5000])
def test_what_cannot_be_a_code_is_explained(db, typed):
    assert "A code has 8 letters and digits" in type_code(typed).text


def test_guessing_shuts_one_network_out_of_every_code_for_a_while(session, redis):
    right = codes.of(session).text
    for number in range(guessing.MOST_WRONG):
        assert type_code(right, address="fd00::1").status_code == 302
        assert type_code(WRONG, address=f"fd00::{number + 2}").status_code == 404

    assert {type_code(code, address="fd00::1").status_code for code in (WRONG, right)} == {429}
    assert type_code(right, address="fd00:0:0:1::1").status_code == 302
    assert Client().get(session.join_path, REMOTE_ADDR="fd00::1").url == door_of(session)
    [key] = redis.keys("cbci:wrong-codes:*")
    assert 0 < redis.ttl(key) <= guessing.WINDOW_S


def test_without_guests_the_code_works_for_the_cohort_alone(cohort, participant, redis):
    session = cohort.sessions.create(title="Board meeting")
    code = codes.of(session).text

    stranger = type_code(code)
    assert "does not allow guests" in stranger.text
    assert session.title not in stranger.text
    assert knock(session).status_code == 403
    member = client_for(participant).get(codes.of(session).url, follow=True)
    assert member.request["PATH_INFO"] == session.join_path


def test_one_code_serves_a_series_from_before_its_first_week(session, redis):
    code = codes.of(session)
    schedule_weekly(session)
    assert code.text in calendar_file.render(session).decode().replace("\r\n ", "")
    assert type_code(code.text).url == door_of(session)

    door.set_closed(session, True)
    session.state = "ended"
    session.save()
    series.plan_next(session)

    following = series.upcoming(session)
    assert codes.of(following) == code
    assert type_code(code.text).url == Client().get(session.join_path).url == door_of(following)
    assert not door.refusal(following)


def test_a_code_goes_with_the_last_session_that_used_it(session, redis):
    schedule_weekly(session)
    code = codes.of(session)
    session.state = "cancelled"
    session.save()
    series.plan_next(session)
    following = series.upcoming(session)

    removal.delete(session)
    assert type_code(code.text).url == door_of(following)
    removal.delete(following)
    assert not MeetingCode.objects.exists()


def test_a_simulated_session_has_no_code_and_takes_no_guest(session):
    session.origin = "simulated"
    session.save()

    assert codes.of(session) is None
    assert knock(session).status_code == 403
