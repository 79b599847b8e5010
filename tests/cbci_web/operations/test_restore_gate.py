"""A restored server stays closed on every route and socket."""

import asyncio
from http.cookies import SimpleCookie

import pytest
from django.utils import timezone

from cbci_web import restore_gate, routing
from cbci_web.operations import restores
from participants import ledger
from sessions.messaging.sockets import FORBIDDEN
from tests.cbci_web.access_rules import API, PAGES, SOCKETS

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("redis")]


def close():
    restores.Restore.objects.create(
        backup_key=ledger.key("a manifest"), backup_made_at=timezone.now()
    )


def test_a_closed_server_refuses_every_route_that_an_administrator_does_not_need(client, world):
    close()
    needed = restore_gate.OPEN_ROUTES
    getting_in = {"home", "healthz", "metrics", "first-run", "sign-in", "sign-out"}
    getting_in |= {"password-change", "password-reset", "password-set"}
    assert {route for route in needed if PAGES[route].who != {"administrator"}} == getting_in

    for route in PAGES.keys() - needed:
        visitor = min(PAGES[route].who, default="host")
        client.cookies = SimpleCookie(world.cookies[visitor])
        headers = {"Authorization": f"Bearer {world.api_tokens.get(visitor)}"}
        for ask in (client.get, client.post):
            page = ask(world.path(route), headers=headers)
            assert (page.status_code, "restored from a backup" in page.text) == (403, True), route
            assert route not in API or page.json()["detail"]


@pytest.mark.django_db(transaction=True)
def test_a_closed_server_refuses_every_socket(world):
    close()

    async def last_message(route):
        sent, received = [], asyncio.Queue()
        received.put_nowait({"type": "websocket.connect"})

        async def send(message):
            sent.append(message)

        scope = {"type": "websocket", "path": world.path(route).partition("?")[0], "headers": []}
        await asyncio.wait_for(routing.sockets(scope, received.get, send), 20)
        return sent[-1]

    for route in SOCKETS:
        message = asyncio.run(last_message(route))
        assert (message["code"], message["reason"]) == (FORBIDDEN, restore_gate.CLOSED), route
