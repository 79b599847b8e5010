import shutil

import pytest
from django.urls import reverse

from sessions.models import Mode, Tones
from tests.support import calls
from tests.support.live import make_session


@pytest.fixture(scope="session")
def passage(tmp_path_factory):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    return calls.speak(calls.HOST_SAYS, tmp_path_factory.mktemp("speech") / "passage.wav")


@pytest.fixture
def browser(_shared_chromium, passage):
    """A Chromium of its own, since the microphone is chosen when it starts."""
    options = calls.launch_options(passage)
    with _shared_chromium.launched(options.pop("args"), **options) as browser:
        yield browser


@pytest.fixture
def session(cohort):
    return make_session(cohort, mode=Mode.SPEECH, tones=Tones.NONE)


@pytest.fixture
def console(stack, visit, session, host):
    def console(script=None, permissions=("microphone",)):
        url = stack + reverse("console", args=[session.pk])
        return visit(url, host, script, permissions=list(permissions))

    return console
