import json
import time

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from analytics.gauge import snapshot
from analytics.models import EpochFile
from analytics.rounds import practice, results, wording
from analytics.rounds.stored_result import LeftOut
from analytics.scores import own_scores
from analytics.tones import calibration_fit
from cbci_web.audiences import round_players
from participants import consent, erasure
from participants.models import Purpose
from participants.signals import retention_due
from sessions import lifecycle
from sessions.models import Answer, Calibration, Entrant, Round, Status
from sessions.participation import membership
from sessions.rounds import transitions
from sessions.rounds.reports import Reply, Seen
from tests.support import rounds, workers
from tests.support.live import add_estimate, make_session, seat_ready


@pytest.fixture
def session(cohort, redis):
    return make_session(cohort)


def test_a_shared_choice_stops_when_sure_and_its_practice_serves_the_next_round(session):
    people = [rounds.arrive(session) for _ in range(3)]
    first = rounds.invite_choice(session)
    rounds.play(first, people)
    result = rounds.work_out(first)

    assert (result["is_clear"], result["people"]) == (True, 3)
    assert result["options"][0]["cell"] == round_players.favourite(first)
    assert result["repetitions"] < 4
    assert not people[0].recording.calibrations.exists()  # Those are for the tones.

    second, newcomer = rounds.invite_choice(session, "poll", cues=0), rounds.arrive(session)
    for attendance in (*people, newcomer):
        transitions.enter(attendance, second)
    assert {entrant.attendance for entrant in transitions.able(second)} == set(people)


@pytest.mark.parametrize("loss", ["opts out", "leaves", "is erased", "has no signal"])
def test_a_poll_has_no_figures_once_it_falls_below_the_minimum(session, loss):
    people = [rounds.arrive(session) for _ in range(3)]
    poll = rounds.invite_choice(session, "poll")
    rounds.play(poll, people, without_signal=people[:1] if loss == "has no signal" else ())
    rounds.one_pass(poll)
    {
        "opts out": lambda: transitions.opt_out([people[0].pk]),
        "leaves": lambda: membership.leave(people[0]),
        "is erased": lambda: erasure.erase(people[0].participant),
        "has no signal": lambda: None,
    }[loss]()
    result = rounds.work_out(poll)

    assert (result["people"], result["options"]) == (2, [])


@pytest.mark.parametrize("others", ["weak", "simulated"])
def test_a_choice_has_no_result_that_only_one_person_would_carry(session, others):
    people = [rounds.arrive(session) for _ in range(3)]
    poll = rounds.invite_choice(session, "poll")
    rounds.play(poll, people)
    assert rounds.work_out(poll)["options"]

    if others == "weak":
        Calibration.objects.exclude(entrant__attendance=people[0]).update(verdict="weak")
    else:
        people[0].recordings.update(is_simulated=False)

    assert not results.read_choice(poll, poll.plan.board, 4).options


def test_a_round_does_not_begin_with_too_few_who_can_count(session):
    choice = rounds.invite_choice(session)
    people = [rounds.arrive(session) for _ in range(3)]
    for attendance in people:
        transitions.enter(attendance, choice)
    with pytest.raises(ValidationError, match="needs a headset"):
        transitions.enter(rounds.arrive(session, has_headset=False), choice)
    session.attendances.filter(pk=people[0].pk).update(status=Status.AWAY)

    with pytest.raises(ValidationError, match="needs 3 people"):
        transitions.start(choice)


@pytest.mark.parametrize("ending", ["finished", "cancelled"])
def test_eeg_of_someone_who_keeps_none_lasts_only_until_it_is_used(session, ending):
    private = rounds.arrive(session, purposes=[Purpose.LIVE])
    decision = rounds.invite_decision(session, practice=12)
    rounds.play(decision, [private, rounds.arrive(session), rounds.arrive(session)])
    rounds.one_pass(decision)
    calibration_fit.drop_samples(session)

    def kept(**where):
        return sum(bool(epoch.samples) for epoch in workers.stored_epochs(**where))

    assert kept(pk=private.recording_id) == 12

    if ending == "cancelled":
        transitions.cancel(decision)
    rounds.work_out(decision)

    assert not kept(pk=private.recording_id)
    assert kept() == 2 * 16
    assert decision.settled


def test_a_decision_weighs_by_eeg_or_by_time_alone_and_can_count_the_fastest(session):
    people = [rounds.arrive(session, has_headset=n < 2) for n in range(4)]
    decision = rounds.invite_decision(session, fastest=3)
    entrants = rounds.play(decision, people)
    result = results.Result.model_validate(rounds.work_out(decision))

    assert [(t.weighted.voters, t.majority.voters) for t in result.trials] == [(3, 4)] * 4
    assert all(trial.weighted.time_s < trial.majority.time_s for trial in result.trials)
    assert sum((epoch.weight or 0) > 0 for epoch in workers.stored_epochs()) == 2 * 4
    with_eeg, without = (practice.voter(e, decision.plan.practice) for e in entrants[1:3])
    assert with_eeg.responses.response_uv.shape == (30, 3, 24)
    assert np.isfinite(with_eeg.responses.response_uv).all()
    assert np.isfinite(with_eeg.responses.eyes).all()
    assert without.responses.response_uv is None
    assert Calibration.objects.get(entrant=entrants[2]).document["trials"] == 30


