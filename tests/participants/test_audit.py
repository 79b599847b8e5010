import csv

import pytest
from django.db import IntegrityError, connection, transaction
from django.urls import reverse

from participants import audit
from participants.models import Action, AuditEntry, Cohort
from tests.support.people import client_for

pytestmark = pytest.mark.consent


@pytest.mark.parametrize("statement", ["UPDATE {} SET actor = 'x'", "DELETE FROM {}"])
def test_the_database_refuses_to_rewrite_the_log(db, statement):
    audit.record(Action.EXPORTED)

    with pytest.raises(IntegrityError), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement.format(AuditEntry._meta.db_table))
    assert AuditEntry.objects.get().actor == "System"


def test_a_careless_detail_loses_the_identity_it_names(newcomer):
    detail = f"ZOË MÜLLER, {newcomer.email}, {newcomer.pk}, {newcomer.pseudonym}_eeg.edf"
    audit.record(Action.EXPORTED, participant=newcomer, detail=detail)

    assert AuditEntry.objects.get().detail == ", ".join(["[participant]"] * 4) + "_eeg.edf"


def test_viewing_a_person_is_recorded_and_can_be_found(office, volunteer):
    office.get(reverse("participant-detail", args=[volunteer.pk]))

    def found(**query):
        return [entry.action for entry in office.get(reverse("audit-log"), query).context["page"]]

    assert found(q="Müller") == [Action.VIEWED_INDIVIDUAL, Action.CONSENT_GIVEN]
    assert found(q=volunteer.pseudonym, action="consent_given") == [Action.CONSENT_GIVEN]
    assert found(q="nobody") == []


def test_the_export_is_whole_safe_in_a_spreadsheet_and_itself_recorded(office):
    AuditEntry.objects.bulk_create(AuditEntry(about_participant=False) for _ in range(1500))
    audit.record(Action.IMPORTED, cohort=Cohort.objects.create(name="=1+1"))

    text = office.get(reverse("audit-export")).getvalue().decode("utf-8-sig")

    rows = list(csv.DictReader(text.splitlines()))
    assert len(rows) == 1502
    assert (rows[0]["action"], rows[0]["actor"]) == ("exported", "administrator@example.org")
    assert rows[1]["cohort"] == "'=1+1"


def test_what_a_host_cancels_deletes_shares_and_revokes_is_recorded(host, cohort, redis):
    session = cohort.sessions.create(
        title="Plans", state="scheduled", starts_at="2100-01-01T00:00Z"
    )
    browser, named = client_for(host), f"“Plans”, session {session.pk}"

    for route, data in [
        ("overlay-link", {}),
        ("overlay-link", {"revoke": ""}),
        ("session-cancel", {}),
        ("session-cancel", {}),
        ("session-delete", {}),
    ]:
        browser.post(reverse(route, args=[session.pk]), data)

    entries = AuditEntry.objects.filter(actor=host.email, cohort_name=cohort.name).reverse()
    assert list(entries.values_list("action", "detail")) == [
        (Action.LINK_ISSUED, f"Overlay link of session {session.pk}"),
        (Action.LINK_REVOKED, f"Overlay link of session {session.pk}"),
        (Action.SESSION_CANCELLED, named),
        (Action.SESSION_DELETED, named),
    ]
