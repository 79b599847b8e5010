"""Each test tries to work one person out from what a host or an analyst is given, and must fail."""

import math

import numpy as np
import pytest

from analytics.browse import selection
from analytics.gauge import detail
from analytics.models import Estimate
from analytics.science import count_posterior
from analytics.science.group.spread import share_spread
from participants import erasure
from sessions.messaging import keys
from sessions.models import Origin, Tones
from sessions.participation import membership
from tests.support.probes import Meeting

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("redis")]

OTHERS = np.random.default_rng(0).normal([2, 2, 2, -2, -2], 2, (24, 5))


@pytest.fixture
def cohort(cohort):
    cohort.min_group_size = 5
    cohort.save()
    return cohort


def test_a_late_epoch_gives_no_second_version_of_a_figure_to_subtract(cohort):
    meeting, versions = Meeting(cohort, people=6), {}

    for probe, others in enumerate(OTHERS[:8]):
        meeting.play(probe, others)
        given = meeting.points()
        meeting.arrive(probe, {5: 6 * (-1) ** probe}, after_s=5)
        meeting.fuse(probe, 5.1)
        for point in given + meeting.points():
            versions.setdefault(point["probe"], set()).add(str(point))

    assert [len(seen) for seen in versions.values()] == [1] * 8
    assert all(point["share"] for point in meeting.points()[1:])


@pytest.mark.parametrize("depart", [membership.pause, lambda seat: erasure.erase(seat.participant)])
def test_leaving_makes_no_step_that_shows_whether_the_person_attended(cohort, depart):
    guesses = []
    for own_llr in (4, -4):
        meeting = Meeting(cohort, people=6)
        for probe in range(6):
            meeting.play(probe, [4, 4, 4, -4, -4, own_llr])
        depart(meeting.seats[5])
        meeting.play(6, [4, 4, 4, -4, -4])
        before, after = meeting.points()[-2:]
        assert (before["people"], after["people"]) == (6, 5)
        assert abs(after["share"] - before["share"]) < 0.02
        guesses.append(before["people"] * before["share"] - after["people"] * after["share"])

    # The subtraction would give 1 for the person who attended, and 0 for the other.
    assert all(0.35 < guess < 0.75 for guess in guesses)


@pytest.mark.parametrize("loses_redis", [False, True])
@pytest.mark.parametrize("depart", [membership.leave, lambda seat: erasure.erase(seat.participant)])
def test_minutes_after_someone_left_the_figure_has_not_moved(cohort, redis, depart, loses_redis):
    meeting = Meeting(cohort, people=9)
    for probe in range(40):
        if probe == 8:
            depart(meeting.seats[8])
        if probe == 20 and loses_redis:
            redis.delete(keys.track(meeting.session.pk))
        meeting.play(probe, [*[4, -4] * 4, 4][: 9 if probe < 8 else 8])

    shares = meeting.shares()

    assert shares[7] == pytest.approx(5 / 9, abs=0.015)
    assert shares[8:] == pytest.approx([shares[7]] * 32, abs=0.015)


@pytest.mark.parametrize("is_erased", [False, True])
def test_a_check_does_not_move_because_someone_has_left(cohort, redis, is_erased):
    meeting = Meeting(cohort, people=9, tones=Tones.CHECKS)
    for first, seats in ((0, 9), (10, 8)):
        meeting.session.checks.create(cue_s=first, end_s=first + 1, first_probe=first, probes=6)
        for probe in range(first, first + 6):
            meeting.play(probe, [*[2, -2] * 4, 2][:seats])
        if is_erased and not first:
            erasure.erase(meeting.seats[8].participant)
            redis.delete(keys.track(meeting.session.pk))

    before, after = meeting.points()

    assert (before["people"], after["people"]) == (9, 8)
    assert before["share"] > 0.54
    assert after["share"] == pytest.approx(before["share"], abs=0.015)


def test_joining_makes_no_step_either(cohort):
    shares = []
    for own_llr in (8, -8):
        meeting = Meeting(cohort, people=6)
        for probe in range(4):
            meeting.play(probe, OTHERS[probe])
        meeting.play(4, [*OTHERS[4], own_llr])
        shares.append(meeting.shares())

    assert shares[0] == pytest.approx(shares[1])


def test_what_one_person_showed_alone_is_in_no_later_figure(cohort):
    shares = []
    for own_llr in (8, -8):
        meeting = Meeting(cohort, people=5)
        for probe in range(4):
            meeting.play(probe, [own_llr])
        meeting.play(4, OTHERS[0])
        shares.append(meeting.shares())

    assert shares[0][:4] == [None] * 4
    assert shares[0][4] == pytest.approx(shares[1][4])


