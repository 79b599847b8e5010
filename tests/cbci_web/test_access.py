"""Every route, tried by every kind of visitor, against the table in `access_rules.py`."""

from collections import Counter
from functools import partial
from http.cookies import SimpleCookie
from itertools import combinations

import pytest
from django.db import connection, reset_queries, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, reverse
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from analytics.models import Framing
from cbci_web import routing, urls
from participants import cohorts, consent
from participants.models import Cohort, Purpose, Role
from sessions.messaging.sockets import FORBIDDEN
from tests.cbci_web.access_rules import API, EVERYONE, PAGES, SOCKETS, WITHOUT_CSRF
from tests.support.people import client_for

pytestmark = pytest.mark.consent

# Every combination of two or three roles.
SEVERAL = [set(roles) for size in (2, 3) for roles in combinations(Role.values, size)]


def route_names(patterns):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            prefix = f"{pattern.namespace}:" if pattern.namespace else ""
            yield from (prefix + name for name in route_names(pattern.url_patterns))
        else:
            yield pattern.name or f"(no name) {pattern.pattern}"


def is_refusal(response):
    return response.status_code in (401, 403, 404) or "/sign-in/?next=" in response.get(
        "Location", ""
    )


def try_page(client, world, route, visitor, method, kinds=None):
    """Whether the visitor is let in, or None if the route has no such method. Undoes its work."""
    client.cookies = SimpleCookie(world.cookies[visitor])
    options = {}
    if route in API:
        bearer = f"Bearer {world.api_tokens.get(visitor)}"
        options = {"headers": {"Authorization": bearer}, "content_type": "application/json"}
    reset_queries()  # A full log would hide this page's queries.
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        data = PAGES[route].data if method in ("post", "patch") else {}
        response = getattr(client, method)(world.path(route), data, **options)
        world.check_discretion(kinds or {visitor}, response.getvalue().decode(errors="replace"))
        transaction.set_rollback(True)
    if is_refusal(response):
        assert not [q for q in queries if q["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]
    return None if response.status_code == 405 else not is_refusal(response)


def try_socket(stack, path, cookie="", origin=None):
    """The first message, or None for a refusal."""
    url = stack.replace("http", "ws", 1) + path
    try:
        with connect(url, additional_headers={"Cookie": cookie}, origin=origin, proxy=None) as ws:
            message = ws.recv(timeout=20)
            return ws.recv(timeout=20) if '"refusal"' in message else message
    except InvalidStatus as refusal:
        code = refusal.response.status_code
    except ConnectionClosed as closed:
        code = closed.rcvd.code
    assert code in (403, FORBIDDEN)
    return None


def combine(roles, host, analyst):
    """Give the analyst's account these roles. As a host, it takes over what the host owns."""
    analyst.set_roles(roles)
    analyst.save()
    if "host" in roles:
        host.api_tokens.update(user=analyst)
        host.notes.update(author=analyst)
        host.loudness.update(host=analyst)
        Cohort.with_rehearsals.filter(rehearsal_host=host).update(rehearsal_host=analyst)


def allow_linking(cohort, administrator, is_agreed):
    """Make the cohort's choice. If `is_agreed`, the participant answers the form that says so."""
    cohort.allows_linking = True
    cohorts.save(cohort, administrator)
    if is_agreed:
        person = cohort.participants.get(name="Ottilie Owner")
        consent.give(person, consent.current_form(cohort), list(Purpose))


def without_individual_data(roles, rule):
    """An analyst who may not study a cohort is an outsider, but for the figures that hosts see."""
    shows_group = {"host", "analyst"} <= rule.who
    return roles if shows_group else roles - {"analyst"} | {"outside analyst"}


def is_let_in(client, world, route, kinds):
    """Whether some method of the route admits the account that `combine` changed."""
    methods = PAGES[route].methods.split()
    return any(try_page(client, world, route, "analyst", method, kinds) for method in methods)


def test_every_route_has_a_rule():
    # Counted, so that a second route cannot hide behind the name of the first.
    assert Counter(route_names(urls.urlpatterns)) == Counter(PAGES.keys())
    assert Counter(route_names(routing.urlpatterns)) == Counter(SOCKETS.keys())


def test_every_page_admits_exactly_whom_its_rule_names(client, world, redis, subtests):
    assert set(world.cookies) == EVERYONE
    for route, rule in PAGES.items():
        with subtests.test(route):
            for visitor in world.cookies:
                outcomes = {
                    try_page(client, world, route, visitor, m) for m in rule.methods.split()
                }
                assert outcomes - {None} == {visitor in rule.who}, visitor


@pytest.mark.parametrize("roles", SEVERAL, ids=lambda roles: "+".join(sorted(roles)))
def test_several_roles_open_what_each_opens_once_everyone_has_agreed(
    client, world, redis, cohort, administrator, host, analyst, roles
):
    combine(roles, host, analyst)

    def wrongly_decided(routes, kinds_at):
        return [
            route
            for route in routes
            if is_let_in(client, world, route, kinds := kinds_at(PAGES[route]))
            != bool(kinds & PAGES[route].who)
        ]

    if "analyst" in roles:
        analysts = [route for route, rule in PAGES.items() if "analyst" in rule.who]
        assert not wrongly_decided(analysts, partial(without_individual_data, roles))
        allow_linking(cohort, administrator, is_agreed=False)
        # An upload is the analyst's own, and holds nothing of the person who has yet to agree.
        stored = [route for route in analysts if PAGES[route].args != "upload"]
        assert not wrongly_decided(stored, partial(without_individual_data, roles))
        allow_linking(cohort, administrator, is_agreed=True)
    assert not wrongly_decided(PAGES, lambda rule: roles)


def test_no_page_takes_a_post_without_a_csrf_token(world):
    client = Client(enforce_csrf_checks=True)

    answers = {route: client.post(world.path(route)).text for route in PAGES}

    assert {r for r, text in answers.items() if "form has expired" not in text} == WITHOUT_CSRF


def test_a_sign_in_alone_opens_nothing_in_the_api(world, host):
    browser = client_for(host)

    for route in API:
        asks = (getattr(browser, method) for method in API[route].methods.split())
        statuses = {ask(world.path(route)).status_code for ask in asks}
        assert statuses - {405} == {401}, route


def test_a_wrong_token_opens_no_page(client, world):
    for route, rule in PAGES.items():
        if tokens := {name: "wrong" for name in rule.args.split() if name.endswith("_token")}:
            assert client.get(world.path(route, **tokens)).status_code == 404, route


def test_pages_allow_scripts_from_this_site_alone(client, db):
    policy = client.get(reverse("sign-in"))["Content-Security-Policy"]

    assert "default-src 'self'" in policy.split("; ")
    assert "script-src" not in policy


def framers(response):
    policy = dict(
        part.partition(" ")[::2] for part in response["Content-Security-Policy"].split("; ")
    )
    assert (policy["frame-ancestors"] == "'none'") == ("X-Frame-Options" in response)
    return policy["frame-ancestors"]


def test_only_overlays_can_be_framed_and_only_by_the_listed_sites(world, client, redis):
    Framing.objects.all().delete()
    assert framers(client.get(world.path("overlay"))) == "'none'"
    assert client.get(world.path("meeting-app")).status_code == 404

    Framing.objects.create(allows_zoom=True, other_sites="https://events.example.org")

    found = {}
    for route, rule in PAGES.items():
        client.cookies.load(world.cookies[min(rule.who - {"anonymous"}, default="host")])
        if route not in API and (sites := framers(client.get(world.path(route)))) != "'none'":
            found[route] = sites
    sites = "https://zoom.us https://*.zoom.us https://events.example.org"
    assert found == {"overlay": sites, "meeting-app": sites}


def test_every_socket_admits_exactly_whom_its_rule_names(stack, world, subtests):
    for route, rule in SOCKETS.items():
        with subtests.test(route):
            for visitor, cookie in world.cookies.items():
                message = try_socket(stack, world.path(route), cookie, origin=stack)
                assert (message is not None) == (visitor in rule.who), visitor
                world.check_discretion({visitor}, message or "")
    assert try_socket(stack, world.path("overlay-socket", overlay_token="wrong")) is None


def test_sockets_admit_several_roles_as_pages_do(
    stack, world, cohort, administrator, host, analyst
):
    def opened():
        cookie = world.cookies["analyst"]
        return {route for route in SOCKETS if try_socket(stack, world.path(route), cookie, stack)}

    for is_agreed in (False, True):
        if is_agreed:
            allow_linking(cohort, administrator, is_agreed)
        for roles in SEVERAL:
            combine(roles, host, analyst)
            expected = {route for route, rule in SOCKETS.items() if roles & rule.who}
            assert opened() == (expected if is_agreed else expected - {"analyst-socket"}), roles


def test_no_socket_opens_for_a_page_from_another_origin(stack, world):
    for route, rule in SOCKETS.items():
        for visitor in sorted(rule.who)[:1]:
            for origin in ("https://elsewhere.example", "http://127.0.0.1:1", "null"):
                message = try_socket(stack, world.path(route), world.cookies[visitor], origin)
                assert message is None, (route, origin)
