"""A rollback stands in for a restore here: the database goes back, and the ledger does not."""

from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from analytics import api_tokens
from analytics.exchange import drafts
from analytics.models import Captions, Job
from analytics.outgoing import webhooks
from analytics.words import captions
from cbci_web import restore_gate
from cbci_web.operations import ledger_replay, restores
from devices import pairing_codes, registry
from participants import cohorts, consent, erasure, ledger, ledger_file, links, staff
from participants.ledger_file import Entry, Kind
from participants.models import Action, AuditEntry, Cohort, Participant, Purpose, Role, User
from sessions import access, lifecycle
from sessions import links as session_links
from sessions.guests import door
from sessions.participation import membership
from sessions.planning import removal
from sessions.speech import loudness, own_traces
from tests.support.events import make_event
from tests.support.people import client_for

pytestmark = pytest.mark.consent

BACKUP = ledger.key("a manifest")


@pytest.fixture(autouse=True)
def path(settings, tmp_path, redis):
    settings.LEDGER = tmp_path / "ledger"
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    return settings.LEDGER


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def answer(person, *purposes):
    consent.give(person, consent.current_form(person.cohort), purposes)


def note_backup():
    ledger_file.append([Entry.note(Kind.BACKUP, BACKUP)])


def restore(given=None, nothing_since=False):
    return restores.apply_ledger(restores.begin(BACKUP, timezone.now()), given, nothing_since)


def moved_away(path):
    contents = ledger_file.read(path)
    path.unlink()
    return contents


@pytest.fixture
def person(cohort):
    person = cohort.participants.create(name="Zoë", email="zoe@example.org")
    answer(person, *Purpose)
    return person


@pytest.fixture
def held(cohort, person, host, analyst):
    """What the backup holds. Calling it reads the rows afresh."""
    Cohort.objects.update(allows_guests=True, allows_linking=True)
    staff.set_password(host, "the old password")
    session, empty = cohort.sessions.create(title="Talk"), cohort.sessions.create(title="Empty")
    loudness.append(session.pk, "microphone", 0, [0.5], host.pk)
    Captions.objects.create(session=session, document={"version": 1, "captions": []})
    fixed = {
        "event": make_event(cohort),
        "link": links.issue(person).split("/")[-2],
        "device_token": registry.register(person)[1],
        "token": api_tokens.issue(host, "Script"),
        "overlay": lifecycle.new_overlay_token(session, host),
        "speakers_token": session_links.issue(session, "speaker", host).split("/")[-2],
        "webhook": webhooks.set_up(cohort, "https://a.example/", False, host).pk,
        "note": session.notes.create(author=analyst, text="A note").pk,
        "upload": drafts.create(analyst, cohort, "Upload", []),
        "analyst": analyst,
    }
    rows = {"cohort": cohort, "person": person, "host": host, "session": session, "empty": empty}
    return lambda: SimpleNamespace(
        **fixed, **{name: type(row).objects.filter(pk=row.pk).first() for name, row in rows.items()}
    )


def changed(row, **values):
    vars(row).update(values)
    return row


def change_host(h, **changes):
    account = {"name": "", "roles": [Role.HOST], "cohorts": [h.cohort], "is_active": True}
    staff.change(h.host, **account | changes, actor=None)


def new_address(h):
    cohorts.save_participant(changed(h.person, email="new@example.org"), None)


def restrict_cohort(h):
    stricter = {"allows_guests": False, "allows_linking": False, "min_group_size": 9}
    cohorts.save(changed(h.cohort, **stricter), None)


