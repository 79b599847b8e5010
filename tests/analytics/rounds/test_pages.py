from io import BytesIO

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone
from PIL import Image

from analytics.models import Job
from analytics.scores import calibrations
from analytics.studies import stored_rounds
from analytics.studies.tasks import run_study
from participants.models import Purpose
from participants.signals import retention_due
from sessions.models import Entrant, Round, Session
from sessions.rounds import transitions
from tests.support import rounds
from tests.support.live import make_session
from tests.support.people import client_for, make_participant

DECISION = {"stimuli": "images", "question": "Ours?", "trials": 10, "practice": 0}
CHOICE = {"question": "Which?", "kind": "poll", "board": "options", "timing": "gentle"}


@pytest.fixture
def session(cohort, redis):
    calibrations.clear_cache()
    return make_session(cohort)


def image(kind="PNG", size=(40, 20), mode="RGB", color=0, cut=None, **options):
    written = BytesIO()
    Image.new(mode, size, color).save(written, kind, **options)
    return SimpleUploadedFile(f"logo.{kind.lower()}", written.getvalue()[:cut])


def post(who, route, session, **data):
    return client_for(who).post(reverse(route, args=[session.pk]), data)


def test_images_are_rewritten_and_reach_only_the_sessions_people(session, cohort, host):
    tags = Image.Exif()
    tags[0x0112], tags[0x010F] = 6, "A secret camera"
    photo, grey = image("JPEG", (2560, 1280), exif=tags), image(mode="I;16", color=32896)
    post(host, "new-decision", session, **DECISION, images=photo, yes_images=grey)
    round_, inside = Round.objects.get(), client_for(rounds.arrive(session).participant)
    first, second = (reverse("round-picture", args=[session.pk, round_.pk, n]) for n in (0, 1))

    served = inside.get(first).getvalue()
    assert Image.open(BytesIO(served)).size == (640, 1280)
    assert b"secret" not in served
    assert Image.open(BytesIO(inside.get(second).getvalue())).getpixel((0, 0)) == (128, 128, 128)
    assert [(s.picture, s.is_practice) for s in round_.plan.stimuli] == [(1, True), (0, False)]
    assert client_for(make_participant(cohort)).get(first).status_code == 404

    retention_due.send(None, cohort=cohort, before=timezone.now())
    assert not default_storage.exists(f"{round_.folder}/0.jpg")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (lambda: {"images": image("GIF")}, "logo.gif is not a whole JPEG, PNG or WebP"),
        (lambda: {"images": image(cut=45)}, "logo.png is not a whole"),
        (lambda: {"images": image(size=(6000, 5000), mode="1")}, "over 25 million pixels"),
        (lambda: {"images": SimpleUploadedFile("a.png", bytes(5 << 20))}, "a.png is over 4 MiB"),
        (lambda: {"images": [image() for _ in range(61)]}, "at most 60 images"),
        (lambda: {"images": image(), "fastest": 2}, "Count at least 3"),
        (dict, "Choose at least one image"),
    ],
)
def test_a_decision_that_cannot_be_run_is_refused_with_the_cause(session, host, fields, message):
    assert message in post(host, "new-decision", session, **DECISION, **fields()).text
    assert not Round.objects.exists()


def test_a_choice_needs_two_different_options(session, host):
    fields = {**CHOICE, "practice": 3, "repetitions": 5}
    assert "2 to 12 different" in post(host, "new-choice", session, **fields, options="a\n a").text
    post(host, "new-choice", session, **fields, options=" a\r\n\r\nb ")
    assert Round.objects.get().plan.board.cells == ("a", "b")


def test_a_stale_page_neither_joins_nor_cancels_the_next_round(session, host):
    old, attendance = rounds.invite_decision(session), rounds.arrive(session)
    transitions.cancel(old)
    rounds.invite_decision(session)

    refusal = post(attendance.participant, "join-act", session, action="opt-in", round=old.pk)
    post(host, "round-move", session, move="cancel", round=old.pk)
    assert refusal.json() == {"message": "That round is over."}
    assert not Entrant.objects.exists()
    assert Round.objects.filter(state="inviting").exists()


def test_a_decision_is_studied_on_those_who_agreed_to_research(session, cohort, host, analyst):
    people = [rounds.arrive(session, has_headset=n == 0) for n in range(3)]
    decision = rounds.invite_decision(session, practice=12)
    rounds.play(decision, [*people, rounds.arrive(session, False, [Purpose.LIVE])])
    rounds.work_out(decision)
    page = post(analyst, "session-rounds", session, offer=decision.pk.hex).url
    job = Job.objects.get()
    run_study(job.pk)

    assert set(job.people.all()) == {attendance.participant for attendance in people}
    assert "LTCCSP + RT + eyes" in client_for(analyst).get(page).text
    summary = reverse("summary", args=[session.pk])
    plain = client_for(host).get(summary).text
    assert "The group was right" in plain
    assert "Weighted" not in plain
    assert (
        "Weighted, right"
        in client_for(analyst).get(reverse("session-rounds", args=[session.pk])).text
    )
    cohort.min_group_size = 5
    cohort.save()
    assert "The group was right" not in client_for(host).get(summary).text


@pytest.mark.parametrize(
    ("header", "state"), [("person,correct,rt_s", "done"), ("a,b,c", "failed")]
)
def test_a_table_of_trials_is_studied_and_then_deleted(session, analyst, header, state):
    rows = [f"{n % 2},{int(n % 5 > 0)},0.{n + 40}" for n in range(40)]
    table = SimpleUploadedFile("lab.csv", "\n".join([header, *rows]).encode())
    fields = {"offer": "table", "table-table": table, "table-layout": "plain"}
    page = post(analyst, "session-rounds", session, **fields).url
    run_study(Job.objects.get().pk)

    job = Job.objects.get()
    assert job.state == state
    Session.objects.update(origin="simulated")
    text = client_for(analyst).get(page).text
    assert "Table: lab.csv" in text
    assert ("Uploaded table" in text, "Simulated" in text) == (True, False)
    assert not default_storage.exists(stored_rounds.table_name(job))
