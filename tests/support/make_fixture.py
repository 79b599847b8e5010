"""Writes a small simulated installation to tests/fixtures, for every later version to open."""

import json
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from cbci_web.launcher import setup
from cbci_web.launcher.stack import start_valkey
from cbci_web.launcher.supervisor import Supervisor
from tests.support import inside

FIXTURES = Path(__file__).parents[1] / "fixtures"


def fill():
    """Something of everything that is stored, with as little EEG as will calibrate."""
    from analytics import api_tokens, jobs
    from analytics.browse import reanalysis, reanalysis_record
    from analytics.browse.tasks import reanalyse
    from analytics.live import pipeline
    from analytics.studies import catalogue
    from analytics.studies.tasks import run_study
    from devices import registry
    from devices.bridge.simulator import SimulatedPerson
    from participants import consent, links
    from participants.models import Cohort, Purpose, Role
    from sessions import lifecycle
    from tests.support import live, people, rounds, stored

    cohort = Cohort.objects.create(name="Simulated", min_group_size=3, retention_days=3650)
    analyst = {role: people.make_staff(role, cohort) for role in Role}[Role.ANALYST]
    api_tokens.issue(analyst, "Notebook")
    group = [people.make_participant(cohort, (), f"Simulated person {n}") for n in range(3)]
    for person in group:
        consent.give(person, consent.current_form(cohort), list(Purpose))
        links.issue(person)
        registry.register(person)
    heads = [SimulatedPerson(n, channels=("Cz", "Pz"), rate_hz=50, p300_uv=20) for n in range(3)]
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
    pipeline.settle(voting)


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
