import json
import zipfile
from io import BytesIO

import pytest
from django.urls import reverse
from django.utils import timezone

from analytics.exchange import tables
from analytics.gauge.rounds_socket import _describe
from analytics.rounds import results, wording
from analytics.summary import personal
from participants import consent, erasure
from participants.models import Purpose
from participants.signals import retention_due
from sessions import lifecycle
from sessions.models import Round, Tap
from sessions.participation import membership
from sessions.rounds import round_view, taps, transitions
from tests.support import rounds
from tests.support.live import make_session
from tests.support.people import client_for, own_data


@pytest.fixture
def session(cohort, redis):
    return make_session(cohort)


@pytest.fixture
def question(session, host):
    asked = {"question": "Lunch?", "answers": "options", "options": "Soup\n<b>Pie</b>\nRice"}
    client_for(host).post(reverse("new-question", args=[session.pk]), asked)
    return Round.objects.get()


def tapping(round_, *options):
    people = [rounds.arrive(round_.session, has_headset=False) for _ in options]
    for attendance, option in zip(people, options, strict=True):
        taps.give(attendance, round_, option)
    return people


def post_tap(attendance, round_, option):
    address = reverse("round-tap", args=[round_.session_id, round_.pk])
    return client_for(attendance.participant).post(address, {"option": option})


def result_page(attendance, round_):
    address = reverse("round-result", args=[round_.session_id, round_.pk])
    return client_for(attendance.participant).get(address)


def close(host, round_):
    address = reverse("round-move", args=[round_.session_id])
    client_for(host).post(address, {"move": "close", "round": round_.pk})
    round_.refresh_from_db()


def test_nothing_but_the_number_of_answers_shows_until_the_question_is_closed(question, host):
    session, people = question.session, tapping(question, 0, 0, 2)
    before = _describe(session, question)
    assert post_tap(people[0], question, 1).json() == {"option": 1}
    assert post_tap(people[1], question, 1).json() == {"option": 1}
    assert _describe(session, question) | {"elapsed_s": 0} == before | {"elapsed_s": 0}
    assert result_page(people[0], question).status_code == 204
    assert not transitions.is_under_way(session.pk)  # The tones and the gauge go on.

    close(host, question)
    assert "2 of 3 chose “&lt;b&gt;Pie&lt;/b&gt;”" in result_page(people[0], question).text
    bystander = rounds.arrive(session, has_headset=False)
    assert round_view.view(bystander, round_view.Latest(question)).state == "done"


@pytest.mark.parametrize("loss", ["takes it back", "withdraws", "is erased"])
def test_a_question_cannot_be_closed_below_the_minimum_group(
    question, host, loss, django_capture_on_commit_callbacks
):
    first, *_ = tapping(question, 0, 1, 1)
    with django_capture_on_commit_callbacks(execute=True):
        {
            "takes it back": lambda: transitions.opt_out([first.pk]),
            "withdraws": lambda: consent.withdraw(first.participant),
            "is erased": lambda: erasure.erase(first.participant),
        }[loss]()
    close(host, question)
    assert (question.state, question.result, Tap.objects.count()) == ("inviting", None, 2)


def test_a_result_is_final_and_follows_a_raised_minimum(question, host, cohort):
    first, *_ = tapping(question, 0, 1, 1)
    close(host, question)
    stored = question.result
    assert post_tap(first, question, 2).json() == {"message": "This question is closed."}
    erasure.erase(first.participant)
    close(host, question)
    assert question.result == stored

    cohort.min_group_size = 4
    cohort.save()
    [(_, result)] = results.finished(Round.objects.get().session)
    assert (result.taps.counts, wording.headline(result)[:9]) == ([], "No result")


@pytest.mark.parametrize("option", ["3", "-1", "", "x", "9" * 30])
def test_an_answer_that_was_not_offered_is_refused(question, option):
    assert post_tap(rounds.arrive(question.session, False), question, option).status_code == 400
    assert not Tap.objects.exists()


def test_a_tap_is_in_the_download_and_goes_with_retention(question, host, cohort):
    first, *_ = tapping(question, 2, 1, 1)
    close(host, question)
    download = own_data(client_for(first.participant))
    archive = zipfile.ZipFile(BytesIO(download))
    [name] = [name for name in archive.namelist() if name.endswith("-tap.json")]
    assert json.loads(archive.read(name))["tapped"] == "Rice"

    retention_due.send(None, cohort=cohort, before=timezone.now())
    assert not Tap.objects.exists()
    assert results.finished(question.session)[0][1].taps.people == 3


def test_an_export_counts_only_those_who_agree_to_research(question, host):
    tapping(question, 0, 1, 1)
    taps.give(rounds.arrive(question.session, False, [Purpose.LIVE]), question, 2)
    close(host, question)
    head, *rows = tables.rounds(question.session)
    counts = {row[head.index("label")]: row[head.index("taps")] for row in rows}
    assert counts == {"Soup": 1, "<b>Pie</b>": 2, "Rice": 0}


def test_nobody_is_in_both_the_tapped_result_and_the_headsets(session):
    poll = rounds.invite_choice(session, "poll", can_tap=True)
    *watchers, switcher = [rounds.arrive(session) for _ in range(4)]
    taps.give(watchers[0], poll, 4)
    rounds.play(poll, [*watchers, switcher])
    taps.give(switcher, poll, 0)
    tapping(poll, 0, 3)
    rounds.work_out(poll)

    [(_, result)] = results.finished(session)
    assert (result.people, result.taps.people, result.left_out.left) == (3, 3, 0)
    assert wording.headline(result).startswith("Tapped: 2 of 3 chose “👍 Yes”. By headset: ")


def test_a_poll_says_why_people_were_left_out(session, host):
    poll = rounds.invite_choice(session, "poll")
    people = [rounds.arrive(session) for _ in range(3)]
    rounds.play(poll, people, without_signal=[people[1]])
    transitions.opt_out([people[0].pk])
    rounds.work_out(poll)

    summary = client_for(host).get(reverse("summary", args=[session.pk])).text
    assert "Fewer than 3 people could be counted" in summary
    assert "Left out: 1 person left the round; 1 person had too little EEG reach" in summary


def test_answers_outlast_a_pause_a_leaving_and_the_end(question):
    first, second, _ = tapping(question, 0, 1, 1)
    membership.pause(first)
    membership.leave(second)

    lifecycle.end(question.session)

    [(_, result)] = results.finished(question.session)
    assert wording.headline(result) == "2 of 3 chose “<b>Pie</b>”"


def test_a_question_that_the_end_cuts_short_is_named_and_not_counted(question, host):
    (only,) = tapping(question, 0)

    address = reverse("session-move", args=[question.session_id])
    page = client_for(host).post(address, {"move": "end"}, follow=True)

    assert "“Lunch?” was still open" in page.text
    assert personal.of(only).rounds == 0