# For each kind of entry: a decision, and whether it is in force.
DECISIONS = {
    Kind.ERASED: (lambda h: erasure.erase(h.person), lambda h: h.person is None),
    Kind.WITHDRAWN: (
        lambda h: consent.withdraw(h.person),
        lambda h: not consent.standing(h.person),
    ),
    Kind.CONSENT_NARROWED: (
        lambda h: answer(h.person, Purpose.LIVE),
        lambda h: consent.allowed(h.person.pk) == {Purpose.LIVE},
    ),
    Kind.PARTICIPANT_ARCHIVED: (
        lambda h: cohorts.set_participant_archived(h.person, True, None),
        lambda h: h.person.archived_at,
    ),
    Kind.ADDRESS_CHANGED: (new_address, lambda h: h.person.email != "zoe@example.org"),
    Kind.LINKS_REVOKED: (lambda h: links.revoke(h.person), lambda h: not links.find(h.link)),
    Kind.DEVICE_REVOKED: (
        lambda h: registry.revoke(h.person.devices.get()),
        lambda h: not registry.authenticate(h.device_token),
    ),
    Kind.COHORT_ARCHIVED: (
        lambda h: cohorts.set_archived(h.cohort, True, None),
        lambda h: h.cohort.archived_at,
    ),
    Kind.COHORT_RESTRICTED: (
        restrict_cohort,
        lambda h: (
            h.cohort.min_group_size == 9 and not (h.cohort.allows_guests or h.cohort.allows_linking)
        ),
    ),
    Kind.ACCOUNT_CLOSED: (
        lambda h: change_host(h, is_active=False),
        lambda h: not (h.host.is_active or h.host.loudness.exists() or h.host.api_tokens.exists()),
    ),
    Kind.ACCOUNT_RESTRICTED: (
        lambda h: change_host(h, roles=[Role.ANALYST], cohorts=[]),
        lambda h: not (h.host.is_host or h.host.cohorts.exists()),
    ),
    Kind.ACCOUNT_SIGNED_OUT: (
        lambda h: staff.sign_out_everywhere(h.host, None),
        lambda h: h.host.signed_out_at,
    ),
    Kind.PASSWORD_CHANGED: (
        lambda h: staff.set_password(h.host, "the new password"),
        lambda h: not h.host.check_password("the old password"),
    ),
    Kind.API_TOKEN_REVOKED: (
        lambda h: api_tokens.revoke(h.host.api_tokens.get()),
        lambda h: not api_tokens.user_of(h.token),
    ),
    Kind.OVERLAY_REVOKED: (
        lambda h: lifecycle.new_overlay_token(h.session, h.host),
        lambda h: not access.overlaid(h.overlay),
    ),
    Kind.SESSION_LINK_REVOKED: (
        lambda h: session_links.issue(h.session, "speaker", h.host),
        lambda h: not session_links.with_token("speaker", h.speakers_token),
    ),
    Kind.WEBHOOK_REMOVED: (
        lambda h: webhooks.remove(h.cohort),
        lambda h: not hasattr(h.cohort, "webhook"),
    ),
    Kind.DOOR_CLOSED: (
        lambda h: door.set_closed(h.session, True),
        lambda h: door.is_closed(h.session),
    ),
    Kind.EVENT_CLOSED: (
        lambda h: door.set_closed(h.event, True),
        lambda h: door.is_closed(h.event),
    ),
    Kind.CAPTIONS_DELETED: (
        lambda h: captions.delete(h.session),
        lambda h: not Captions.objects.exists(),
    ),
    Kind.SESSION_DELETED: (lambda h: removal.delete(h.empty), lambda h: h.empty is None),
    Kind.LOUDNESS_DELETED: (
        lambda h: own_traces.erase(h.host, h.session),
        lambda h: not h.host.loudness.exists(),
    ),
    Kind.NOTE_DELETED: (
        lambda h: client_for(h.analyst).post(reverse("note-delete", args=[h.note])),
        lambda h: not h.session.notes.exists(),
    ),
    Kind.UPLOAD_DISCARDED: (
        lambda h: drafts.discard(h.upload, h.analyst),
        lambda h: not Job.objects.exists(),
    ),
}


@pytest.mark.parametrize("kind", sorted(set(Kind) - {Kind.BACKUP, Kind.GAP}))
def test_every_kind_of_decision_outlasts_a_restore(held, kind, path):
    decide, is_in_force = DECISIONS[kind]
    with undone():
        decide(held())
        assert is_in_force(held())
    assert not is_in_force(held())
    assert kind in {entry.kind for entry in ledger.unapplied()}
    written = path.read_bytes()

    assert ledger_replay.replay() >= 1

    assert is_in_force(held())
    assert (ledger_replay.replay(), path.read_bytes()) == (0, written)


