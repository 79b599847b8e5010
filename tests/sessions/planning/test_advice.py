import re
from pathlib import Path

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from participants.models import Cohort, Headsets
from sessions.methods import METHODS
from sessions.models import Session
from sessions.planning import advice
from tests.support.browser import press

CHOOSING = Path(__file__).parents[3] / "docs" / "choosing.md"


def selected(page):
    (method,) = re.findall(r'name="method" value="(\w+)"[^>]* checked', page.text)
    return method


@pytest.mark.parametrize("headsets", Headsets)
def test_the_manual_gives_the_forms_advice(headsets):
    rows = {}
    for key, outlooks in advice.OUTLOOKS[headsets].items():
        rows[METHODS[key].name] = [outlook.text for outlook in outlooks]
    table = "\n".join(f"| {name} | {' | '.join(cells)} |" for name, cells in rows.items())

    assert table in CHOOSING.read_text().partition(f"### {headsets.label}")[2].partition("#")[0]


@pytest.mark.parametrize("headsets", Headsets)
@pytest.mark.parametrize("least", [3, 5, 12, 40, 80])
def test_the_pages_list_holds_the_advice_for_every_number(headsets, least):
    rising = advice.for_every_number(headsets, least)

    for people in range(1, 130):
        one = advice.advise(headsets, people, least)
        listed = [each for each in rising if each.from_people <= people][-1]
        assert listed.outlooks == one.outlooks
        assert one.outlooks.keys() == METHODS.keys()
        assert one.outlooks[advice.BEST].is_poor == (people < least)


def test_a_group_just_over_the_minimum_is_told_to_invite_more():
    close, safe = (advice.advise(Headsets.TOP, n, 20).outlooks["checks"].text for n in (21, 30))

    assert "at least 20 people" in close
    assert "at least" not in safe


@pytest.mark.parametrize(("headsets", "people"), [("muse", 8), ("top", 20)])
def test_the_next_session_starts_from_the_answers(plan, as_host, headsets, people):
    plan(headsets=headsets, people=people, method="continuous")
    plan()  # As the API does, this one gives no answers.

    page = as_host.get(reverse("session-create"))

    assert selected(page) == "screen_checks"
    assert f'value="{headsets}" selected' in page.text
    assert f'name="people" value="{people}"' in page.text


def test_an_edit_and_a_duplicate_keep_a_poor_method_and_warn_of_it(plan, as_host):
    session = plan(headsets="muse", people=8, method="continuous")

    for page in (
        as_host.get(reverse("session-edit", args=[session.pk])),
        as_host.get(reverse("session-create"), {"like": session.pk}),
    ):
        assert selected(page) == "continuous"
        assert re.search(r'notice warning" id="outlook"[^>]*>Expect no figure', page.text)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"people": 0}, "greater than or equal to 1"),
        ({"people": 10**9}, "less than or equal to 10000"),
        ({"people": "some"}, "whole number"),
        ({"headsets": "hats"}, "hats is not one of"),
        ({"method": "guess"}, "guess is not one of"),
        ({"cohort": "none"}, "not a valid UUID"),
    ],
)
def test_a_bad_answer_is_refused_and_not_remembered(plan, fields, cause):
    page = plan(**{"headsets": "top", "people": 9, **fields})

    assert cause in page.text
    assert Cohort.objects.get().usual_people is None


def test_the_advice_follows_the_answers_and_the_method(stack, cohort, host, visit):
    large = {"min_group_size": 30, "usual_headsets": "top", "usual_people": 20}
    host.cohorts.add(Cohort.objects.create(name="Zoo", **large))
    page = visit(stack + reverse("session-create"), host)
    outlook, chosen = page.locator("#outlook"), page.locator("[name=method]:checked")

    page.get_by_label("Cohort").select_option(label="Zoo")
    expect(page.get_by_label("About how many people?")).to_have_value("20")
    expect(chosen).to_have_value("screen_checks")
    expect(outlook).to_contain_text("no figure, because this cohort needs at least 30")

    page.get_by_label("Cohort").select_option(label=cohort.name)
    page.get_by_label("Which headsets?").select_option("muse")
    page.get_by_label("About how many people?").fill("8")
    expect(chosen).to_have_value("screen_checks")
    expect(page.get_by_text("Advanced")).to_be_hidden()
    chosen.press("ArrowUp")
    expect(chosen).to_have_value("continuous")
    expect(outlook).to_contain_text("Expect no figure")
    expect(outlook).to_contain_class("warning")

    page.get_by_label("Which headsets?").select_option("top")
    expect(chosen).to_have_value("continuous")
    expect(outlook).not_to_contain_class("warning")

    expect(page.get_by_label("Custom")).to_be_hidden()
    page.get_by_label("Title").fill("Review")
    page.get_by_text("Advanced").click()
    page.get_by_label("Custom").check()
    page.get_by_label("Seed").fill("-1")
    press(page, "Create and open the lobby")
    expect(page.get_by_text("greater than or equal to 0")).to_be_in_viewport()
    page.get_by_label("About how many people?").fill("9")
    page.get_by_label("Quiet meeting").check()
    press(page, "Create and open the lobby")
    expect(page.get_by_role("heading", name="Review")).to_be_visible()
    assert Session.objects.get().tones == "continuous"