def test_one_who_stays_while_the_others_are_replaced_is_not_the_whole_figure(cohort):
    shares = []
    for newcomers_llr in (4, -4):
        meeting = Meeting(cohort, people=9)
        for probe in range(4):
            meeting.play(probe, OTHERS[probe])
        for probe in range(4, 12):
            meeting.play(probe, {0: 4, **dict.fromkeys(range(5, 9), newcomers_llr)})
        assert meeting.points()[4]["share"] is None
        shares.append(meeting.points()[-1]["share"])

    assert shares[0] - shares[1] > 0.5


@pytest.mark.parametrize(
    ("people", "has_figure"),
    [
        ([("ready", 2.0), *[("weak", 0.3)] * 4], False),
        ([("ready", 2.0), *[("weak", 0.2)] * 20], False),
        ([("ready", 0.8), *[("weak", 1.2)] * 4], False),
        ([("weak", 1.0), *[("weak", 0.2)] * 4], False),
        ([("ready", 2.0), *[("weak", 0.8)] * 8], True),
        ([("ready", 3.0), *[("ready", 0.8)] * 4], True),
        ([("weak", 0.6), *[("weak", 0.5)] * 4], True),
    ],
)
def test_there_is_no_figure_that_would_follow_one_person(cohort, people, has_figure):
    meeting = Meeting(cohort)
    for verdict, separation in people:
        meeting.add(verdict, separation)

    meeting.play(0, [separation**2 / 2 for _, separation in people])

    assert (meeting.shares() != [None]) == has_figure


def test_people_who_ride_out_a_movement_hide_nobody(cohort):
    meeting = Meeting(cohort, people=5)
    meeting.play(0, OTHERS[0])

    meeting.arrive(1, dict.fromkeys(range(1, 5), 0), rejection="ARTIFACT")
    meeting.play(1, [8])

    assert [point["people"] for point in meeting.points()] == [5, 5]
    assert meeting.shares()[1] is None


@pytest.mark.parametrize(
    ("origin", "real", "has_figure"),
    [
        (Origin.LIVE, 1, False),
        (Origin.LIVE, 5, True),
        (Origin.LIVE, 0, True),
        (Origin.SIMULATED, 1, True),
    ],
)
def test_simulated_seats_hide_nobody_outside_the_demo(cohort, origin, real, has_figure):
    meeting = Meeting(cohort, people=real, origin=origin)
    for _ in range(6):
        meeting.add(is_simulated=True)

    meeting.play(0, [2] * len(meeting.seats))

    estimate = meeting.session.estimates.get()
    assert (estimate.share is not None, bool(estimate.target_trace)) == (has_figure, has_figure)


def solve_for_llrs(posterior):
    """The LLRs of a posterior over the count are the roots of its polynomial."""
    people = len(posterior) - 1
    ways = [math.comb(people, k) for k in range(people + 1)]
    return np.sort(np.log(np.abs(np.roots(np.multiply(posterior, ways).clip(1e-30)))))


def test_nothing_that_is_stored_or_sent_has_the_peoples_ratios_as_its_roots(cohort):
    llr = np.array([-6, -5, -4, -0.5, 0, 1, 4, 5, 7])
    assert solve_for_llrs(count_posterior(llr)) == pytest.approx(llr, abs=1e-3)
    meeting = Meeting(cohort, people=len(llr))

    meeting.play(0, llr)

    estimate = meeting.session.estimates.get()
    sent = detail.take(meeting.session).posterior
    assert sent == selection.describe(meeting.session, 0, 0)["posterior"]["values"]
    assert np.abs(solve_for_llrs(sent) - llr).max() > 1
    # It is the host's three numbers over again, and the waveforms are the only arrays in the row.
    assert sent == pytest.approx(
        share_spread(estimate.share, estimate.low, estimate.high), abs=1e-3
    )
    arrays = {f.name for f in Estimate._meta.fields if f.get_internal_type() == "BinaryField"}
    assert arrays == {"target_trace", "standard_trace"}


def test_the_cached_track_names_nobody(cohort, redis):
    meeting = Meeting(cohort, people=5)
    meeting.play(0, OTHERS[0])

    saved = redis.get(keys.track(meeting.session.pk))

    ids = [pk for seat in meeting.seats for pk in (seat.pk, seat.recording_id, seat.participant_id)]
    assert not any(
        form in saved for pk in ids for form in (pk.bytes, pk.hex.encode(), str(pk).encode())
    )
    assert redis.ttl(keys.track(meeting.session.pk)) > 0
