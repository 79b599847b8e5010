"""Guests never count towards hiding a member. The cohort's minimum group size is 3."""

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from analytics.rounds import results
from analytics.science import arrays
from participants import guest_rule
from participants.models import Participant
from sessions.models import Answer, Tones
from sessions.models.round_plan import RoundPlan
from sessions.rounds import taps, transitions
from sessions.tones import checks
from tests.support import rounds
from tests.support.live import make_session
from tests.support.probes import Meeting

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("redis")]


def meeting_of(cohort, members, guests, **fields):
    meeting = Meeting(cohort, members, **fields)
    for _ in range(guests):
        meeting.add(is_guest=True)
    return meeting


def audience(cohort, members, guests, has_headset=False):
    session = make_session(cohort)
    people = [rounds.arrive(session, has_headset) for _ in range(members + guests)]
    Participant.objects.filter(attendances__in=people[members:]).update(is_guest=True)
    return session, people


@given(st.sets(st.integers(0, 20)), st.sets(st.integers(0, 20)), st.integers(3, 8))
def test_a_figure_holds_no_member_or_enough_of_them(people, guests, least):
    counted = guest_rule.counted(people, guests, least)

    has_figure = guest_rule.group_size(counted, guests) >= least
    assert has_figure == (max(len(people - guests), len(people & guests)) >= least)
    assert not (has_figure and 0 < len(counted - guests) < least)
    assert counted == people or len(people - guests) < least


@pytest.mark.parametrize(
    ("members", "guests", "people", "has_figure"),
    [(1, 2, 2, False), (2, 2, 2, False), (0, 3, 3, True), (2, 3, 3, True), (3, 1, 4, True)],
)
def test_who_is_in_a_share_and_its_waveform(cohort, members, guests, people, has_figure):
    meeting = meeting_of(cohort, members, guests)

    meeting.play(0, [2.0] * (members + guests))

    estimate = meeting.session.estimates.get()
    assert (estimate.people, estimate.share is not None) == (people, has_figure)
    assert checks.count_able(meeting.session) == people
    if has_figure:  # A seat's trace begins with its number.
        seats = range(members + guests)[-people:]
        assert arrays.unpack(estimate.target_trace)[0] == pytest.approx(np.mean(seats))
    else:
        assert estimate.target_trace is None


@pytest.mark.parametrize("tones", [Tones.CONTINUOUS, Tones.CHECKS])
def test_a_lone_members_attention_leaves_no_trace_among_guests(cohort, tones):
    def shares(own_llr):
        meeting = meeting_of(cohort, 1, 4, tones=tones)
        if tones == Tones.CHECKS:
            meeting.session.checks.create(cue_s=0, end_s=1, first_probe=0, probes=3)
        for probe in range(3):
            meeting.play(probe, [own_llr, 0.5, 0.5, 0.5, 0.5])
        return meeting.shares()

    attending = shares(4.0)
    assert None not in attending
    assert attending == pytest.approx(shares(-4.0), abs=1e-12)


def test_guests_do_not_carry_a_figure_past_a_raised_minimum(cohort):
    meeting = meeting_of(cohort, 3, 4)
    meeting.play(0, [4.0] * 7)
    assert meeting.points()[0]["share"]

    meeting.session.cohort.min_group_size = 4

    assert meeting.points()[0]["share"] is None


def test_tapped_answers(cohort):
    session, people = audience(cohort, members=1, guests=3)
    question = transitions.invite(session, "question", "Lunch?", RoundPlan(tap_options=("A", "B")))
    for attendance, option in zip(people[:3], (1, 0, 0), strict=True):
        taps.give(attendance, question, option)
    with pytest.raises(ValidationError, match="Guests and members are not added together"):
        results.close(question)

    taps.give(people[3], question, 0)
    results.close(question)

    assert [option.count for option in results.result_of(question, session).taps.counts] == [3, 0]


def test_a_round_does_not_start_on_guests_and_members_together(cohort):
    session, people = audience(cohort, members=1, guests=2)
    decision = rounds.invite_decision(session, practice=0)
    for attendance in people:
        transitions.enter(attendance, decision)

    with pytest.raises(ValidationError, match="needs 3 people"):
        transitions.start(decision)


def test_each_trial_of_a_decision_and_its_fastest_voters(cohort):
    session, people = audience(cohort, members=3, guests=3)
    decision = rounds.invite_decision(session, practice=0, trials=2, fastest=3)
    entrants = [transitions.enter(attendance, decision) for attendance in people]
    # At first one member is among the three fastest. Then only that member answers.
    for number, times_s in enumerate([(0.3, 0.8, 0.9, 0.4, 0.5, 1), (0.3, 0, 0, 0.4, 0.5, 1)]):
        for seat, (entrant, time_s) in enumerate(zip(entrants, times_s, strict=True)):
            if time_s:
                said = {"says_yes": seat == 0, "response_time_s": time_s, "onset_s": number}
                Answer.objects.create(entrant=entrant, number=number, **said)

    result = results.read_decision(decision)

    first, second = result.trials
    assert (first.people, first.weighted.voters) == (6, 5)
    assert (second.people, second.majority.yes_share, second.weighted.yes_share) == (3, 0, 0)
    assert not any(trial.weighted for trial in result.held_to(4).trials)


def test_a_choice_by_headset(cohort):
    session, people = audience(cohort, members=1, guests=3, has_headset=True)
    choice = rounds.invite_choice(session)
    rounds.play(choice, people)

    result = rounds.work_out(choice)

    assert (result["people"], result["left_out"]["guests_apart"]) == (3, 1)
    assert result["options"]
