"""A live speech session, on simulated people and a real Redis."""

import io
from datetime import timedelta
from zipfile import ZipFile

import numpy as np
import pytest
from django.utils import timezone

from analytics.live import fusing
from analytics.models import SpeechDecoder, SpeechScores
from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import State
from analytics.speech import arrivals, figures, people, steps
from analytics.speech.mailbox import Mailbox
from participants import consent, erasure
from participants.models import Participant, Purpose
from participants.signals import retention_due
from sessions import lifecycle, tasks
from sessions.models import Chunk, Session
from tests.support import workers
from tests.support.people import client_for, own_data
from tests.support.talks import Talk

pytestmark = pytest.mark.usefixtures("redis")


@pytest.fixture
def impatient(monkeypatch):
    """These talks are in the past, where the server would give people time to come back."""
    monkeypatch.setattr(arrivals, "COMING_BACK_S", 0)


def seated(cohort, length_s, count=3, **each):
    talk = Talk(cohort, length_s)
    return talk, [talk.seat(**each) for _ in range(count)]


def sums_of(found):
    """The order in which people are added up changes the last digits."""
    rows = [(step.people, step.total, step.noise, step.expected) for step in found]
    return np.ravel(rows).tolist()


def finish(talk):
    lifecycle.end(talk.session, talk.start_s + talk.length_s)
    workers.settle(talk.session)


def test_it_gives_the_offline_numbers_to_people_who_keep_no_eeg_through_a_loss_of_redis(
    cohort, redis, monkeypatch
):
    monkeypatch.setattr(people, "STEPS_PER_BATCH", 5)
    talk, _ = seated(cohort, 60, purposes=[Purpose.LIVE, Purpose.RESEARCH])
    for until_s in (23, 41):
        talk.send(until_s)
        workers.advance(talk.session, fuses=False)  # It stores, long before the steps are scored.
        assert talk.work() == until_s // 5
    (shard,) = workers.shards_of(talk.session)
    assert all(len(member.person.eeg.frames) <= 13 for member in shard.roster)

    redis.flushall()
    talk.send(60)
    finish(talk)

    offline = talk.offline()
    assert figures.Levels(talk.session).steps == offline.group
    assert people.scores_of(talk.session.attendances.all()) == offline.scores
    assert all(len(scores) >= 6 for scores in offline.scores.values())
    assert not Chunk.objects.exists()
    assert not redis.keys("cbci:recording:*")


