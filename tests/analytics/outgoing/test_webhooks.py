"""Webhooks, to a receiver on loopback that each test starts."""

import base64
import hashlib
import hmac
import json
import socket
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.urls import reverse
from django.utils import timezone

from analytics import tasks, webhook_queue
from analytics.gauge import sockets as gauge
from analytics.live import fusing
from analytics.models import Webhook, WebhookMessage
from analytics.outgoing import posting, webhooks
from participants.models import AuditEntry, Restore
from participants.tasks import enforce_retention
from sessions import lifecycle
from tests.support import workers
from tests.support.live import add_estimate, make_session, seat_ready
from tests.support.people import client_for


@pytest.fixture
def receiver(settings):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            server.got.append((self.path, self.headers, body))
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    settings.WEBHOOKS_MAY_BE_PRIVATE = True
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.status = [], 200
        server.url = f"http://localhost:{server.server_port}/hook?key=a%2Fb"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def webhook(cohort, administrator, receiver):
    made = webhooks.set_up(cohort, receiver.url, False, administrator)
    made.messages.all().delete()
    return made


def sent(receiver):
    tasks.send_webhooks()
    return [json.loads(body) for *_, body in receiver.got]


def test_an_administrator_sets_an_address_and_it_gets_a_signed_test(
    cohort, administrator, receiver
):
    form = {"form": "webhook", "cohort": cohort.pk, "url": receiver.url}
    browser = client_for(administrator)
    secret = browser.post(reverse("integrations"), form).context["made"].secret

    assert [message["event"] for message in sent(receiver)] == ["test"]
    ((path, headers, body),) = receiver.got
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    signature = hmac.new(base64.b64decode(secret[6:]), signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(signature).decode()}"
    assert (path, headers["Host"]) == ("/hook?key=a%2Fb", f"localhost:{receiver.server_port}")
    later = browser.get(reverse("integrations")).text
    assert ("Test: sent" in later, secret in later, "key=a" in later) == (True, False, False)
    assert not AuditEntry.objects.filter(detail__contains="key=a").exists()


def test_a_settled_session_is_told_once_with_its_title_as_text(cohort, webhook, receiver, redis):
    Webhook.objects.update(is_for_teams=True)
    session = make_session(cohort, started_s_ago=60, title="<!channel> & *more*")
    for at_s in range(5, 55, 5):
        add_estimate(session, at_s, 0.8)
    lifecycle.end(session)
    workers.settle(session)
    webhook_queue.note_settled(session)

    (message,) = sent(receiver)

    assert (message["event"], message["summary"]["overall"]["share"]) == (
        "session.settled",
        pytest.approx(0.8),
    )
    assert message["text"].startswith(
        "“&lt;!channel&gt; &amp; *more*”: It has ended. Paying attention: 80%"
    )
    assert (
        "“<!channel> & *more*”"
        in message["attachments"][0]["content"]["body"][0]["inlines"][0]["text"]
    )


def test_an_alert_is_told_once_while_it_lasts(cohort, webhook, receiver, redis):
    session = make_session(cohort, started_s_ago=60, alert_below_percent=50, alert_after_s=10)
    seat_ready(session, 6)
    for at_s, share in ((40, 0.9), (45, 0.2), (50, 0.2), (55, 0.2), (58, 0.2)):
        add_estimate(session, at_s, share)
        fusing._note_alert(session, gauge.publish(session))
        assert WebhookMessage.objects.count() == (at_s >= 55)

    assert "below 50%" in sent(receiver)[0]["text"]


@pytest.mark.parametrize("status", [500, 307])
def test_a_failure_is_tried_again_later_under_the_same_id_and_then_given_up(
    webhook, receiver, status
):
    webhook.messages.create(event="test")
    receiver.status = status
    assert len(sent(receiver)) == len(sent(receiver)) == 1

    while webhook.messages.exclude(due_at=None).update(due_at=timezone.now()):
        sent(receiver)

    assert (len(receiver.got), len({(path, h["webhook-id"]) for path, h, _ in receiver.got})) == (
        7,
        1,
    )
    assert str(status) in webhook.messages.get().error
    webhook.messages.update(created_at=timezone.now() - timedelta(days=8))
    enforce_retention()
    assert not webhook.messages.exists()


def test_an_old_message_is_forgotten_though_nothing_more_is_sent(webhook):
    _, recent = (
        webhook.messages.create(due_at=None, created_at=timezone.now() - timedelta(days=days))
        for days in (8, 6)
    )

    enforce_retention()

    assert list(webhook.messages.all()) == [recent]


def test_nothing_is_sent_for_a_former_administrator_or_by_a_closed_server(
    webhook, receiver, administrator
):
    webhook.messages.create(event="test")
    restore = Restore.objects.create(backup_made_at=timezone.now())
    assert sent(receiver) == []
    restore.delete()
    administrator.is_administrator = False
    administrator.save()
    assert sent(receiver) == []


def test_an_address_that_has_become_private_gets_nothing(webhook, receiver, settings):
    settings.WEBHOOKS_MAY_BE_PRIVATE = False
    webhook.messages.create(event="test")

    assert sent(receiver) == []
    assert "private network" in webhook.messages.get().error


@pytest.mark.parametrize(
    ("url", "addresses", "cause"),
    [
        ("https://a.test/", ["10.0.0.1"], "private"),
        ("https://a.test/", ["::ffff:127.0.0.1"], "private"),
        ("https://a.test/", ["100.64.0.1"], "private"),
        ("https://a.test/", ["fe80::1"], "private"),
        ("https://a.test/", ["11.0.0.1", "::1"], "private"),
        ("http://a.test/", ["11.0.0.1"], "must begin with https"),
        ("file:///notes", [], "begins with https"),
        ("https://me:word@a.test/", [], "no password"),
        ("https://a.test:port/", [], "not a valid"),
    ],
)
def test_an_unsafe_address_is_refused_with_its_cause(monkeypatch, url, addresses, cause):
    """Names are looked up in this table, and nothing connects."""
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: [((a, 443),) for a in addresses])

    with pytest.raises(posting.PostError, match=cause):
        posting.addresses_of(url)


def test_a_receiver_that_is_down_or_speaks_no_tls_is_named(receiver):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(posting.PostError, match="could not be reached"):
            posting.post(f"http://127.0.0.1:{unused.getsockname()[1]}/", b"", {})
    with pytest.raises(posting.PostError, match="certificate"):
        posting.post(receiver.url.replace("http", "https"), b"", {})
