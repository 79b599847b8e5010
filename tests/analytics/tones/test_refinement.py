"""What a meeting teaches a model while it runs. All the EEG is simulated."""

from uuid import uuid4

import numpy as np
import pytest

from analytics import jobs, research
from analytics.browse import reanalysis
from analytics.browse import tasks as browse_tasks
from analytics.browse.reanalysis_record import FIGURES, Settings
from analytics.models import Epoch
from analytics.science.p300 import learning
from analytics.tones import held_epochs
from analytics.tones.refinement import Heard
from participants import erasure
from sessions import keys
from sessions.models import Step
from sessions.streams.progress import Progress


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

    models = [epoch.calibration for epoch in person.targets()]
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

    scores = list(Epoch.objects.all())
    Epoch.objects.update(llr=0)  # A run that copied the live scores would now go wrong.
    assert rerun(room.session) == live

    Epoch.objects.bulk_update(scores, ["llr"])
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


def test_losing_redis_costs_a_model_only_the_tones_that_were_held(office, redis):
    room, person = calibrated_in_a_meeting(office)
    room.wait(12)

    redis.flushall()
    redis.set(keys.progress(person.recording.pk), Progress().to_bytes())
    room.wait(24)

    assert person.model.rests_on.endswith("6 meeting targets.")


@pytest.mark.consent
@pytest.mark.parametrize("is_erased", [False, True])
def test_held_epochs_go_with_the_meetings_end_and_with_erasure(office, is_erased):
    room, person = calibrated_in_a_meeting(office)
    room.wait(12)
    assert held_epochs.holding([person.recording.pk])

    if is_erased:
        erasure.erase(person.participant)
    else:
        room.end()

    assert not held_epochs.holding([person.recording.pk])


def test_tones_are_worth_holding_only_once_the_session_has_had_a_standard(redis):
    session_id = uuid4()

    def are_useful(is_target):
        tone = Heard(0.0, is_target, None, np.zeros((1, 1), np.float32))
        return held_epochs.are_useful(session_id, {uuid4(): [tone]})

    assert [are_useful(is_target) for is_target in (True, False, True)] == [False, True, True]
