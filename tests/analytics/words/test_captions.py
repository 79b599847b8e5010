import wave
from datetime import timedelta

import numpy as np
import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from analytics.models import Captions, Job
from analytics.science import sound_match
from analytics.science.evaluation.speech.accuracy import load_two_talkers
from analytics.words import captions, transcription
from analytics.words.caption_file import Caption
from participants import erasure
from participants.signals import retention_due
from tests.support.people import client_for, make_participant
from tests.support.reviews import ended, hear, say, sentences


@pytest.mark.parametrize("offset_s", [-42.3, 0, 17.6])
def test_captions_are_placed_by_the_loudness_within_half_a_second(cohort, offset_s):
    session, (values, spans) = ended(cohort), sentences(600)
    hear(session, values)
    late = np.random.default_rng(1).normal(0.1, 0.15, (len(spans), 2)) + spans - offset_s

    stored = captions.keep(session, [Caption(*own, "Words") for own in late if own[0] > 0], None)

    assert stored.is_matched
    assert stored.offset_s == pytest.approx(offset_s, abs=0.5)


def test_the_captions_of_another_talk_are_not_placed(cohort):
    hear(session := ended(cohort), sentences(600)[0])

    for seed in range(1, 6):
        other = [Caption(*own, "Words") for own in sentences(600, seed)[1]]
        stored = captions.keep(session, other, None)
        assert (stored.is_matched, stored.offset_s) == (False, 0)


def test_half_a_minute_of_real_speech_is_found_through_noise_and_other_speech_is_not(recordings):
    run = load_two_talkers(recordings)[0]
    talk, other = run.attended, run.ignored
    whole, noise = sound_match.of_loudness(talk, 64), np.random.default_rng(0).random(30 * 64)

    def found(loudness, at_s):
        part = np.hypot(loudness[64 * at_s :][: len(noise)], 0.5 * loudness.mean() * noise)
        return sound_match.find(sound_match.of_loudness(3 * part, 64), whole)

    for at_s in range(0, len(talk) // 64 - 30, 37):
        assert found(talk, at_s)[::2] == (at_s, True)
        assert not found(other, at_s).is_clear


def test_a_short_remark_does_not_end_a_speakers_turn(cohort):
    session = ended(cohort)
    say(
        session,
        (0, 50, "a", "Ada"),
        (50, 53, "b", "Ben"),
        (53, 90, "c", "Ada"),
        (95, 700, "d", "Ben"),
    )

    assert [(t.label, t.from_s, t.to_s) for t in captions.turns(session)] == [
        ("Ada", 0, 90),
        ("Ben", 95, 600),
    ]


@pytest.mark.consent
def test_captions_expire_and_an_erasure_takes_out_that_persons(cohort, redis):
    session, person = ended(cohort), make_participant(cohort, name="Ada L")
    session.attendances.create(participant=person)
    say(session, (0, 5, "Mine", "ada l"), (5, 9, "Theirs", "Ben"))

    erasure.erase(person)
    retention_due.send(None, cohort=cohort, before=timezone.now() - timedelta(days=1))
    assert [own.text for own in captions.of(session)] == ["Theirs"]

    retention_due.send(None, cohort=cohort, before=timezone.now())
    assert not Captions.objects.exists()


@pytest.fixture
def transcribed(cohort, host, monkeypatch):
    """A stand-in for the model says how long each window was, and adds words that it invents."""

    def model(samples, **_):
        texts = f" {len(samples) / 16_000} ", "Thank you. " * 30
        return {"chunks": [{"timestamp": (0, None), "text": text} for text in texts]}

    monkeypatch.setattr(transcription, "is_installed", lambda: True)
    monkeypatch.setattr(transcription, "_load_model", lambda: model)
    hear(session := ended(cohort), sentences(600)[0])

    def transcribed(data):
        file = SimpleUploadedFile("talk.wav", data)
        client_for(host).post(reverse("session-transcribe", args=[session.pk]), {"file": file})
        sound = f"{(job := Job.objects.get()).folder}/sound"
        assert default_storage.exists(sound)
        transcription.transcribe(job.pk)
        assert not default_storage.exists(sound)
        return Job.objects.get()

    return transcribed


def test_a_recording_is_heard_whole_placed_by_its_loudness_and_not_kept(transcribed, tmp_path):
    loudness = sentences(600)[0][64 * 100 : 64 * 170].repeat(125)
    samples = 2**14 * loudness * np.random.default_rng(0).normal(size=len(loudness))
    with wave.open(str(path := tmp_path / "talk.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())

    session = transcribed(path.read_bytes()).session

    spoken = captions.of(session)
    assert (spoken[0].from_s, spoken[-1].to_s) == pytest.approx((100, 170), abs=0.2)
    assert sum(float(own.text) for own in spoken) == pytest.approx(70, abs=0.1)
    assert session.review.recording_offset_s == pytest.approx(100, abs=0.2)


def test_a_file_without_sound_fails_with_the_cause_and_is_not_kept(transcribed):
    job = transcribed(b"#EXTM3U\n#EXTINF:1,\nother.wav\n")

    assert (job.state, "no sound" in job.message) == ("failed", True)
