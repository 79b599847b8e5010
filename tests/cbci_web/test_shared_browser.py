"""Two people share a browser. What was opened for the first never acts for the second."""

import re
from html import unescape
from http.cookies import SimpleCookie
from urllib.parse import parse_qs, urlsplit

import pytest
from django.conf import settings
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve, reverse
from django.utils import timezone

from participants import consent
from participants.models import Participant
from sessions.participation import membership
from tests.cbci_web.access_rules import ANY_PARTICIPANT, OWNER, PAGES, SOCKETS
from tests.cbci_web.test_access import try_socket
from tests.support.people import client_for

pytestmark = pytest.mark.consent

OWN_ROUTES = {route for route, rule in PAGES.items() if set() < rule.who <= ANY_PARTICIPANT}
POSTED_TO = OWN_ROUTES | {"my-sign-out", "guest-door"}
# These show no person, or say that the page cannot tell who is there.
UNNAMED_LINKS = {"not_for_you.html", "stop_unsaved.html"}


def browser_of(world, visitor):
    """Unlike the other tests' clients, it adds no name to what it posts."""
    browser = Client()
    browser.cookies = SimpleCookie(world.cookies[visitor])
    return browser


def unnamed_in(text, person):
    """Return the forms, links and sockets of a page that do not name the person."""
    forms = re.findall(r'<form[^>]*method="post".*?</form>', text, re.DOTALL)
    unnamed = [form for form in forms if f'name="for" value="{person}"' not in form]
    for found in re.findall(r'(?:href|hx-get|socket|data-gauge)="(/(?!static/)[^"]*)"', text):
        address = urlsplit(unescape(found))
        is_own = address.path.startswith("/ws/") or resolve(address.path).url_name in OWN_ROUTES
        if is_own and parse_qs(address.query).get("for") != [str(person)]:
            unnamed.append(found)
    return unnamed


def test_the_search_finds_a_form_a_link_and_a_socket_without_a_name():
    page = '<form method="post"></form><a href="/me/data/"><p data-socket="/ws/a/?for=other">'

    assert len(unnamed_in(page, "someone")) == 3


def test_every_form_link_and_socket_on_a_participants_pages_names_them(world, redis, cohort):
    person, guest = (cohort.participants.get(name=name) for name in (world.name, "Guest"))
    paths = [world.path(route) for route in OWN_ROUTES - {"my-data-file"}]
    paths += [
        world.path("join", session=world.arguments[s]) for s in ("scheduled", "speech_session")
    ]
    paths += [world.path("guest-door")]

    def check(visitor, who):
        browser = browser_of(world, visitor)
        for path in paths:
            page = browser.get(path)
            if not page.streaming and "html" in page.get("Content-Type", ""):
                assert not unnamed_in(page.text, who.pk), path

    check("guest", guest)
    check("participant", person)
    membership.leave_all(person.pk)
    check("participant", person)
    consent.withdraw(person)
    check("participant", person)
    person.links.update(expires_at=timezone.now())
    paths.remove(world.path("guest-door"))  # It now takes them for a stranger.
    check("participant", person)


def test_no_template_has_an_unnamed_form_or_link_in_a_branch_that_was_not_shown():
    for template in settings.TEMPLATES[0]["DIRS"][0].rglob("*.html"):
        text = template.read_text()
        linked = set(re.findall(r"""(?:href|hx-get)="{% url ['"]([\w-]+)""", text))
        assert template.name in UNNAMED_LINKS or not linked & OWN_ROUTES, template
        for route, form in re.findall(
            r"""action="{% url ['"]([\w-]+)(.*?)</form>""", text, re.DOTALL
        ):
            assert route not in POSTED_TO or "{% own_field %}" in form, template


@pytest.mark.parametrize("route", sorted(POSTED_TO))
def test_a_request_for_someone_else_is_refused_and_changes_nothing(participant, cohort, route):
    browser, other = Client(), Participant.objects.create(cohort=cohort, name="First")
    browser.cookies = client_for(participant).cookies
    rule = PAGES[route]
    path = reverse(route, args=[0 if a == "picture" else other.pk for a in rule.args.split()])

    with CaptureQueriesContext(connection) as queries:
        posted = browser.post(path, {**rule.data, "for": other.pk})
        unnamed = browser.post(path, rule.data)
        followed = posted if route == "my-sign-out" else browser.get(path, {"for": other.pk})

    assert {page.status_code for page in (posted, unnamed, followed)} == {403}
    assert all("was for someone else" in page.text for page in (posted, followed))
    assert "out of date" in unnamed.text
    assert all(query["sql"].startswith("SELECT") for query in queries)


def test_a_script_gets_the_reason_and_an_open_home_page_gives_way(participant):
    browser, other = client_for(participant), {"for": "another"}

    answer = browser.post(reverse("my-browser"), other, headers={"Accept": "application/json"})
    polled = browser.get(reverse("my-meetings"), other, headers={"HX-Request": "true"})

    assert "Someone else has signed in" in answer.json()["message"]
    assert "was for someone else" in browser.get(polled["HX-Redirect"]).text


def test_a_socket_for_someone_else_or_for_nobody_is_refused(stack, world):
    cookie = world.cookies["participant"]
    for route in (route for route, rule in SOCKETS.items() if rule.who == OWNER):
        assert try_socket(stack, world.path(route), cookie, stack)
        for named in ("another", ""):
            assert not try_socket(stack, world.path(route, participant=named), cookie, stack), route
