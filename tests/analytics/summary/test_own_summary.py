from dataclasses import replace

import pytest
from django.urls import reverse

from sessions.models import Session
from tests.support import workers
from tests.support.people import client_for, make_participant
from tests.support.stored import stored_session
from tests.support.talks import Talk

pytestmark = pytest.mark.consent


def own_page(participant, session):
    return client_for(participant).get(reverse("own-summary", args=[session.pk]))


def test_a_participant_gets_their_own_figure_from_their_page(cohort):
    person, stranger = make_participant(cohort), make_participant(cohort)
    session = stored_session(cohort, [person], length_s=240)

    page = own_page(person, session)

    tones = page.context["own"].tones
    heard = sum(epoch.is_probe_target for epoch in workers.stored_epochs())
    assert 0 < tones.read <= tones.heard == heard
    assert f"You noticed about <strong>{tones.figure.share:.0%}</strong>" in page.text
    assert "no-store" in page["Cache-Control"]
    address = reverse("own-summary", args=[session.pk])
    assert address in client_for(person).get(reverse("my-home")).text
    assert address not in client_for(stranger).get(reverse("my-home")).text
    assert own_page(stranger, session).status_code == 404


@pytest.mark.usefixtures("redis")
def test_it_tells_each_listener_apart_but_only_after_the_meeting(cohort):
    talk = Talk(cohort, 240)
    follower, *_ = (talk.seat() for _ in range(4))
    # A simulated person still tracks speech that they ignore, so this EEG runs backwards instead.
    absent = talk.seat()
    talk.eeg[absent] = replace(talk.eeg[absent], samples_uv=talk.eeg[absent].samples_uv[:, ::-1])
    talk.send(240)
    talk.work()
    assert "has not ended yet" in own_page(follower.participant, talk.session).text

    Session.objects.update(state="ended", ended_s=talk.start_s + 240)

    assert "more than chance" in own_page(follower.participant, talk.session).text
    assert "no clear sign" in own_page(absent.participant, talk.session).text
