import csv
import io
import json
from zipfile import ZipFile

import pytest
from django.urls import reverse

from analytics.browse import reanalysis, reanalysis_record
from analytics.exchange import exports
from analytics.figures import history
from analytics.science import track_share
from analytics.scores import calibrations
from devices.formats.trials import read_trials
from participants import consent, erasure
from participants.models import Purpose
from sessions.models import Answer, Session
from tests.support import rounds
from tests.support.live import make_session
from tests.support.people import client_for, make_participant
from tests.support.stored import stored_session

pytestmark = [pytest.mark.consent, pytest.mark.usefixtures("own_storage", "redis")]


@pytest.fixture
def export(analyst):
    return lambda session, name: b"".join(exports.export(session, name, analyst))


@pytest.fixture
def meeting(cohort):
    calibrations.clear_cache()
    return make_session(cohort)


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.parametrize("loss", ["declines", "is erased"])
def test_estimates_follow_from_the_exported_scores_alone(cohort, analyst, export, loss):
    people = [make_participant(cohort) for _ in range(5)]  # The last has no P300 to count.
    session = stored_session(cohort, people, length_s=30)
    {"declines": consent.withdraw, "is erased": erasure.erase}[loss](people[3])

    estimates, scores = table(export(session, "estimates")), table(export(session, "scores"))

    assert max(point.people for point in history.timeline(session)) == 4
    assert any(row["share"] for row in estimates)
    heard = {(s["probe"], s["pseudonym"]): float(s["llr"]) for s in scores if s["evidence"]}
    llr = [[heard[row["probe"], p.pseudonym] for p in people[:3]] for row in estimates]
    track = track_share(llr, session.estimates.order_by("probe").values_list("onset_s", flat=True))
    for row, share in zip(estimates, track.share, strict=True):
        assert (row["people"], row["counted"]) == ("3", "those who agree to research")
        if row["share"]:
            assert float(row["share"]) == round(share, 4)
    report = export(session, "report")
    assert b"calculated again" in report
    assert b"up to 3 contributing" in report
    archive = ZipFile(io.BytesIO(export(session, "bids")))
    assert b"worked out again" in archive.read("README")
    assert table(archive.read("derivatives/cbci/estimates.csv")) == estimates

    job = reanalysis.draft(
        session, analyst, reanalysis_record.Settings(people=[p.pseudonym for p in people])
    )
    job.result = reanalysis.run(job, lambda *_: None)
    header, *rows = reanalysis_record.table(job)
    assert {row[header.index("live_share")] for row in rows} == {None}


def test_too_few_who_agree_give_no_figure_and_no_page_counts_the_others(cohort, analyst, export):
    people = [make_participant(cohort) for _ in range(2)]
    session = stored_session(cohort, [*people, make_participant(cohort, [Purpose.LIVE])], 20)

    assert {row["share"] for row in table(export(session, "estimates"))} == {""}
    for route in ("session-people", "session-exports"):
        text = client_for(analyst).get(reverse(route, args=[session.pk])).text
        assert "1 more" not in text
        assert "2 of 3" not in text

    session.attendances.all().delete()  # As retention does. The scores may have been exported.
    assert not any(row["share"] for row in table(export(session, "estimates")))


def test_a_decision_exports_only_those_who_stayed_and_agree(meeting, analyst, export, tmp_path):
    agreeing = [rounds.arrive(meeting, has_headset=n == 0) for n in range(3)]
    declining, leaving = rounds.arrive(meeting, False, [Purpose.LIVE]), rounds.arrive(meeting)
    decision = rounds.invite_decision(meeting, practice=12)
    rounds.play(decision, [*agreeing, declining, leaving])
    rounds.one_pass(decision)
    leaving.entrants.update(is_in=False)
    assert rounds.work_out(decision)["people"] == 4

    (path := tmp_path / "answers.csv").write_bytes(export(meeting, "answers"))
    read = read_trials(path).people
    assert set(read) == {attendance.participant.pseudonym for attendance in agreeing}
    given = Answer.objects.filter(entrant__attendance=agreeing[1]).order_by("number")
    own = read[agreeing[1].participant.pseudonym]
    assert list(own.response_time_s) == [answer.response_time_s for answer in given]
    assert list(own.correct) == [a.says_yes == decision.plan.stimuli[a.number].truth for a in given]

    answers, results = table(path.read_bytes()), table(export(meeting, "rounds"))
    for trial, row in zip(decision.plan.asked, results, strict=True):
        yes = sum(int(a["says_yes"]) for a in answers if int(a["number"]) == trial.number)
        assert (row["people"], float(row["majority_share"])) == ("3", pytest.approx(yes / 3))
    report = export(meeting, "report").decode()
    assert all(part in report for part in ("Is it there?", "From 3 people", "calculated again"))

    scores = table(export(meeting, "scores"))
    assert {(row["pseudonym"], row["round"], row["llr"]) for row in scores} == {
        (agreeing[0].participant.pseudonym, str(decision.pk), "")
    }
    assert [int(row["number"]) for row in scores if row["weight"]] == [12, 13, 14, 15]
    page = client_for(analyst).get(reverse("session-exports", args=[meeting.pk])).text
    assert "Download the answers" in page


def test_a_choices_flashes_have_no_known_target_in_scores_or_bids(meeting, export):
    choice = rounds.invite_choice(meeting)
    rounds.play(choice, [rounds.arrive(meeting) for _ in range(3)])
    best = rounds.work_out(choice)["options"][0]
    Session.objects.update(settled=True)
    meeting.refresh_from_db()

    archive = ZipFile(io.BytesIO(export(meeting, "bids")))

    scores = table(archive.read("derivatives/cbci/scores.csv"))
    known = {("spelling", "0"), ("spelling", "1")}
    assert {(row["block"], row["is_target"]) for row in scores} == {*known, ("choice", "")}
    events = archive.read(next(name for name in archive.namelist() if name.endswith("events.tsv")))
    rows = list(csv.DictReader(io.StringIO(events.decode()), delimiter="\t"))
    assert {(row["block"], row["is_target"]) for row in rows} == {*known, ("choice", "n/a")}
    assert {row["round"] for row in rows} == {str(choice.pk)}
    levels = json.loads(archive.read("task-attend_events.json"))["block"]["Levels"]
    assert {"spelling", "choice", "training", "decision"} <= set(levels)
    first = table(archive.read("derivatives/cbci/rounds.csv"))[0]
    assert (first["label"], first["counted"]) == (best["label"], "everyone")
