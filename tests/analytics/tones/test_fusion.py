import numpy as np
import pytest

from analytics.figures.versions import Figures
from analytics.science import arrays, published_share, track_share
from analytics.tones import deliveries, fusion, share_track
from participants import erasure
from sessions.messaging import keys
from tests.support.probes import INTERVAL_S, Meeting

LLR = np.random.default_rng(0).normal(1, 2, (8, 4))


@pytest.fixture
def meeting(cohort, redis):
    return Meeting(cohort, people=4)


def tracked(llr):
    return track_share(llr, INTERVAL_S * np.arange(len(llr))).share


def test_a_probe_waits_for_everyone_who_is_ready(meeting):
    meeting.arrive(0, [2, 2, 2])
    assert not meeting.fuse(0, 2.1)

    meeting.arrive(0, {3: -1})

    assert meeting.fuse(0, 2.2)
    estimate = meeting.session.estimates.get()
    assert estimate.people == 4
    assert arrays.unpack(estimate.target_trace).tolist() == [1.5, 1]
    assert not meeting.fuse(0, 2.3)


def test_a_latecomer_is_waited_for_only_once_they_have_heard_a_probe(meeting):
    meeting.play(0, [2, 2, 2])

    for probe, seats, is_fused in [(1, 3, True), (2, 4, True), (3, 3, False)]:
        meeting.arrive(probe, [2] * seats)
        assert meeting.fuse(probe, 2.1) == is_fused


@pytest.mark.parametrize("lost_track", [None, b"", b"\x09" * 20], ids=["kept", "lost", "foreign"])
def test_the_gauge_is_track_share_whatever_becomes_of_redis(meeting, redis, lost_track):
    for probe, llr in enumerate(LLR):
        meeting.play(probe, llr)
        if probe == 4 and lost_track is not None:
            key = keys.track(meeting.session.pk)
            redis.set(key, lost_track) if lost_track else redis.delete(key)

    assert meeting.shares() == pytest.approx(tracked(LLR))


def test_someone_who_is_always_late_counts_at_the_next_probe(meeting):
    for probe, llr in enumerate(LLR):
        meeting.play(probe, llr[:3])
        meeting.arrive(probe, {3: llr[3]}, after_s=4)
        meeting.fuse(probe, 4.1)

    delayed = np.column_stack([LLR[:, :3], [np.nan, *LLR[:-1, 3]]])
    published = published_share(delayed, INTERVAL_S * np.arange(len(LLR)), min_group_size=3)
    shown = [point["share"] or np.nan for point in meeting.points()]
    assert shown == pytest.approx(published.share, abs=1e-4, nan_ok=True)
    assert [point["people"] for point in meeting.points()] == [3, *[4] * 7]
    stored = share_track.stored_evidence(meeting.session, 0, len(LLR))
    # Until a later probe takes it, the last late target stands at its own probe.
    again = [row["share"] for row in share_track.series(meeting.session, stored)]
    assert again[:-1] == meeting.shares()[:-1]
    assert not Figures.for_research(meeting.session).is_recomputed


def test_an_epoch_that_comes_much_later_never_counts_and_holds_nothing_up(meeting):
    for probe in range(6):
        meeting.play(probe, LLR[probe, :3])
    meeting.arrive(0, {3: 8}, after_s=28)

    meeting.play(6, LLR[6, :3])
    meeting.fuse(6, 20)

    assert meeting.shares() == pytest.approx(tracked(LLR[:7, :3]))
    assert deliveries.waiting(meeting.session.pk) == ({}, {})


def test_a_probe_with_too_few_people_is_filled_in(meeting):
    meeting.play(0, LLR[0, :2])
    assert meeting.shares() == [None]

    meeting.arrive(0, {2: LLR[0, 2], 3: LLR[0, 3]}, after_s=4)
    meeting.fuse(0, 4.1)

    assert meeting.shares() == pytest.approx(tracked(LLR[:1]))


def test_after_an_outage_the_gauge_goes_on_and_the_gap_waits_for_everyone(meeting):
    meeting.play(0, LLR[0])
    for probe in (1, 2):
        meeting.arrive(probe, LLR[probe, :3], after_s=INTERVAL_S * (7 - probe))
    meeting.play(7, LLR[7, :3])
    live = meeting.shares()
    assert len(live) == 2

    for probe in (1, 2):
        meeting.arrive(probe, {3: LLR[probe, 3]}, after_s=INTERVAL_S * (8 - probe))
    meeting.fuse(8, 0.1)

    assert meeting.shares() == pytest.approx([*tracked(LLR[:3]), live[1]])


def test_a_session_that_begins_with_a_backlog_takes_it_first(meeting):
    meeting.arrive(0, LLR[0, :3], after_s=22)
    meeting.play(4, LLR[1, :3])
    assert meeting.shares() == []

    meeting.arrive(0, {3: LLR[0, 3]}, after_s=24)
    meeting.arrive(4, {3: LLR[1, 3]}, after_s=4)
    meeting.fuse(4, 4.1)
    meeting.fuse(4, 4.2)

    assert meeting.shares() == pytest.approx(track_share(LLR[:2], [0, 20]).share)


def test_a_backlog_does_not_wait_for_ever_and_fits_in_its_budget(meeting, monkeypatch):
    for probe in range(3):
        meeting.arrive(probe, LLR[probe, :3], after_s=60 - INTERVAL_S * probe)
    assert not meeting.fuse(0, 59 + fusion.BACKLOG_WAIT_S)

    monkeypatch.setattr(fusion, "BUDGET_S", -1)
    meeting.fuse(0, 61 + fusion.BACKLOG_WAIT_S)
    monkeypatch.undo()
    assert len(meeting.shares()) == 1

    meeting.fuse(0, 61 + fusion.BACKLOG_WAIT_S)
    assert meeting.shares() == pytest.approx(tracked(LLR[:3, :3]))


def test_people_without_a_usable_signal_do_not_make_up_the_minimum(meeting):
    meeting.play(0, [3, 3, None, None])

    estimate = meeting.session.estimates.get()
    assert (estimate.people, estimate.share) == (2, None)


def test_no_target_counts_twice_when_a_worker_dies_just_after_a_figure(meeting, monkeypatch):
    meeting.arrive(0, LLR[0])
    with monkeypatch.context() as dying:
        dying.setattr(deliveries, "remove", lambda *_: None)
        meeting.fuse(0, 2.1)

    meeting.play(1, LLR[1])

    assert meeting.shares() == pytest.approx(tracked(LLR[:2]))


@pytest.mark.consent
def test_a_target_of_someone_who_is_erased_waits_for_no_figure(meeting):
    meeting.play(0, LLR[0, :2])
    erasure.erase(meeting.seats[0].participant)

    meeting.arrive(0, {2: LLR[0, 2]}, after_s=4)
    meeting.fuse(0, 9)

    assert meeting.shares() == [None]