def test_what_was_given_again_before_the_backup_stands(held):
    consent.withdraw(held().person)
    answer(held().person, *Purpose)
    change_host(held(), is_active=False)
    change_host(held())

    assert ledger_replay.replay() == 0
    assert consent.allowed(held().person.pk) == set(Purpose)
    assert held().host.is_active


def test_a_withdrawal_whose_transaction_failed_does_not_undo_a_later_consent(person):
    with undone():
        consent.withdraw(person)
    answer(person, *Purpose)

    ledger_replay.replay()

    assert consent.allowed(person.pk) == set(Purpose)


def test_each_of_several_answers_takes_away_and_none_gives(person):
    with undone():
        answer(person, Purpose.LIVE, Purpose.RESEARCH, Purpose.COHORT)
        answer(person, Purpose.LIVE, Purpose.KEEP_RAW, Purpose.COHORT)

    ledger_replay.replay()

    assert consent.allowed(person.pk) == {Purpose.LIVE, Purpose.COHORT}


def test_a_clock_that_was_set_back_loses_no_withdrawal(person):
    person.consents.update(given_at="2100-01-01T00:00Z")
    with undone():
        consent.withdraw(person)

    ledger_replay.replay()

    assert consent.standing(person) is None


def test_a_whole_ledger_opens_the_server_and_serves_a_second_restore(person, path):
    note_backup()
    with undone():
        links.issue(person)
        erasure.erase(Participant.objects.get())

    for _ in range(2):
        with undone():
            assert restore(moved_away(path)) == 2
            assert not restore_gate.is_closed()
            assert not Participant.objects.exists()
            assert AuditEntry.objects.get(action=Action.ERASED).actor == "System, after a restore"
            assert "applied again: 2" in AuditEntry.objects.get(action=Action.RESTORED).detail


@pytest.mark.parametrize("fault", ["begun later", "cut short", "has a gap"])
def test_a_ledger_that_may_lack_something_is_applied_but_opens_nothing(person, path, fault):
    if fault != "begun later":
        note_backup()
    with undone():
        consent.withdraw(person)
    if fault == "cut short":
        path.write_bytes(path.read_bytes() + b'{"version": 1, "id": "4f')
    if fault == "has a gap":  # Another backup was restored here, with no ledger to cover it.
        with undone():
            restores.apply_ledger(restores.begin("f" * 32, timezone.now()), None, False)

    restore(moved_away(path))

    assert consent.standing(person) is None
    assert restore_gate.is_closed()
    assert BACKUP not in ledger_file.read_own().backups


def test_nothing_since_opens_it_and_the_new_ledger_then_covers_the_backup(person):
    restore(nothing_since=True)

    assert not restore_gate.is_closed()
    assert BACKUP in ledger_file.read_own().backups
    assert AuditEntry.objects.get(action=Action.RESTORE_CONFIRMED).actor == "System"


def test_a_whole_ledger_does_not_open_the_backup_of_a_closed_server(db):
    restores.begin("f" * 32, timezone.now())
    note_backup()

    restore()

    assert restore_gate.is_closed()


def test_a_restore_ends_sign_ins_pairing_codes_and_recording(person, cohort):
    browser, code = client_for(person), pairing_codes.new_code(person)
    membership.join(session := cohort.sessions.create(title="Now"), person)

    restore(nothing_since=True)

    assert browser.get(reverse("my-home")).status_code == 403
    assert pairing_codes.redeem(code) is None
    assert not membership.place_in(session, person)


def test_an_administrator_repeats_an_erasure_and_opens_the_server(administrator, person, cohort):
    link = links.issue(cohort.participants.create(name="Stays"))
    restore()
    office, url = client_for(User.objects.get()), reverse("restore-confirm")

    assert "There was no ledger" in office.get(reverse("home"), follow=True).text
    erased = reverse("participant-erase", args=[person.pk])
    assert "check and open it" in office.post(erased, {"confirm": "on"}, follow=True).text
    office.post(url, {"unticked": ""})
    assert Client().get(link).status_code == 403
    for _ in range(2):
        office.post(url, {"confirm": "on"})

    assert Client().get(link, follow=True).status_code == 200
    assert AuditEntry.objects.get(action=Action.RESTORE_CONFIRMED).actor == administrator.email
