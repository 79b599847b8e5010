"""Every route, tried by every kind of visitor, against the table in `access_rules.py`."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from http.cookies import SimpleCookie
from itertools import combinations

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, reverse
from django.utils import timezone
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from analytics import api_tokens, jobs
from analytics.browse.reanalysis_record import Settings
from analytics.exchange import drafts
from analytics.models import ApiToken
from analytics.science.experiments.report import Report
from cbci_web import demo_access, routing, urls
from devices import bridge_wheel, registry
from participants import cohorts, consent, enrolment, links, staff
from participants.models import Cohort, Purpose, Role, User
from sessions import lifecycle, series
from sessions.guests import codes
from sessions.models import Session
from sessions.participation import membership
from sessions.rounds import pictures
from sessions.sockets import FORBIDDEN
from sessions.speech import loudness
from tests.cbci_web.access_rules import API, EVERYONE, PAGES, SOCKETS, WITHOUT_CSRF
from tests.support import rounds
from tests.support.people import client_for, make_participant, make_staff

pytestmark = pytest.mark.consent

KNOWS_NAMES = {"administrator", "participant"}
KNOWS_PSEUDONYMS = KNOWS_NAMES | {"analyst"}
# Every combination of two or three roles.
SEVERAL = [set(roles) for size in (2, 3) for roles in combinations(Role.values, size)]


@dataclass(frozen=True)
class World:
    cookies: dict[str, str]
    api_tokens: dict[str, str]
    arguments: dict[str, object]
    name: str
    pseudonym: str

    def path(self, route, **changed):
        rule, urlconf = (PAGES[route], urls) if route in PAGES else (SOCKETS[route], routing)
        args = [(self.arguments | changed)[name] for name in rule.args.split()]
        return reverse(route, urlconf.__name__, args)

    def check_discretion(self, kinds, text):
        assert kinds & KNOWS_NAMES or self.name not in text, kinds
        assert kinds & KNOWS_PSEUDONYMS or self.pseudonym not in text, kinds


@pytest.fixture
def world(cohort, administrator, host, analyst):
    elsewhere = Cohort.objects.create(name="Elsewhere")
    person = make_participant(cohort, purposes=(), name="Ottilie Owner")
    answer = consent.give(person, consent.current_form(cohort), list(Purpose))
    session = Session.objects.create(cohort=cohort, title="Plan", show_gauge_to_participants=True)
    recording = membership.join(session, person).recordings.create(channels=["Cz"], rate_hz=250)
    speech = Session.objects.create(cohort=cohort, title="Talk", mode="speech", tones="none")
    starts_at = timezone.now() + timedelta(days=1)
    scheduled = cohort.sessions.create(title="Next", state="scheduled", starts_at=starts_at)
    series.set_weekly(scheduled, True)
    loudness.append(speech.pk, 0, [0.5], host.pk)
    round_ = rounds.invite_decision(session)
    pictures.keep(round_, [b"image"])
    invited = make_staff(Role.HOST, email="invited@example.org")
    guest = enrolment.add_guest(cohort, "")
    cohort.sessions.create(title="Another").guest_places.create(guest=guest)
    for_guests = Cohort.objects.create(name="Open", allows_guests=True).sessions.create(
        title="Open"
    )
    visitors = {
        "administrator": administrator,
        "host": host,
        "analyst": analyst,
        "participant": person,
        "peer": make_participant(cohort),
        "guest": guest,
        "outside host": make_staff(Role.HOST, elsewhere, "host@elsewhere.example"),
        "outside analyst": make_staff(Role.ANALYST, elsewhere, "analyst@elsewhere.example"),
        "outside participant": make_participant(elsewhere),
    }
    cookies = {
        kind: f"sessionid={client_for(who).session.session_key}" for kind, who in visitors.items()
    }
    tokens = {
        kind: api_tokens.issue(who, "Walk")
        for kind, who in visitors.items()
        if isinstance(who, User)
    }
    ApiToken.objects.update(last_used_at="2100-01-01T00:00Z")  # so that using one writes nothing

    def finished(kind, settings, result):
        job = jobs.create(kind, "Job", analyst, session, settings)
        session.jobs.filter(pk=job.pk).update(state="done", result=result)
        return job.pk

    arguments = {
        "hosts_api_key": host.api_tokens.get().pk,
        "cohort": cohort.pk,
        "participant": person.pk,
        "consent": answer.pk,
        "device": registry.register(person)[0].pk,
        "session": session.pk,
        "scheduled": scheduled.pk,
        "series": scheduled.series_id,
        "session_for_guests": for_guests.pk,
        "code_token": codes.of(for_guests).text,
        "speech_session": speech.pk,
        "job": jobs.create("export", "Export", analyst, session, {}).pk,
        "recording": recording.pk,
        "note": session.notes.create(author=analyst, text="A note").pk,
        "reanalysis": finished(
            "reanalysis",
            Settings(people=[person.pseudonym]).model_dump(),
            {"points": [], "people": []},
        ),
        "study": finished("study", {"study": "majority"}, Report("Study").to_dict()),
        "upload": drafts.create(analyst, cohort, "Upload", []).pk,
        "export_name": "estimates",
        "round": round_.pk,
        "picture": 0,
        "wheel_name": bridge_wheel.file_name(),
        "invited": invited.pk,
        "first_run_token": staff.first_run_link().split("/")[-2],
        "password_token": staff.password_link(invited).split("/")[-2],
        "demo_token": demo_access.link(invited).split("/")[-2],
        "link_token": links.issue(person).split("/")[-2],
        "overlay_token": lifecycle.new_overlay_token(session),
    }
    return World(cookies | {"anonymous": ""}, tokens, arguments, person.name, person.pseudonym)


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
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        data = PAGES[route].data if method == "post" else {}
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
        host.loudness.update(host=analyst)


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
        statuses = {ask(world.path(route)).status_code for ask in (browser.get, browser.post)}
        assert statuses - {405} == {401}, route


def test_a_wrong_token_opens_no_page(client, world):
    for route, rule in PAGES.items():
        if tokens := {name: "wrong" for name in rule.args.split() if name.endswith("_token")}:
            assert client.get(world.path(route, **tokens)).status_code == 404, route


def test_pages_allow_scripts_from_this_site_alone(client, db):
    policy = client.get(reverse("sign-in"))["Content-Security-Policy"]

    assert "default-src 'self'" in policy.split("; ")
    assert "script-src" not in policy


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
