"""Gauges in Chromium and on bare sockets, against the real server."""

import json
import re
import time

import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed

from analytics.figures import history
from analytics.gauge import snapshot
from cbci_web.audiences import simulation, stage
from participants import consent
from participants.models import AuditEntry, Purpose
from sessions import lifecycle
from sessions.models import Mode
from sessions.schedule import Protocol
from tests.support.live import (
    add_estimate,
    background_loop,
    make_session,
    next_matching,
    seat_ready,
    socket_as,
)
from tests.support.people import client_for
from tests.support.services import eventually

BRISK = Protocol(seed=1, interval_s=0.5, jitter_s=0.1, group_size=3).model_dump(mode="json")


def test_mixed_headsets_make_one_gauge_that_follows_the_script(stack, cohort, host, analyst):
    script = [[0, 1], [40, 1], [41, 0], [1000, 0]]
    session = make_session(cohort, started_s_ago=80, stored_protocol=BRISK, true_shares=script)
    seats = [stage.new_seat(cohort, "Simulated person", "A test") for _ in range(6)]
    private = seats[0].participant
    consent.record_basis(private, "A test", [Purpose.LIVE])
    path = f"/ws/sessions/{session.pk}"

    with background_loop() as start:
        start(simulation.attend(stack, session, seats, session.started_s))
        with socket_as(stack, f"{path}/gauge/", host) as socket:
            for_host = next_matching(
                socket, lambda m: m["now"] and m["now"]["at_s"] > 80 and m["now"]["people"] >= 5, 90
            )
        with socket_as(stack, f"{path}/analyst/", analyst) as socket:
            detail = next_matching(socket, lambda m: m["detail"]["waveform"])["detail"]
        # The newest probe is fused first, and the backlog after it.
        figures = session.estimates.filter(onset_s__lt=session.started_s + 80).exclude(share=None)
        eventually(lambda: figures.count() > figures.latest("probe").probe)

    def mean_share(from_s, to_s):
        inside = [p for p in history.timeline(session) if from_s < p.at_s < to_s and p.share]
        return sum(point.share for point in inside) / len(inside)

    assert mean_share(10, 40) > 0.75
    assert mean_share(55, 80) < 0.25
    assert for_host["origin"] == "Includes simulated EEG"
    assert "P-" not in json.dumps(for_host)
    listed = {person["pseudonym"] for person in detail["people"]}
    assert listed == {seat.participant.pseudonym for seat in seats[1:]}
    assert len({person["headset"] for person in detail["people"]}) == 4
    assert sum(detail["posterior"]) == pytest.approx(1, abs=1e-3)
    assert len(detail["waveform"]["target"]) == len(detail["waveform"]["times_s"])
    assert AuditEntry.objects.filter(action="viewed_individual", actor=analyst.email).exists()


@pytest.mark.consent
def test_the_presenter_view_never_gets_the_hosts_marks_or_alert(stack, cohort, host):
    alerting = {"alert_below_percent": 50, "alert_after_s": 10}
    session = make_session(cohort, started_s_ago=20, agenda="Confidential item", **alerting)
    seat_ready(session, 3)
    for at_s in (0, 5, 10, 15):
        add_estimate(session, at_s, 0.2, fused_s=time.time() + 60)
    with socket_as(stack, f"/ws/sessions/{session.pk}/gauge/", host) as socket:
        assert next_matching(socket, lambda private: private["alert"])["marks"]

    page = client_for(host).get(f"/sessions/{session.pk}/present/").text
    (path,) = set(re.findall(r'data-gauge="(.*?)"', page))  # The floating gauge has one too.
    with socket_as(stack, path, host) as socket:
        shown = [json.loads(socket.recv(30)) for _ in range(2)]

    assert "Confidential" not in page
    assert [(one["marks"], one["alert"], len(one["trend"])) for one in shown] == [
        ([], False, 4)
    ] * 2


def test_an_overlay_hides_the_hosts_marks_and_closes_when_revoked(stack, cohort):
    session = make_session(cohort, started_s_ago=60, agenda="Confidential item")
    add_estimate(session, 0, 0.8)
    assert snapshot.take(session).marks
    token = lifecycle.new_overlay_token(session)

    with socket_as(stack, f"/ws/overlay/{token}/", None) as socket:
        assert "Confidential" not in socket.recv(30)
        lifecycle.revoke_overlay(session)
        with pytest.raises(ConnectionClosed, match="4403"):
            next_matching(socket, lambda _: False)


def test_the_presenter_view_is_honest_in_every_state(stack, cohort, host, visit):
    session = make_session(cohort, title="<i>Plans</i>")
    page = visit(f"{stack}/sessions/{session.pk}/present/", host)
    headline, share = page.locator("[data-headline]"), page.locator("[data-share]")
    expect(page.locator("h1")).to_have_text("<i>Plans</i>")
    expect(headline).to_have_text("Not started yet")

    lifecycle.start(session)
    expect(headline).to_have_text("Too few people")
    seat_ready(session, 3)
    expect(headline).to_have_text("Not enough evidence")
    expect(share).to_have_text("–")

    add_estimate(session, 5, 0.8, fused_s=time.time() + 60)
    expect(headline).to_have_text("Most are paying attention")
    expect(page.locator(".gauge")).to_contain_text("95% sure")
    expect(page.locator(".gauge .stats")).to_contain_text("70–90%")
    expect(share).to_have_text("80%")

    session.estimates.update(fused_s=0)
    expect(headline).to_contain_text("Stale")
    expect(share).to_have_text("–")

    lifecycle.end(session)
    expect(headline).to_have_text("The session has ended")


def test_a_lost_connection_takes_the_figure_away_until_it_is_back(stack, cohort, host, visit):
    session = make_session(cohort, started_s_ago=10)
    seat_ready(session, 3)
    add_estimate(session, 5, 0.8, fused_s=time.time() + 60)
    spy = """WebSocket = class extends WebSocket {
        constructor(url) {
            super(window.isCut ? new URL("/nowhere", url) : url);
            window.socket = this;
        }
    }"""
    page = visit(f"{stack}/sessions/{session.pk}/compact/", host, script=spy)
    expect(page.locator("[data-share]")).to_have_text("80%")

    page.evaluate("isCut = true; socket.close()")
    expect(page.locator("[data-headline]")).to_have_text("Reconnecting")
    expect(page.locator("[data-share]")).to_have_text("–")

    page.evaluate("isCut = false")
    expect(page.locator("[data-share]")).to_have_text("80%")


def test_dual_task_is_never_called_paying_attention(stack, cohort, host, visit):
    session = make_session(cohort, started_s_ago=10, mode=Mode.DUAL_TASK)
    seat_ready(session, 3)
    add_estimate(session, 5, 0.8, fused_s=time.time() + 60)

    page = visit(f"{stack}/sessions/{session.pk}/", host)

    expect(page.locator("[data-headline]")).to_have_text("Most have attention to spare")
    assert "paying attention" not in page.inner_text("main").lower()
    page.goto(f"{stack}/sessions/{session.pk}/summary/")
    assert "80%" in page.inner_text("main")
    assert "paying attention" not in page.inner_text("main").lower()
