import time

import pytest

from analytics import arrays
from analytics.models import Epoch
from analytics.science import count_posterior
from analytics.science.group.evidence import carry
from analytics.science.p300.epochs import WINDOW_S, Rejection
from analytics.tones import fusion
from analytics.tones.tone_rows import Belief, weigh
from sessions.streams.buffer import EPOCH_ENDS_S
from tests.support.live import make_session, seat_ready


@pytest.fixture
def session(cohort):
    session = make_session(cohort, started_s_ago=60)
    seat_ready(session, 4)
    return session


def arrive(session, seat, evidence, waited_s=0, probe=0):
    attendance = session.attendances.order_by("pk")[seat]
    attendance.recording, _ = attendance.recordings.get_or_create(channels=["Cz"], rate_hz=250)
    attendance.save()
    event = attendance.recording.events.create(
        session=session,
        onset_s=session.started_s + probe,
        block="meeting",
        is_target=True,
        probe=probe,
    )
    unfused_since_s, trace = time.time() - waited_s, arrays.pack([seat, 1])
    Epoch.objects.create(
        event=event, evidence=evidence, trace=trace, unfused_since_s=unfused_since_s
    )


def test_a_probe_waits_for_everyone_who_is_ready(session):
    for seat in range(3):
        arrive(session, seat, 2.0, waited_s=-60)
    assert not fusion.fuse_due(session)

    arrive(session, 3, -1.0, waited_s=-60)

    assert fusion.fuse_due(session)
    estimate = session.estimates.get()
    assert arrays.unpack(estimate.posterior) == pytest.approx(count_posterior([2, 2, 2, -1]))
    assert arrays.unpack(estimate.target_trace).tolist() == [1.5, 1]
    assert not fusion.fuse_due(session)


def test_a_latecomer_is_waited_for_only_once_they_have_heard_a_probe(session):
    for seat in range(3):
        arrive(session, seat, 2.0, waited_s=fusion.DEADLINE_S)
    fusion.fuse_due(session)

    for probe, seats, is_fused in [(1, 3, True), (2, 4, True), (3, 3, False)]:
        for seat in range(seats):
            arrive(session, seat, 2.0, waited_s=-60, probe=probe)
        assert fusion.fuse_due(session) == is_fused


def test_the_slowest_is_not_waited_for_and_revises_the_estimate(session):
    for seat in range(3):
        arrive(session, seat, 2.0, waited_s=fusion.DEADLINE_S)
    fusion.fuse_due(session)
    early = session.estimates.get()

    arrive(session, 3, -5.0)
    fusion.fuse_due(session)

    revised = session.estimates.get()
    assert (early.people, revised.people) == (3, 4)
    assert revised.share < early.share


def test_a_backlog_waits_behind_the_newest_probe(session):
    for probe in range(3):
        arrive(session, 0, 2.0, waited_s=5, probe=probe)

    fusion.fuse_due(session, budget_s=-1)
    assert session.estimates.get().probe == 2

    fusion.fuse_due(session)
    assert session.estimates.count() == 3


def test_people_without_a_usable_signal_do_not_make_up_the_minimum(session):
    for seat, evidence in enumerate([3.0, 3.0, None, None]):
        arrive(session, seat, evidence)

    fusion.fuse_due(session)

    estimate = session.estimates.get()
    assert (estimate.people, estimate.share, estimate.posterior) == (2, None, None)


@pytest.mark.parametrize(
    ("rejection", "onset_s", "expected"),
    [
        (None, 5, carry(2, 5) + 1),
        (Rejection.ARTIFACT, 5, carry(2, 5)),
        (Rejection.ARTIFACT, 31, None),
        (Rejection.GAP, 5, None),
        (Rejection.NO_SIGNAL, 5, None),
    ],
)
def test_a_spoilt_epoch_never_counts_against_a_person(rejection, onset_s, expected):
    evidence, belief = weigh(Belief(2, 0), onset_s, 0 if rejection else 1, rejection)

    assert evidence == expected
    assert (belief == Belief(2, 0)) == (rejection is not None)


def test_the_buffer_waits_for_as_much_as_an_epoch_needs():
    assert WINDOW_S[1] == EPOCH_ENDS_S
