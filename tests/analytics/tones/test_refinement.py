"""What a meeting teaches a model while it runs. All the EEG is simulated."""

import numpy as np
import pytest

from analytics import jobs, research
from analytics.browse import reanalysis
from analytics.browse import tasks as browse_tasks
from analytics.browse.reanalysis_record import FIGURES, Settings
from analytics.science.p300 import learning
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Person, Seat
from devices.stretch import Montage
from participants import erasure
from participants.models import Purpose
from sessions.messaging import keys
from sessions.models import Calibration, Step
from tests.support import workers
from tests.support.people import make_participant


def calibrated_in_a_meeting(office, **head):
    room = office.room()
    person = room.enter(**head)
    room.calibrate(person)
    room.start()
    return room, person


def test_each_block_is_scored_before_it_is_learned_from(office):
    room, person = calibrated_in_a_meeting(office)
    first = person.model

    room.wait(66, step_s=1)

    models = [Calibration.objects.get(pk=epoch.calibration_id) for epoch in person.targets()]
    assert [models.count(model) for model in dict.fromkeys(models)][:2] == [6, 12]
    assert (models[0], {model.refines for model in models[6:]}) == (first, {first})
    assert person.model.rests_on.endswith(" meeting targets.")


def test_twenty_minutes_without_attention_still_read_as_such(office):
    room, person = calibrated_in_a_meeting(office, p300_uv=10)
    room.wait(60)

    person.pays_attention = False
    room.wait(1200, step_s=60)
    ignored = [epoch.llr for epoch in person.targets()[-40:]]
    person.pays_attention = True
    room.wait(90)

    assert person.model.is_usable
    assert np.mean(ignored) < -0.3
    assert np.mean([epoch.llr for epoch in person.targets()[-28:]]) > 0.3


def stay_after_nothing(office, p300_uv):
    room = office.room(origin="simulated")
    person = room.enter(p300_uv=p300_uv)
    room.calibrate(person, accept=False)
    assert "stay and listen" in person.page.outcome.next_step
    person.press("accept")
    room.start()
    assert (person.page.panel, person.page.is_counted) == (Step.LISTENING, False)
    return room, person


def test_someone_with_no_response_may_stay_and_never_counts(office):
    room, person = stay_after_nothing(office, p300_uv=0)

    room.wait(300, step_s=30)

    assert len(person.targets()) > 90
    assert {epoch.evidence for epoch in person.targets()} == {None}
    assert "not found your response" in person.page.standing


def rerun(session):
    people = [r.attendance.participant.pseudonym for r in research.recordings(session)]
    job = reanalysis.draft(session, None, Settings(people=people))
    jobs.queue(job, browse_tasks.reanalyse)
    browse_tasks.reanalyse(job.pk)
    job.refresh_from_db()
    return [{name: point[name] for name in FIGURES} for point in job.result["points"]]


def test_a_reanalysis_gives_the_live_figures_whatever_each_model_rests_on(office):
    lender, *_ = office.calibrated(3)
    returning = office.calibrated(2)
    room = office.room()
    fresh, newcomer = room.enter(), room.enter()
    room.calibrate(fresh)
    newcomer.press("confirm-signal", "confirm-sound", "borrow")
    for participant in returning:
        room.enter(participant).press("come-back")
    room.start()
    room.wait(90, step_s=10)
    room.end()
    live = list(room.session.estimates.order_by("probe").values(*FIGURES))
    assert {point["people"] for point in live if point["share"] is not None} == {3, 4}

    undo = workers.change_epochs(
        {"llr": 0.0}
    )  # A run that copied the live scores would now go wrong.
    assert rerun(room.session) == live

    undo()
    erasure.erase(lender)
    assert rerun(room.session) == live


def test_a_refinement_that_raises_an_error_leaves_the_model_and_moves_on(office, monkeypatch):
    room, person = calibrated_in_a_meeting(office)
    first, calls = person.model, []
    with monkeypatch.context() as patch:
        patch.setattr(learning, "add_block", lambda *_: calls.append(1) or 1 / 0)
        room.wait(45, step_s=5)
    assert (person.model, len(calls)) == (first, 1)

    room.wait(15)

    assert person.model.refines == first


@pytest.mark.parametrize(("purposes", "is_whole"), [(Purpose, True), ([Purpose.LIVE], False)])
def test_a_new_worker_goes_on_with_the_block_as_far_as_its_epochs_are_kept(
    office, redis, purposes, is_whole
):
    room = office.room()
    person = room.enter(make_participant(office.cohort, list(purposes)))
    room.calibrate(person)
    room.start()
    room.wait(12)

    redis.flushall()
    workers.forget_shards()
    room.wait(12, step_s=1)
    assert bool(person.model.refines) == is_whole

    room.wait(12, step_s=1)
    assert person.model.rests_on.endswith("6 meeting targets.")


@pytest.mark.consent
def test_a_block_that_waits_for_a_worker_goes_with_an_erasure(office, redis):
    room, person = calibrated_in_a_meeting(office)
    person.hear(room.now_s, room.now_s + 24)
    workers.advance(room.session, fits=False)
    assert redis.exists(key := keys.learning_block(person.recording.pk))

    erasure.erase(person.participant)
    workers.advance(room.session, fits=False)

    assert not redis.exists(key)


def test_tones_are_worth_holding_only_once_there_has_been_a_standard():
    person = Person(Montage(("Cz",), 100))
    person.take_seat(Seat(learns_after_s=0))

    for onset_s, is_target in enumerate((True, False, True), start=1):
        person.conclude_tone(Epoch(onset_s, "meeting", "", is_target, samples=b"EEG"))

    assert [epoch.onset_s for epoch in person.block] == [2, 3]
