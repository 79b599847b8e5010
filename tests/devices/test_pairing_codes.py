from datetime import timedelta

from django.urls import reverse
from django.utils import timezone

from devices import pairing_codes, registry


def redeem(client, code):
    return client.post(reverse("pair"), {"code": code}, content_type="application/json")


def test_a_code_gives_a_token_once_however_it_is_typed(client, participant):
    code = pairing_codes.new_code(participant)

    token = redeem(client, code.lower().replace("-", " ")).json()["token"]

    assert registry.authenticate(token).participant == participant
    assert redeem(client, code).status_code == 403


def test_an_expired_code_says_what_to_do(client, participant):
    code = pairing_codes.new_code(participant)
    participant.pairing_codes.update(expires_at=timezone.now() - timedelta(seconds=1))

    assert "Get a new one" in redeem(client, code).json()["message"]
    assert not participant.devices.exists()


def test_a_request_without_a_code_is_refused(client, db):
    response = client.post(reverse("pair"), b"\xff", content_type="application/json")

    assert response.status_code == 400
