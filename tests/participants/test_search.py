import pytest
from django.urls import reverse

from participants import audit
from participants.models import User
from sessions import lifecycle
from tests.support.live import make_session
from tests.support.people import client_for, make_participant


@pytest.mark.parametrize(("name", "typed"), [("Émile Ötzi", "éMILE öt"), ("Ирина", "ирИНА")])
def test_a_name_is_found_in_any_case(cohort, administrator, name, typed):
    for own in (name, "Someone else"):
        make_participant(cohort, name=own)

    page = client_for(administrator).get(reverse("cohort-detail", args=[cohort.pk]), {"q": typed})

    assert name in page.text
    assert "Someone else" not in page.text


def test_the_audit_log_knows_staff_by_name_and_sessions_by_title(cohort, administrator, host):
    User.objects.filter(pk=host.pk).update(name="Hélène")
    session = make_session(cohort)
    audit.record(
        "viewed_individual", actor=host, cohort=cohort, detail=f"ERPs, session {session.pk}"
    )
    lifecycle.start(session)

    for typed in ("HÉLÈNE", "weekly MEETING"):
        page = client_for(administrator).get(reverse("audit-log"), {"q": typed})
        assert len(page.context["page"]) == 1
        assert "Weekly meeting" in page.text