def test_a_headset_whose_signal_comes_after_opting_in_counts_in_a_decision(session):
    late, *others = (rounds.arrive(session) for _ in range(3))
    decision = rounds.invite_decision(session)
    session.attendances.update(status=Status.AWAY)
    for attendance in session.attendances.all():
        transitions.enter(attendance, decision)
    late.save()
    transitions.start(decision)

    recordings = dict(decision.entrants.values_list("attendance", "recording"))
    assert recordings == {late.pk: late.recording_id, others[0].pk: None, others[1].pk: None}


def test_a_sure_answer_outweighs_two_doubtful_ones(session):
    decision = rounds.invite_decision(session, trials=1)
    entrants = [transitions.enter(rounds.arrive(session, False), decision) for _ in range(3)]
    transitions.start(decision, at_s=timezone.now().timestamp() - decision.plan.length_s - 10)
    for seat, entrant in enumerate(entrants):
        seen = []
        for trial in decision.plan.stimuli:
            errs = trial.number % 3 == 0 if trial.is_practice else seat > 0
            reply = Reply(says_yes=trial.truth != errs, response_time_s=1.5 if errs else 0.5)
            onset_s = decision.started_s + trial.offset_s
            seen.append(Seen(number=trial.number, onset_s=onset_s, reply=reply))
        rounds.report(entrant, seen)

    marked = results.Result.model_validate(rounds.work_out(decision)).marked
    assert marked == {"trials": 1, "weighted": 1, "majority": 0}


def test_reports_that_do_not_fit_the_plan_are_dropped_and_the_first_answer_stands(session):
    decision = rounds.invite_decision(session, practice=0)
    entrants = [transitions.enter(rounds.arrive(session, False), decision) for _ in range(3)]
    transitions.start(decision)

    def seen(number, says_yes=True, late_s=0.0, time_s=0.5):
        onset_s = decision.started_s + 5 + 3 * number + late_s
        reply = Reply(says_yes=says_yes, response_time_s=time_s)
        return Seen(number=number, onset_s=onset_s, reply=reply)

    odd = [seen(1, late_s=2), seen(2, time_s=0.01), seen(3, time_s=9), seen(99)]
    rounds.report(entrants[0], [seen(0), seen(0, says_yes=False), *odd])
    rounds.one_pass(decision)

    assert list(Answer.objects.values_list("number", "says_yes")) == [(0, True)]


def test_answers_are_in_ones_own_download_and_go_with_erasure_and_retention(session, cohort):
    people = [rounds.arrive(session, has_headset=n == 0) for n in range(3)]
    decision = rounds.invite_decision(session, practice=6)
    rounds.play(decision, people)
    rounds.work_out(decision)
    ((_, (content,)),) = own_scores.files(people[1].participant)
    assert len(json.loads(content)["answers"]) == 10

    erasure.erase(people[1].participant)
    assert Answer.objects.count() == 20
    retention_due.send(None, cohort=cohort, before=timezone.now())
    assert not any(model.objects.exists() for model in (Entrant, Answer, EpochFile, Calibration))
    assert Round.objects.get().result["people"] == 3


def test_withdrawing_takes_someone_out_of_the_round(session, django_capture_on_commit_callbacks):
    attendance = rounds.arrive(session)
    transitions.enter(attendance, rounds.invite_decision(session))
    with django_capture_on_commit_callbacks(execute=True):
        consent.withdraw(attendance.participant)

    assert not Entrant.objects.get().is_in


def test_the_gauge_names_the_round_and_is_not_stale_just_after_it(session):
    lifecycle.start(session, at_s=time.time() - 60)
    seat_ready(session, 3)
    add_estimate(session, 1, 0.8)
    decision = rounds.invite_decision(session)
    for _ in range(3):
        transitions.enter(rounds.arrive(session, False), decision)
    assert snapshot.take(session).showing == "stale"
    transitions.start(decision)
    assert snapshot.take(session).showing == "round"
    transitions.cancel(decision)
    assert snapshot.take(session).showing == "uncertain"


def test_one_round_is_open_at_a_time_and_it_ends_with_the_session(session):
    rounds.invite_choice(session)
    with pytest.raises(ValidationError, match="Another round is open"):
        rounds.invite_decision(session)
    lifecycle.end(session)

    assert Round.objects.get().state == "cancelled"
    with pytest.raises(ValidationError, match="has ended"):
        rounds.invite_decision(session)


def test_a_practice_whose_fit_raises_an_error_ends_as_unusable(session, monkeypatch):
    monkeypatch.setattr("analytics.rounds.practice.calibrate", lambda *_: 1 / 0)
    round_ = rounds.invite_choice(session)
    rounds.play(round_, [rounds.arrive(session) for _ in range(3)])

    rounds.work_out(round_)

    assert not round_.entrants.filter(awaits_fit=True).exists()
    assert list(Calibration.objects.values_list("verdict", flat=True)) == ["unusable"] * 3


@pytest.mark.parametrize(
    ("rejection", "words"), [("GAP", "reach the server"), ("ARTIFACT", "poor")]
)
def test_eeg_that_never_came_is_not_called_a_poor_signal(session, rejection, words):
    round_ = rounds.invite_choice(session)
    first, *_ = rounds.play(round_, [rounds.arrive(session) for _ in range(3)])
    rounds.work_out(round_)
    workers.change_epochs(
        {"rejection": rejection}, lambda e: e.block == "choice", pk=first.recording_id
    )

    left_out = results.read_choice(round_, round_.plan.board, 1).left_out

    assert left_out != LeftOut()
    assert words in wording.left_out(left_out)
