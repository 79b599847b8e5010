"""One of everything that a route can name, and one of every kind of visitor."""

from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from analytics import api_tokens, jobs
from analytics.browse.reanalysis_record import Settings
from analytics.exchange import drafts
from analytics.models import ApiToken, Framing
from analytics.science.experiments.report import Report
from cbci_web import demo_access, routing, urls
from devices import bridge_wheel, registry
from participants import audit, consent, enrolment, links, staff
from participants.models import Action, Cohort, Purpose, Role, User
from participants.models.audit import RECEIPT_PREFIX
from sessions import lifecycle, series
from sessions import links as session_links
from sessions.guests import codes
from sessions.models import Session
from sessions.participation import membership
from sessions.planning import rehearsals
from sessions.rounds import pictures
from sessions.speech import loudness
from tests.cbci_web.access_rules import PAGES, SOCKETS
from tests.support import rounds
from tests.support.people import client_for, make_participant, make_staff

KNOWS_NAMES = {"administrator", "participant"}
KNOWS_PSEUDONYMS = KNOWS_NAMES | {"analyst"}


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
        path = reverse(route, urlconf.__name__, args)
        return (
            f"{path}?for={(self.arguments | changed)['participant']}" if route in SOCKETS else path
        )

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
    loudness.append(speech.pk, "microphone", 0, [0.5], host.pk)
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
    event = cohort.events.create(title="Conference", time_zone="UTC", method="checks")
    speech.event, speech.starts_at = event, starts_at
    speech.save()
    speaker, made = Client(), {}
    for kind, talk in (("speaker", speech), ("speaker", session), ("csv", session)):
        made[kind] = urlsplit(session_links.issue(talk, kind, host)).path
        speaker.get(made["speaker"])
    cookies["speaker"] = f"sessionid={speaker.session.session_key}"
    Framing.objects.create(pk=1, allows_zoom=True)
    tokens = {
        kind: api_tokens.issue(who, "Walk")
        for kind, who in visitors.items()
        if isinstance(who, User)
    }
    ApiToken.objects.update(last_used_at="2100-01-01T00:00Z")  # so that using one writes nothing

    audit.record(Action.ERASED, cohort=cohort, detail=f"{RECEIPT_PREFIX}{(receipt := uuid4())}")

    def finished(kind, settings, result):
        job = jobs.create(kind, "Job", analyst, session, settings)
        session.jobs.filter(pk=job.pk).update(state="done", result=result)
        return job.pk

    arguments = {
        "hosts_api_key": host.api_tokens.get().pk,
        "receipt": receipt,
        "cohort": cohort.pk,
        "participant": person.pk,
        "consent": answer.pk,
        "device": registry.register(person)[0].pk,
        "session": session.pk,
        "event": event.pk,
        "scheduled": scheduled.pk,
        "rehearsal": rehearsals.begin(host).pk,
        "series": scheduled.series_id,
        "session_for_guests": for_guests.pk,
        "code_token": codes.of(for_guests).text,
        "speech_session": speech.pk,
        "job": jobs.create("export", "Export", analyst, session, {}).pk,
        "recording": recording.pk,
        "hosts_note": session.notes.create(author=host, text="A note", is_confidential=False).pk,
        "mark": session.marks.create(kind="agenda", label="Opening", at_s=0).pk,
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
        "speaker_token": made["speaker"].split("/")[-2],
        "csv_token": made["csv"].split("/")[-1].removesuffix(".csv"),
        "link_kind": "csv",
        "app": "zoom",
        "overlay_token": lifecycle.new_overlay_token(session),
    }
    return World(cookies | {"anonymous": ""}, tokens, arguments, person.name, person.pseudonym)
