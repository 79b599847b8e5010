"""Nothing that an analyst gets depends on someone who declined research.

Twin meetings differ only in that person, so whatever an analyst is given must be the same in both.
"""

import re
from datetime import timedelta

import numpy as np
import pytest
from django.urls import reverse
from django.utils import timezone

from analytics import api_tokens
from analytics.browse import selection
from analytics.figures.versions import Figures
from analytics.gauge import detail, snapshot
from analytics.gauge import sockets as gauge
from analytics.rounds import results
from participants import consent, erasure
from participants.models import Purpose
from participants.signals import retention_due
from sessions import lifecycle, tasks
from sessions.models import Tones
from sessions.models.round_plan import RoundPlan
from sessions.rounds import taps, transitions
from tests.support import rounds, workers
from tests.support.live import make_session
from tests.support.people import client_for
from tests.support.probes import Meeting
from tests.support.talks import Talk

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("redis")]

OTHERS = np.random.default_rng(0).normal([3, 3, 3, -3], 1, (6, 4))


def decline(seat):
    consent.record_basis(seat.participant, "A test", [Purpose.LIVE])


def erase(seat):
    erasure.erase(seat.participant)


def by_api(user, session, path):
    headers = {"Authorization": f"Bearer {api_tokens.issue(user, 'Test')}"}
    items = client_for(None).get(f"/api/v1/sessions/{session.pk}/{path}", headers=headers).json()
    return items["items"]


def by_socket(user, session):
    socket = gauge.GaugeSocket()
    socket.seen_by(user, session)
    shown = snapshot.Snapshot.model_validate_json(
        socket.text_for(session, snapshot.take(session).model_dump_json(), False)
    )
    return shown.trend, shown.checks and shown.checks.points, shown.speech and shown.speech.trend


def by_download(user, session):
    table = b"".join(client_for(user).get(reverse("host-figures", args=[session.pk])))
    return [row.partition(",")[2] for row in table.decode().splitlines()]


def given_to(user, session):
    page = client_for(user).get(reverse("summary", args=[session.pk])).text
    return {
        "estimates": by_api(user, session, "estimates"),
        "levels": by_api(user, session, "levels"),
        "summary's levels": by_api(user, session, "levels?shown_in=summary"),
        "socket": by_socket(user, session),
        "download": by_download(user, session),
        "page": re.findall(r"\d+(?:\.\d)?[%×]", page),
    }


@pytest.mark.parametrize("tones", [Tones.CONTINUOUS, Tones.CHECKS])
@pytest.mark.parametrize(("change", "at"), [(decline, 0), (decline, 3), (decline, 6), (erase, 6)])
def test_shares(cohort, host, analyst, tones, change, at):
    def seen(own_llr):
        meeting = Meeting(cohort, people=5, tones=tones)
        if tones == Tones.CHECKS:
            meeting.session.checks.create(cue_s=0, end_s=1, first_probe=0, probes=6)
        for probe in range(7):
            if probe == at:
                change(meeting.seats[4])
            if probe < 6:
                meeting.play(probe, [*OTHERS[probe], own_llr])
                by_socket(analyst, meeting.session)
        chosen = selection.describe(meeting.session, 0, 5)["posterior"]
        live = detail.take(meeting.session).posterior
        return given_to(host, meeting.session), given_to(analyst, meeting.session), chosen, live

    (hosts, *analysts), (hosts_twin, *analysts_twin) = seen(4), seen(-4)

    assert hosts["estimates"] != hosts_twin["estimates"]
    assert analysts == analysts_twin
    assert analysts[0]["estimates"][-1]["share"] > 0.6
    assert analysts[0]["estimates"][-1]["people"] == 4


@pytest.mark.parametrize("change", [decline, erase])
@pytest.mark.parametrize("task_is_lost", [False, True])
def test_a_stored_waveform_loses_someone_who_declines_later(cohort, change, task_is_lost):
    meeting = Meeting(cohort, people=5)
    meeting.hear_standards(0, [[-2] * 5])
    meeting.play(0, [2] * 5)

    def mean_seat():
        """A seat's trace begins with its number."""
        stored = selection.describe(meeting.session, 0, 0)["waveform"]["target"][0]
        assert detail.take(meeting.session).waveform.target[0] == stored
        return stored

    assert mean_seat() == 2
    change(meeting.seats[4])
    if not task_is_lost:
        tasks.drop_unconsented(meeting.seats[4].participant_id)
    assert mean_seat() == 1.5


def test_too_few_who_agree_give_an_analyst_no_figure(cohort, host, analyst):
    meeting = Meeting(cohort, people=3)
    decline(meeting.seats[0])
    meeting.play(0, [4, 4, 4])

    shares = [by_api(user, meeting.session, "estimates")[0]["share"] for user in (host, analyst)]

    assert shares[0] > 0.5
    assert shares[1] is None


def test_the_research_figures_outlast_the_scores(cohort, analyst):
    meeting = Meeting(cohort, people=5)
    decline(meeting.seats[4])
    meeting.play(0, [4, 4, 4, 4, -4])
    lifecycle.end(meeting.session)
    workers.settle(meeting.session)
    before = by_api(analyst, meeting.session, "estimates")

    retention_due.send(None, cohort=cohort, before=timezone.now() + timedelta(days=1))

    assert not workers.stored_epochs()
    assert by_api(analyst, meeting.session, "estimates") == before
    assert before[0]["people"] == 4


def test_tapped_answers(cohort, host, analyst):
    session = make_session(cohort)
    people = [rounds.arrive(session, has_headset=False) for _ in range(4)]
    question = transitions.invite(session, "question", "Lunch?", RoundPlan(tap_options=("A", "B")))
    for attendance, option in zip(people, (0, 0, 0, 1), strict=True):
        taps.give(attendance, question, option)
    results.close(question)

    def counts(user):
        ((_, result),) = Figures.for_viewer(user, session).rounds
        return [option.count for option in result.taps.counts]

    assert counts(analyst) == [3, 1]
    decline(people[3])
    assert (counts(host), counts(analyst)) == ([3, 1], [3, 0])


def test_levels(cohort, host, analyst):
    talk = Talk(cohort, 200)
    seats = [talk.seat() for _ in range(4)]
    seats.append(talk.seat(attention=lambda second: second < 150))
    talk.send(200)
    talk.work()
    assert by_api(analyst, talk.session, "levels") == by_api(host, talk.session, "levels")

    decline(seats[4])

    hosts, analysts = (given_to(user, talk.session) for user in (host, analyst))
    for name in ("levels", "summary's levels"):
        assert (hosts[name][-1]["people"], analysts[name][-1]["people"]) == (5, 4)
        assert analysts[name][-1]["level"] > hosts[name][-1]["level"]
    assert all(hosts[name] != analysts[name] for name in ("socket", "download"))
