import re
from smtplib import SMTPRecipientsRefused

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from participants import links, mail, tasks
from participants.models import AuditEntry, Letter, Participant, PersonalLink
from tests.support.people import client_for

pytestmark = pytest.mark.consent


def link_in(text):
    return re.search(r"http://\S+/link/[\w-]+/(\?\S+)?", text)[0]


def is_signed_in(browser):
    return browser.get(reverse("my-home")).status_code == 200


def test_a_link_still_works_after_a_mail_scanner_opened_it(client, newcomer):
    link = links.issue(newcomer)
    Client().get(link)

    assert client.get(link).url == reverse("my-home")
    assert is_signed_in(client)
    assert link.split("/")[-2] not in str(list(PersonalLink.objects.values()))


def test_a_link_renews_the_session_key_and_keeps_a_staff_sign_in(host, newcomer):
    browser = client_for(host)
    key = browser.session.session_key
    browser.get(links.issue(newcomer))

    assert browser.session.session_key != key
    assert "Zoë Müller" in browser.get(reverse("my-devices")).text
    browser.post(reverse("my-sign-out"))
    assert not is_signed_in(browser)
    assert browser.get(reverse("password-change")).status_code == 200


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/me/consent/", "/me/consent/"), ("https://a.example/", "/me/"), ("/%5Ca.example", "/me/")],
)
def test_a_link_leads_on_within_the_site_only(client, newcomer, wanted, reached):
    assert client.get(f"{links.issue(newcomer)}?next={wanted}").url == reached


def test_expiry_signs_an_open_browser_out(client, newcomer):
    client.get(link := links.issue(newcomer))
    newcomer.links.update(expires_at=timezone.now())

    assert not is_signed_in(client)
    assert client.get(link).status_code == 404


def test_revoking_signs_an_open_browser_out(client, office, newcomer, announced):
    client.get(link := links.issue(newcomer))
    url = reverse("participant-link-revoke", args=[newcomer.pk])

    assert announced(lambda: office.post(url)) == [newcomer.pk]
    assert not is_signed_in(client)
    assert client.get(link).status_code == 404


def test_a_corrected_address_revokes_what_went_to_the_wrong_one(client, office, newcomer):
    link = links.issue(newcomer)
    office.post(reverse("participant-edit", args=[newcomer.pk]), {"name": "Z", "email": "z@a.org"})

    assert client.get(link).status_code == 404


def test_without_mail_the_link_is_for_passing_on_and_not_for_the_administrator(office, newcomer):
    link = link_in(
        office.post(reverse("participant-link", args=[newcomer.pk])).text.replace("<", " ")
    )

    assert office.get(link).status_code == 403
    assert Client().get(link).status_code == 302


def test_with_mail_the_administrator_never_sees_the_link(client, office, newcomer, smtp):
    page = office.post(reverse("participant-link", args=[newcomer.pk]), follow=True)

    assert smtp[0].to == ["zoe@example.org"]
    assert link_in(smtp[0].body) not in page.text
    assert client.get(link_in(smtp[0].body)).status_code == 302


def test_an_invitation_leads_to_its_page_and_its_subject_stays_one_line(client, newcomer, smtp):
    words = {"subject": "Q&A\nBcc: x", "intro": "<3"}
    mail.send(Letter(participant=newcomer, next_path="/me/devices/", **words))

    assert smtp[0].subject == "Q&A Bcc: x"
    assert "<3" in smtp[0].body
    assert client.get(link_in(smtp[0].body)).url == "/me/devices/"


def test_mail_that_fails_leaves_no_link_and_logs_no_address(newcomer, smtp, monkeypatch):
    def refuse(*_):
        raise SMTPRecipientsRefused({newcomer.email: (550, b"unknown")})

    monkeypatch.setattr(mail.EmailMessage, "send", refuse)

    with pytest.raises(mail.MailError, match=r"^[^@]*SMTPRecipientsRefused[^@]*$"):
        mail.send(Letter(participant=newcomer))
    assert list(links.lacking(newcomer.cohort)) == [newcomer]


def test_missing_links_come_as_one_table_without_mail(client, office, newcomer, participant):
    links.issue(Participant.objects.create(cohort=newcomer.cohort, name="Has one"))

    table = office.post(reverse("cohort-links", args=[newcomer.cohort_id])).getvalue()

    _, row = table.decode("utf-8-sig").splitlines()
    assert row.startswith("Zoë Müller,zoe@example.org,http")
    assert client.get(link_in(row)).status_code == 302


def test_missing_links_are_mailed_when_they_can_be(office, newcomer, smtp):
    Participant.objects.create(cohort=newcomer.cohort, name="No address")

    page = office.post(reverse("cohort-links", args=[newcomer.cohort_id]), follow=True)
    tasks.send_mail()

    assert [message.to for message in smtp] == [["zoe@example.org"]]
    assert "Without an email: 1" in page.text


def test_a_lost_link_is_mailed_once_and_the_page_tells_nothing(client, newcomer, smtp):
    for email in ("Zoe@example.org", "zoe@example.org", "nobody@example.org"):
        page = client.post(reverse("link-request"), {"email": email}, follow=True)
        assert "If we know that address" in page.text
        tasks.send_mail()
    assert [message.to for message in smtp] == [["zoe@example.org"]]


def test_refused_mail_is_shown_and_tried_again_and_audited_only_once_sent(
    office, administrator, newcomer, smtp, monkeypatch
):
    def refuse(*_):
        raise SMTPRecipientsRefused({})

    cohort_page = reverse("cohort-detail", args=[newcomer.cohort_id])
    issued = AuditEntry.objects.filter(action="link_issued")
    office.post(reverse("cohort-links", args=[newcomer.cohort_id]))
    with monkeypatch.context() as broken:
        broken.setattr(mail.EmailMessage, "send", refuse)
        tasks.send_mail()

    assert "SMTPRecipientsRefused" in office.get(cohort_page).text
    assert not issued.exists()

    Letter.objects.update(due_at=timezone.now())
    tasks.send_mail()

    assert "SMTPRecipientsRefused" not in office.get(cohort_page).text
    assert (len(smtp), issued.get().actor) == (1, administrator.email)


def test_mail_whose_task_was_lost_is_asked_for_again(office, newcomer, smtp, redis):
    office.post(reverse("cohort-links", args=[newcomer.cohort_id]))
    redis.flushall()

    tasks.look_for_mail()

    assert redis.llen("slow") == 1
