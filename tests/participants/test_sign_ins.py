import pytest
from django.contrib.sessions.backends import db

from participants.sign_ins import SessionStore

pytestmark = pytest.mark.django_db


def stored_by_django(lasts_s):
    sign_in = db.SessionStore()
    sign_in["who"] = 7
    sign_in.set_expiry(lasts_s)
    sign_in.save()
    return sign_in.session_key


def test_a_sign_in_that_an_earlier_release_stored_is_still_read():
    assert SessionStore(stored_by_django(60))["who"] == 7


def test_an_expired_or_unknown_key_is_empty_and_is_not_taken_over():
    for key in (stored_by_django(-60), "a" * 32):
        sign_in = SessionStore(key)

        assert (sign_in.get("who"), sign_in.session_key) == (None, None)
