import time

import pytest

from analytics.gauge import snapshot
from sessions.models import Mode, Origin, Tones
from sessions.speech import source
from sessions.speech.source import Hearing
from tests.support.live import make_session, seat_ready

LENGTH_S = 600


@pytest.fixture
def session(cohort, redis, monkeypatch):
    monkeypatch.setattr(source, "hearing", lambda pk: Hearing.LISTENING)
    about = {"mode": Mode.SPEECH, "tones": Tones.NONE, "state": "running", "origin": Origin.LIVE}
    alert = {"alert_below_percent": 50, "alert_after_s": 20}
    session = make_session(cohort, started_s=int(time.time()) - LENGTH_S, **about, **alert)
    seat_ready(session, 5)
    return session


def add_figures(session, levels, spread=0.3, people=5, state="measured", ago_s=0):
    """The last of them is for the step that ended `ago_s` before now."""
    first = (LENGTH_S - ago_s) // 5 - len(levels)
    for number, level in enumerate(levels, first):
        figure = {"level": level, "low": max(level - spread, 0), "high": level + spread}
        session.speech_figures.create(
            number=number,
            end_s=session.started_s + 5 * (number + 1),
            made_s=time.time(),
            window_s=30,
            people=people,
            state=state,
            sums={"opening_left_s": 40},
            **(figure if state == "measured" else {}),
        )


@pytest.mark.parametrize(
    ("level", "word", "direction"),
    [(1.6, "closer", "rising"), (0.9, "similar", "steady"), (0.3, "less", "falling")],
)
def test_the_word_follows_the_range_and_no_share_is_given(session, level, word, direction):
    add_figures(session, [1.0] * 12 + [level])

    shown = snapshot.take(session)

    assert (shown.showing, shown.speech.word, shown.direction) == ("following", word, direction)
    assert (shown.speech.now.level, len(shown.speech.trend)) == (level, 13)
    assert (shown.now, shown.trend, shown.alert) == (None, [], False)


@pytest.mark.parametrize(
    ("figures", "showing"),
    [
        ({"state": "learning"}, "learning"),
        ({"state": "silent"}, "silent"),
        ({"state": "no_tracking"}, "no_tracking"),
        ({"state": "sound_changed"}, "sound_changed"),
        ({"people": 2}, "too_few"),
        ({"spread": 2.5}, "uncertain"),
        ({"ago_s": 120}, "stale"),
    ],
)
def test_without_a_sound_figure_it_says_why_and_raises_no_alert(session, figures, showing):
    add_figures(session, [0.1] * 10, **figures)

    shown = snapshot.take(session)

    assert (shown.showing, shown.speech.now, shown.alert) == (showing, None, False)
    assert shown.speech.learning_left_s == (40 if showing == "learning" else None)


def test_a_change_of_the_sound_ends_an_alert(session):
    add_figures(session, [0.1] * 10, ago_s=5)
    assert snapshot.take(session).alert

    add_figures(session, [0.1], state="sound_changed")

    shown = snapshot.take(session)
    assert (shown.showing, shown.alert) == ("sound_changed", False)


@pytest.mark.parametrize(
    ("hearing", "showing"), [(Hearing.MUTED, "muted"), (Hearing.ABSENT, "no_microphone")]
)
def test_a_low_level_alerts_until_the_microphone_is_off(session, monkeypatch, hearing, showing):
    add_figures(session, [0.1] * 10)
    assert snapshot.take(session).alert

    monkeypatch.setattr(source, "hearing", lambda pk: hearing)

    shown = snapshot.take(session)
    assert (shown.showing, shown.speech.now, shown.alert) == (showing, None, False)
