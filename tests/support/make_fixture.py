"""Writes a small simulated installation to tests/fixtures, for every later version to open."""

import json
import time
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from cbci_web.launcher import setup
from cbci_web.launcher.stack import start_valkey
from cbci_web.launcher.supervisor import Supervisor
from devices.bridge.simulator import SimulatedPerson
from tests.support import inside

FIXTURES = Path(__file__).parents[1] / "fixtures"


def head(seed):
    return SimulatedPerson(seed, channels=("Cz", "Pz"), rate_hz=50, p300_uv=20)


def fill():
    """Something of everything that is stored, with as little EEG as will calibrate."""
    from analytics import api_tokens, jobs
    from analytics.browse import reanalysis, reanalysis_record
    from analytics.browse.tasks import reanalyse
    from analytics.studies import catalogue
    from analytics.studies.tasks import run_study
    from devices import registry
    from participants import consent, links
    from participants.models import Cohort, Purpose, Role
    from sessions import lifecycle
    from tests.support import live, people, rounds, stored, workers

    cohort = Cohort.objects.create(name="Simulated", min_group_size=3, retention_days=3650)
    analyst = {role: people.make_staff(role, cohort) for role in Role}[Role.ANALYST]
    api_tokens.issue(analyst, "Notebook")
    group = [people.make_participant(cohort, (), f"Simulated person {n}") for n in range(3)]
    for person in group:
        consent.give(person, consent.current_form(cohort), list(Purpose))
        links.issue(person)
        registry.register(person)
    heads = [head(number) for number in range(3)]
    with patch("cbci_web.audiences.history.audience", return_value=heads):
        session = stored.stored_session(cohort, group, length_s=40)
    session.notes.create(author=analyst, text="A note", offset_s=5)

    settings = reanalysis_record.Settings(people=[person.pseudonym for person in group])
    form = catalogue.STUDIES["calibration"].form(session, {"seed": 0, "split": "calibration"})
    assert form.is_valid(), form.errors
    for job, task in [
        (reanalysis.draft(session, analyst, settings), reanalyse),
        (
            catalogue.draft("calibration", session, analyst, form.cleaned_data),
            run_study,
        ),
    ]:
        jobs.queue(job, task)
        task(job.pk)
        job.refresh_from_db()
        assert job.state == "done", job.message

    voting = live.make_session(cohort, title="Rounds", origin="simulated")
    voters = [rounds.arrive(voting) for _ in range(3)]
    for invite in (rounds.invite_choice, lambda session: rounds.invite_decision(session, 12, 2)):
        rounds.play(round_ := invite(voting), voters)
        assert rounds.work_out(round_)
    lifecycle.end(voting)
    workers.settle(voting)
    fill_a_hosts_week(cohort, group)
    fill_what_is_shared(cohort)


def fill_a_hosts_week(cohort, group):
    """Speech, a check, a series, a guest, tapped answers and the cohort's response."""
    from django.urls import reverse
    from django.utils import timezone

    from analytics.figures.versions import Figures
    from analytics.rounds import results
    from analytics.tones import cohort_response
    from participants import enrolment
    from participants.models import Purpose, Role, User
    from sessions import lifecycle, series
    from sessions.guests import codes
    from sessions.models import CohortResponse, Mode
    from sessions.rounds import taps
    from tests.support import live, people, rounds, stored, workers

    heads = [head(number) for number in range(6)]
    with patch("cbci_web.audiences.history.audience", return_value=heads):
        stored.stored_session(cohort, group, length_s=200, title="Talk", mode=Mode.SPEECH)
    cohort_response.renew(cohort)
    assert CohortResponse.objects.exists()

    host = User.objects.get(is_host=True)
    host.set_roles([Role.ADMINISTRATOR, Role.HOST])
    host.save()
    starts_at = timezone.now() + timedelta(days=700)
    weekly = live.make_session(cohort, title="Weekly", state="scheduled", starts_at=starts_at)
    series.set_weekly(weekly, True)
    codes.of(weekly)
    weekly.guest_places.create(guest=enrolment.add_guest(cohort, "Simulated guest"))

    asking = live.make_session(cohort, title="Questions", origin="simulated", tones="checks")
    lifecycle.start(asking, time.time() - 60)
    cue_s = asking.started_s + 5
    asking.checks.create(cue_s=cue_s, end_s=cue_s + 30, first_probe=0, probes=8)
    asked = {"question": "Is the plan clear?", "answers": "yes_or_no"}
    address = reverse("new-question", args=[asking.pk])
    people.client_for(host).post(address, asked, headers={"Host": "localhost"})
    question = asking.rounds.get()
    for option in (0, 0, 1):
        taps.give(rounds.arrive(asking, has_headset=False), question, option)
    taps.give(rounds.arrive(asking, False, [Purpose.LIVE]), question, 1)
    results.close(question)
    lifecycle.end(asking)
    workers.settle(asking)
    assert Figures.for_research(asking).recomputed_rounds


def fill_what_is_shared(cohort):
    """An event's talk with pictures, its links, a webhook and the sites that may frame."""
    from django.utils import timezone

    from analytics.models import Framing, Review, Webhook
    from participants.models import User
    from sessions import links, segments
    from sessions.rounds import prepared
    from tests.support import live, reviews

    host, starts_at = User.objects.get(is_host=True), timezone.now() + timedelta(days=700)
    planned = {"state": "scheduled", "starts_at": starts_at, "follows_clock": True}
    event = cohort.events.create(title="Conference", time_zone="UTC", method="screen_checks")
    event.hosts.add(host)
    event.guest_places.create(guest=cohort.participants.get(is_guest=True))
    planned |= {"event": event, "track": "Hall", "speaker": "Simulated speaker"}
    talk = live.make_session(cohort, title="Keynote", tones="checks", cues="screen", **planned)
    talk.hosts.add(host)
    prepared.add(talk, "Is it loud enough?", ["Yes", "No"])
    for kind in links.Kind.values:
        links.issue(talk, kind, host)
    webhook = Webhook.objects.create(cohort=cohort, maker=host, url="http://127.0.0.1:9/")
    webhook.messages.create(event="test", tries=1, due_at=None)
    Framing.objects.create(pk=1, allows_teams=True)
    spoken = cohort.sessions.get(title="Talk")
    reviews.say(spoken, (1, 4, "Simulated words", "Simulated speaker"))
    segments.add(spoken, [segments.Segment("Added later", 20, 80)])
    Review.objects.create(session=spoken, conclusion="It went well.", recording_offset_s=-3)


if __name__ == "__main__":
    name = version("cbci-web")
    with TemporaryDirectory() as path, Supervisor() as supervisor:
        folder = setup.open_folder(Path(path))
        setup.set_up_django(folder)
        setup.migrate()
        start_valkey(supervisor, folder)
        fill()
        from cbci_web.operations import backup

        FIXTURES.mkdir(exist_ok=True)
        backup.write(FIXTURES / f"simulated-{name}.zip")
        (FIXTURES / f"simulated-{name}.json").write_text(json.dumps(inside.contents()) + "\n")
