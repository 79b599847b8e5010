import numpy as np
import pytest
from django.urls import reverse

from analytics.science.group import ranking
from analytics.science.group.stretch import MeanShare
from sessions import lifecycle
from tests.support.events import add_checks, make_event, make_talk
from tests.support.people import client_for


@pytest.fixture
def event(cohort, redis):
    event = make_event(cohort)
    given = {"Low": (0.2, 0.25), "=High": (0.9, 0.85), "Near": (0.85, 0.8), "Unchecked": ()}
    for title, shares in given.items():
        add_checks(talk := make_talk(event, state="running", title=title), shares)
        lifecycle.end(talk)
    make_talk(event, in_min=60, state="scheduled", title="Later")
    return event


def get(user, route, event):
    return client_for(user).get(reverse(route, args=[event.pk]))


def test_talks_are_ordered_by_their_checks_and_near_ones_are_tied(event, host):
    rows = get(host, "event-results", event).context["rows"]

    assert [(row.talk.title, row.place) for row in rows] == [
        ("=High", "Tied, 1 to 2"),
        ("Near", "Tied, 1 to 2"),
        ("Low", "3"),
        ("Unchecked", ""),
    ]


def test_the_file_and_the_report_hold_the_same_talks(event, host):
    table = get(host, "event-table", event).getvalue().decode().splitlines()
    report = get(host, "event-report", event).getvalue().decode()

    assert (len(table), table[1][:11]) == (5, "1,2,'=High,")
    assert (report.count('<header id="talk-'), report.count("Tied, 1 to 2")) == (4, 2)
    assert "Later" not in report


def test_a_raised_minimum_takes_the_figures_out_of_the_table(event, host, cohort):
    cohort.min_group_size = 21
    cohort.save()

    assert {row.figure for row in get(host, "event-results", event).context["rows"]} == {None}


@pytest.mark.parametrize("talks", [2, 24])
def test_talks_that_are_alike_are_seldom_placed_apart(talks):
    rng, error_sd, wrong = np.random.default_rng(0), 0.04, 0
    for _ in range(300):
        checks = rng.normal(0.6, 0.1, (talks, 5)) + rng.normal(0, error_sd, (talks, 1))
        reach = 1.645 * error_sd
        means = [MeanShare(share, share - reach, share + reach) for share in checks.mean(axis=1)]
        wrong += set(ranking.places(means, checks.tolist())) != {(1, talks)}

    assert wrong / 300 <= ranking.FALSE_ORDER + 0.04