def test_a_step_that_fails_or_is_repeated_is_learned_from_once(cohort, monkeypatch):
    talk, _ = seated(cohort, 40)
    talk.send(30)
    talk.work()
    talk.send(40)

    with monkeypatch.context() as patched:
        patched.setattr(people, "add_scores", lambda scores: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            talk.work()
    assert not steps.take(talk.session, Mailbox(talk.session.pk, 5), {}, {})

    assert talk.work() == 8
    assert figures.Levels(talk.session).steps == talk.offline().group


@pytest.mark.parametrize("size", [1, 3])
def test_shards_and_a_change_of_worker_change_no_number(cohort, settings, size):
    settings.SHARD_SIZE = size
    talk, _ = seated(cohort, 50, count=8)
    talk.send(30)
    talk.work()
    workers.forget_shards()
    talk.send(50)
    talk.work()

    offline = talk.offline()
    assert len(list(workers.shards_of(talk.session))) == -(-8 // size)
    assert offline.group[-1].people == 8
    assert sums_of(figures.Levels(talk.session).steps) == pytest.approx(
        sums_of(offline.group), rel=1e-4
    )


def test_an_ended_session_settles_only_when_every_step_has_its_figure(cohort):
    talk, _ = seated(cohort, 22)
    talk.send(22)
    lifecycle.end(talk.session, talk.start_s + 22)

    workers.advance(talk.session, fuses=False)
    fusing.fuse(talk.session.pk)
    assert not Session.objects.get(pk=talk.session.pk).settled
    finish(talk)
    assert talk.figures("end_s") == [talk.start_s + s for s in (5, 10, 15, 20)]


def test_late_eeg_changes_no_figure_and_a_lost_headset_leaves_too_few(cohort, impatient):
    talk, seats = seated(cohort, 60)
    talk.send(30)
    talk.send(45, seats[:2])
    assert talk.work() == 9
    made = talk.figures("sums")

    talk.send(60)
    talk.work()

    assert figures.Levels(talk.session).steps[:9] == list(map(GroupStep.from_json, made))
    assert [sums["people"] for sums in made[5:]] == [3, 0, 0, 0]
    assert talk.figures("state")[8:] == ["too_few", "learning", "learning", "learning"]


def test_only_the_newest_figure_of_a_running_meeting_keeps_the_splice(cohort):
    talk, _ = seated(cohort, 30)
    talk.send(30)
    talk.work()

    assert [sums["hidden"]["members"] for sums in talk.figures("sums")] == [0, 0, 0, 0, 0, 3]
    finish(talk)
    assert not any(sums["hidden"]["members"] for sums in talk.figures("sums"))


@pytest.mark.parametrize(("members", "guests", "counted"), [(1, 3, 3), (2, 2, 0), (3, 0, 3)])
def test_guests_hide_no_member(cohort, members, guests, counted):
    talk, seats = seated(cohort, 40, members + guests)
    Participant.objects.filter(attendances__in=seats[members:]).update(is_guest=True)
    talk.send(40)
    talk.work()

    assert talk.figures("sums")[-1]["people"] == counted


def test_a_mute_a_check_and_a_round_are_left_out(cohort, impatient):
    talk, _ = seated(cohort, 75)
    at_s = talk.start_s
    talk.loudness[10 * 64 : 20 * 64] = np.nan
    talk.session.checks.create(cue_s=at_s + 30, end_s=at_s + 40, first_probe=0, probes=2)
    round_ = {"kind": "poll", "stored_plan": {}, "state": "done", "settled": True}
    talk.session.rounds.create(started_s=at_s + 50, ended_s=at_s + 60, **round_)
    talk.send(75)
    talk.work()

    heard = "".join(str(sums["heard"]) for sums in talk.figures("sums"))
    assert heard[1:] == "30033003300333"


@pytest.mark.consent
def test_simulated_people_hide_nobody(cohort):
    talk, _ = seated(cohort, 30, count=2)
    simulated = [talk.seat(is_simulated=True) for _ in range(2)]
    talk.send(30)
    talk.work()

    assert set(talk.figures("state")) == {"too_few"}
    assert {(sums["people"], sums["total"]) for sums in talk.figures("sums")} == {(0, 0)}
    assert people.scores_of([simulated[0].pk])


def test_the_level_falls_with_attention_and_a_later_baseline_changes_no_figure(cohort):
    talk, _ = seated(cohort, 400, count=4, attention=lambda second: second < 275)
    talk.send(400)
    talk.work()
    levels, shown = figures.Levels(talk.session), talk.figures("level")
    before, after = levels.between(150, 275), levels.between(275, 400)

    assert levels.between(0, 150).state == State.LEARNING
    assert before.low < 1 < before.high
    assert after.high < before.low
    assert [reading.level for reading in levels.timeline()] == shown

    marked = {"baseline_from_s": talk.start_s + 100, "baseline_to_s": talk.start_s + 250}
    Session.objects.update(**marked)
    talk.session.refresh_from_db()
    levels = figures.Levels(talk.session)

    assert levels.between(100, 250).level == pytest.approx(1)
    assert levels.timeline()[25].state == State.MEASURED
    assert talk.figures("level") == shown
    # The next figure finds the baseline's steps, though they are older than any window.
    newest = figures.figure(talk.session, figures.steps_before(talk.session, 80))
    assert newest["level"] == levels.timeline()[-1].level != shown[-1]


@pytest.mark.consent
def test_someone_who_withdraws_is_scored_no_more_and_loses_their_decoder(cohort, impatient):
    talk, (leaver, *_) = seated(cohort, 45, count=4)
    talk.send(30)
    talk.work()
    scores = people.scores_of([leaver.pk])

    consent.withdraw(leaver.participant)
    talk.send(45)
    talk.work()
    tasks.drop_unconsented(leaver.participant_id)

    assert [sums["people"] for sums in talk.figures("sums")[5:]] == [4, 3, 3, 3]
    assert people.scores_of([leaver.pk]) == scores != {}
    assert leaver.pk not in people.listeners_of(talk.session.attendances.all())
    assert SpeechDecoder.objects.count() == 3


@pytest.mark.consent
def test_someone_who_is_erased_during_a_step_gets_no_rows(cohort, monkeypatch):
    talk, (erased, *_) = seated(cohort, 5)
    talk.send(5)
    fuse = steps.fuse_apart

    def fuse_slowly(*arguments):
        erasure.erase(erased.participant)
        return fuse(*arguments)

    monkeypatch.setattr(steps, "fuse_apart", fuse_slowly)

    assert talk.work() == 1
    assert SpeechDecoder.objects.count() == 2


@pytest.mark.consent
def test_the_download_research_consent_and_retention_cover_scores_and_decoders(cohort):
    talk, (owner, _) = seated(cohort, 30, count=2)
    decliner = talk.seat(purposes=[Purpose.LIVE])
    talk.send(30)
    finish(talk)

    download = own_data(client_for(owner.participant))
    with ZipFile(io.BytesIO(download)) as files:
        decoder, scores = sorted(name for name in files.namelist() if "speech/" in name)
        assert list(np.load(io.BytesIO(files.read(decoder)))["channels"]) == ["Cz", "Fz", "Pz"]
        rows = files.read(scores).decode().splitlines()
    assert len(rows) - 1 == len(people.scores_of([owner.pk])[owner.pk]) > 0
    assert (bool(people.scores_of([decliner.pk])), people.listeners_of([decliner.pk])) == (True, {})

    retention_due.send(None, cohort=cohort, before=timezone.now() + timedelta(seconds=1))
    assert (SpeechDecoder.objects.count(), SpeechScores.objects.count()) == (0, 0)
    assert len(talk.figures("state")) == 6
